//! Runs the `qle` binary, and measures it from outside.

use std::io::read_to_string;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

use crate::Result;

pub struct Timed {
    pub report: Value,
    pub wall_s: f64,
    /// The peak memory of the command's largest process. The figure also counts this benchmark's
    /// own process, so the tables that report memory run first, and the one with large files last of
    /// those.
    pub peak_mb: f64,
}

impl Timed {
    /// The number at a JSON pointer, such as `/runtime/run_s`.
    pub fn number(&self, pointer: &str) -> Result<f64> {
        Ok(self
            .report
            .pointer(pointer)
            .and_then(Value::as_f64)
            .ok_or(format!("the report has no {pointer}"))?)
    }
}

/// Fails unless the command succeeds, so that no figure comes from a failed run.
pub fn qle(line: &str) -> Result<Timed> {
    qle_ending(line, 0)
}

/// Fails unless the command exits with `status`.
pub fn qle_ending(line: &str, status: i32) -> Result<Timed> {
    let began = Instant::now();
    let mut command = Command::new(env!("CARGO_BIN_EXE_qle"));
    let mut child = command
        .args(shlex::split(line).ok_or("a quote is not closed")?)
        .arg("--json")
        .stdout(Stdio::piped())
        .spawn()?;
    let output = read_to_string(child.stdout.take().ok_or("no output")?)?;
    let usage = child.wait4()?;
    if usage.status.code() != Some(status) {
        return Err(format!("qle {line}: {}\n{output}", usage.status).into());
    }
    Ok(Timed {
        report: serde_json::from_str(&output)?,
        wall_s: began.elapsed().as_secs_f64(),
        peak_mb: usage.rusage.maxrss as f64 / 1e6,
    })
}

//! Runs the `qle` binary, and measures it from outside.

use std::io::read_to_string;
use std::process::{Command, Stdio};

use serde_json::Value;
use wait4::Wait4;

use crate::Result;

pub struct Timed {
    pub report: Value,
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
    let mut command = Command::new(env!("CARGO_BIN_EXE_qle"));
    let mut child =
        command.args(line.split_whitespace()).arg("--json").stdout(Stdio::piped()).spawn()?;
    let output = read_to_string(child.stdout.take().ok_or("no output")?)?;
    let usage = child.wait4()?;
    if !usage.status.success() {
        return Err(format!("qle {line}: {}\n{output}", usage.status).into());
    }
    Ok(Timed { report: serde_json::from_str(&output)? })
}

//! The speed of sweeps, and of a run that loses packets.

use crate::{Result, header, timing};

pub fn table() -> Result<()> {
    header(&["command", "time", "figure"]);
    let line = "sweep --topology ring:5 --runs 5000";
    let seconds = timing::qle(line)?.wall_s;
    println!("| `{line}` | {seconds:.1} s | {:.0} runs a second |", 5000.0 / seconds);

    let line = "run --topology ring:8 --fault drop:p=0.1";
    let run = timing::qle(line)?;
    println!("| `{line}` | {:.1} s | {} resends |", run.wall_s, run.number("/runtime/resends")?);
    Ok(())
}

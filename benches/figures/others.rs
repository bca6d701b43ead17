//! The speed of sweeps, of a run that loses packets, and of a program in Python.

use crate::{Result, header, timing};

pub fn table() -> Result<()> {
    header(&["command", "time", "target"]);
    let runs = [
        ("sweep --topology ring:5 --runs 5000", "10 s"),
        ("run --topology ring:8 --fault drop:p=0.1", "10 s"),
        ("run --topology ring:8 --program 'python3 examples/programs/algorithm_1.py'", "5 s"),
    ];
    for (line, target) in runs {
        println!("| `{line}` | {:.1} s | {target} |", timing::qle(line)?.wall_s);
    }
    Ok(())
}

//! The speed of sweeps, of a run that loses packets, and of a program in Python.

use crate::{Result, header, timing};

pub fn table() -> Result<()> {
    header(&["command", "time"]);
    let runs = [
        "sweep --topology ring:5 --runs 5000",
        "run --topology ring:8 --fault drop:p=0.1",
        "run --topology ring:8 --program 'python3 examples/programs/algorithm_1.py'",
    ];
    for line in runs {
        println!("| `{line}` | {:.1} s |", timing::qle(line)?.wall_s);
    }
    Ok(())
}

//! How far `qle verify` reaches.

use crate::{Result, header, timing};

pub fn table() -> Result<()> {
    header(&["`qle verify`", "branches", "states", "time", "memory"]);
    // Each row has its expected exit status. Under noise, the search should find a failure.
    for (flags, status) in [
        ("--topology ring:5", 0),
        ("--topology ring:8", 0),
        ("--topology petersen", 0),
        ("--all-graphs 6", 0),
        ("--topology ring:6 --algorithm quantum-2", 0),
        ("--topology ring:3 --fault phase-flip:p=0.01", 1),
        ("--topology ring:3 --fault depolarize:p=0.001 --max-faults 3", 1),
        ("--topology ring:5 --fault phase-flip:p=0.001 --max-faults 1", 1),
    ] {
        let run = timing::qle_ending(&format!("verify {flags}"), status)?;
        let (branches, states) = (run.number("/branches")?, run.number("/states")?);
        println!(
            "| `{flags}` | {branches:.1e} | {states} | {:.1} s | {:.0} MB |",
            run.wall_s, run.peak_mb
        );
    }
    Ok(())
}

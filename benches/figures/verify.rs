//! How far `qle verify` reaches.

use crate::{Result, header, timing};

pub fn table() -> Result<()> {
    header(&["`qle verify`", "branches", "time"]);
    for flags in [
        "--topology ring:4",
        "--topology ring:5",
        "--topology ring:4 --algorithm quantum-2",
        "--topology ring:3 --algorithm quantum-2 --bound 3",
        "--all-graphs 4",
    ] {
        let run = timing::qle(&format!("verify {flags}"))?;
        println!("| `{flags}` | {} | {:.1} s |", run.number("/branches")?, run.wall_s);
    }
    Ok(())
}

//! How time and memory grow with the size of a ring, in one process.

use crate::{Result, header, timing};

pub fn table() -> Result<()> {
    header(&["ring", "`quantum-1`", "memory", "`quantum-2`", "memory"]);
    for n in [16, 32, 64, 128] {
        print!("| {n} |");
        for algorithm in ["quantum-1", "quantum-2"] {
            let run = timing::qle(&format!(
                "run --topology ring:{n} --algorithm {algorithm} --seed 1 --in-process"
            ))?;
            print!(" {:.2} s | {:.0} MB |", run.wall_s, run.peak_mb);
        }
        println!();
    }
    Ok(())
}

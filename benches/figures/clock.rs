//! How close a real run comes to its emulated time, and what decay costs.

use crate::{Result, header, timing};

pub fn table() -> Result<()> {
    header(&["`qle run --seed 1`", "emulated", "real"]);
    for flags in [
        "--topology ring:5 --fault delay:ms=200",
        "examples/abilene.yaml --link-km geo",
        "--topology ring:5 --algorithm quantum-2 --link-km 10000 --fault bandwidth:kbps=8",
        "--topology ring:32 --in-process --link-km 100",
        "--topology ring:32 --in-process --link-km 100 --fault decay:t2=1e6,t1=1e7",
    ] {
        let run = timing::qle(&format!("run --seed 1 {flags}"))?;
        let (emulated, real) = (run.number("/runtime/emulated_s")?, run.number("/runtime/run_s")?);
        println!("| `{flags}` | {emulated:.2} s | {real:.2} s |");
    }
    Ok(())
}

//! What links that teleport cost to compute, which must not depend on their number of attempts.

use crate::{Result, header, timing};

const RUNS: u64 = 21;

pub fn table() -> Result<()> {
    header(&["Algorithm I on Abilene, in one process", "attempts", "emulated", "to compute"]);
    for fault in ["", "teleport:spacing=50", "teleport:spacing=300"] {
        let flag = if fault.is_empty() { String::new() } else { format!("--fault {fault}") };
        let line = |seed| {
            format!("run examples/abilene.yaml --in-process --link-km geo --seed {seed} {flag}")
        };
        let runs = (1..=RUNS).map(|seed| timing::qle(&line(seed))).collect::<Result<Vec<_>>>()?;
        let mut times =
            runs.iter().map(|run| run.number("/runtime/run_s")).collect::<Result<Vec<_>>>()?;
        times.sort_by(f64::total_cmp);
        let attempts = |link| runs[0].number(&format!("/runtime/per_link/{link}/attempts")).ok();
        let attempts = (0..).map_while(attempts).fold(0.0, |sum, attempts| sum + attempts);
        let emulated = runs[0].number("/runtime/emulated_s")?;
        let median_ms = 1000.0 * times[times.len() / 2];
        let name = if fault.is_empty() { "no fault".into() } else { format!("`{fault}`") };
        println!("| {name} | {attempts:.1e} | {emulated:.3e} s | {median_ms:.1} ms |");
    }
    Ok(())
}

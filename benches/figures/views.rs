//! What Algorithm II's views cost on rings, beside the paper's whole f-views.

use indicatif::HumanCount;
use qle_algorithms::views::Sending;
use qle_local::run_in_process;
use qle_scenario::Settings;

use crate::{Result, header, timing};

const SEEDS: u64 = 5;

pub fn table() -> Result<()> {
    header(&["ring", "bytes a phase", "÷ n³ log₂ n", "with whole f-views", "saving", "over TCP"]);
    for n in [8_u32, 16, 32, 64] {
        let (ours, whole) =
            (bytes_per_phase(n, Sending::NewNodes)?, bytes_per_phase(n, Sending::WholeViews)?);
        let scale = f64::from(n.pow(3) * n.ilog2());
        let run = timing::qle(&format!("run --topology ring:{n} --algorithm quantum-2 --seed 1"))?;
        println!(
            "| {n} | {} | {:.2} | {} | {:.0}× | {:.2} s  |",
            HumanCount(ours),
            ours as f64 / scale,
            HumanCount(whole),
            whole as f64 / ours as f64,
            run.number("/runtime/startup_s")? + run.number("/runtime/run_s")?,
        );
    }
    Ok(())
}

/// Returns the mean classical traffic of one phase on a ring of `n`. Both ways of sending get the
/// same seeds, and so the same labels.
fn bytes_per_phase(n: u32, sending: Sending) -> Result<u64> {
    let (mut bytes, mut phases) = (0, 0);
    for seed in 0..SEEDS {
        let mut settings = Settings::for_network(&format!("ring:{n}"))?;
        settings.set("algorithm", "quantum-2")?;
        settings.set("seed", &seed.to_string())?;
        let mut scenario = settings.resolve()?;
        scenario.algorithm.tuning.sending = sending;
        let report = run_in_process(&scenario, &mut ())?;
        bytes += report.classical_bytes;
        phases += report.eligible_by_phase.len() as u64;
    }
    Ok(bytes / phases)
}

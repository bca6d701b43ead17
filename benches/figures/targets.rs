//! The largest runs that we promise, beside their targets.

use crate::timing::{self, Timed};
use crate::{Result, floor, header};

#[derive(Clone, Copy)]
enum Target {
    /// `run_s` over the floor.
    Ratio(f64),
    Seconds(f64),
    SecondsAndMegabytes(f64, f64),
    /// Of the largest process.
    Megabytes(f64),
    Startup(f64),
}

/// Keeps only the rows whose network holds this text. The whole table takes a quarter of an hour.
const FILTER_VARIABLE: &str = "QLE_ROWS";

const RUNS: &[(&str, &str, Target)] = &[
    ("quantum-1", "ring:32", Target::Ratio(3.0)),
    ("quantum-1", "ring:64", Target::Ratio(4.0)),
    ("quantum-1", "ring:128 --in-process", Target::SecondsAndMegabytes(60.0, 2000.0)),
    ("quantum-1", "hypercube:6 --in-process", Target::Seconds(60.0)),
    ("quantum-1", "random:64 --in-process", Target::Seconds(60.0)),
    ("quantum-1", "complete:24 --in-process", Target::Seconds(60.0)),
    ("quantum-2", "ring:128", Target::Ratio(8.0)),
    ("quantum-2", "ring:256", Target::Megabytes(32.0)),
    ("quantum-2", "torus:16x16", Target::Megabytes(32.0)),
    ("quantum-2", "ring:24 --bound 32", Target::Seconds(60.0)),
    ("views", "path:64 --ports shuffled", Target::Startup(1.0)),
];

pub fn table() -> Result<()> {
    header(&["algorithm", "network", "rounds", "time", "largest process", "figure", "target"]);
    let only = std::env::var(FILTER_VARIABLE).unwrap_or_default();
    for &(algorithm, network, target) in RUNS.iter().filter(|run| run.1.contains(&only)) {
        let run =
            timing::qle(&format!("run --algorithm {algorithm} --topology {network} --seed 1"))?;
        let (figure, wanted, met) = judge(&run, target)?;
        println!(
            "| `{algorithm}` | `{network}` | {} | {:.1} s | {:.0} MB | {figure} | {wanted}{} |",
            run.number("/rounds")?,
            run.wall_s,
            run.peak_mb,
            if met { "" } else { ": **missed**" },
        );
    }
    Ok(())
}

fn judge(run: &Timed, target: Target) -> Result<(String, String, bool)> {
    let (seconds, megabytes) = (run.wall_s, run.peak_mb);
    Ok(match target {
        Target::Ratio(most) => {
            let floor =
                floor::seconds(run.number("/parties")? as usize, run.number("/rounds")? as u64)?;
            let ratio = run.number("/runtime/run_s")? / floor;
            (format!("{ratio:.1} × the floor of {floor:.2} s"), format!("{most} ×"), ratio <= most)
        }
        Target::Seconds(most) => (String::new(), format!("{most} s"), seconds < most),
        Target::SecondsAndMegabytes(time, memory) => (
            format!("{} live qubits", run.number("/runtime/peak_qubits")?),
            format!("{time} s, {memory} MB"),
            seconds < time && megabytes < memory,
        ),
        Target::Megabytes(most) => (String::new(), format!("{most} MB"), megabytes < most),
        Target::Startup(most) => {
            let startup = run.number("/runtime/startup_s")?;
            (format!("{startup:.2} s to start"), format!("{most} s"), startup < most)
        }
    })
}

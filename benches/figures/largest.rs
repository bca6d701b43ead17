//! The largest runs, each with the figure that says most about it.

use crate::timing::{self, Timed};
use crate::{Result, floor, header};

#[derive(Clone, Copy)]
enum Figure {
    /// `run_s` divided by the time of the plain TCP baseline in `floor.rs`.
    Ratio,
    LiveQubits,
    Startup,
}

/// Keeps only the rows whose network holds this text. The whole table takes several minutes.
const FILTER_VARIABLE: &str = "QLE_ROWS";

const RUNS: &[(&str, &str, Option<Figure>)] = &[
    ("quantum-1", "ring:32", Some(Figure::Ratio)),
    ("quantum-1", "ring:64", Some(Figure::Ratio)),
    ("quantum-1", "ring:256 --in-process", Some(Figure::LiveQubits)),
    ("quantum-1", "hypercube:6 --in-process", None),
    ("quantum-1", "random:64 --in-process", None),
    ("quantum-1", "complete:24 --in-process", None),
    ("quantum-2", "ring:128", Some(Figure::Ratio)),
    ("quantum-2", "ring:256", None),
    ("quantum-2", "torus:16x16", None),
    ("quantum-2", "ring:24 --bound 32", None),
    ("views", "path:64 --ports shuffled", Some(Figure::Startup)),
];

pub fn table() -> Result<()> {
    header(&["algorithm", "network", "rounds", "time", "largest process", "figure"]);
    let only = std::env::var(FILTER_VARIABLE).unwrap_or_default();
    for &(algorithm, network, figure) in RUNS.iter().filter(|run| run.1.contains(&only)) {
        let run =
            timing::qle(&format!("run --algorithm {algorithm} --topology {network} --seed 1"))?;
        println!(
            "| `{algorithm}` | `{network}` | {} | {:.1} s | {:.0} MB | {} |",
            run.number("/rounds")?,
            run.wall_s,
            run.peak_mb,
            figure.map_or(Ok(String::new()), |figure| in_words(&run, figure))?,
        );
    }
    Ok(())
}

fn in_words(run: &Timed, figure: Figure) -> Result<String> {
    Ok(match figure {
        Figure::Ratio => {
            let floor =
                floor::seconds(run.number("/parties")? as usize, run.number("/rounds")? as u64)?;
            format!("{:.1} × the floor of {floor:.2} s", run.number("/runtime/run_s")? / floor)
        }
        Figure::LiveQubits => format!("{} live qubits", run.number("/runtime/peak_qubits")?),
        Figure::Startup => format!("{:.2} s to start", run.number("/runtime/startup_s")?),
    })
}

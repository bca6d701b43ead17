//! Algorithm II on the largest networks, with a bound on the diameter.

use std::fmt::Write;

use crate::{Result, header, timing};

/// A ring of 750 parties with 150 chords. Each chord spans up to 24 seats, which gives a diameter of 57.
fn sparse_network() -> Result<String> {
    const PARTIES: u64 = 750;
    let mut text = String::new();
    for seat in 0..PARTIES {
        writeln!(text, "{seat} {}", (seat + 1) % PARTIES)?;
    }
    for chord in 0..150 {
        let span = 2 + (chord * chord * 7 + chord * chord * chord) % 23;
        writeln!(text, "{} {}", 5 * chord, (5 * chord + span) % PARTIES)?;
    }
    Ok(text)
}

pub fn table() -> Result<()> {
    header(&["network", "parties", "links", "diameter", "rounds", "time", "memory"]);
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("sparse.txt");
    std::fs::write(&file, sparse_network()?)?;
    let quoted = shlex::try_quote(&file.to_string_lossy())?.into_owned();
    for (name, topology) in [("`hypercube:10`", "hypercube:10"), ("a ring with chords", &quoted)] {
        let flags = "--algorithm quantum-2 --diameter auto --in-process --seed 1";
        let run = timing::qle(&format!("run --topology {topology} {flags}"))?;
        print!("| {name} |");
        for key in ["/parties", "/links", "/diameter", "/rounds"] {
            print!(" {} |", run.number(key)?);
        }
        println!(" {:.0} s | {:.0} MB |", run.wall_s, run.peak_mb);
    }
    Ok(())
}

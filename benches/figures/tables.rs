//! Reading large tables, and the memory that the largest files take.

use std::fmt::Write;

use crate::{Result, header, timing};

const MAX_FILE_BYTES: usize = 16 << 20;

/// Lines `a b weight` between 1,024 parties, up to this many bytes.
fn edge_list(bytes: usize) -> Result<String> {
    let mut text = String::new();
    for line in 0_u64.. {
        let mixed = line.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if text.len() + 20 > bytes {
            break;
        }
        writeln!(text, "{} {} {}.5", mixed >> 54, (mixed >> 30) % 1024, line % 1000)?;
    }
    Ok(text)
}

pub fn table() -> Result<()> {
    header(&["file", "time", "memory"]);
    let inputs = format!("inputs: [{}0]", "1,".repeat(MAX_FILE_BYTES / 2 - 8));
    let files = [
        ("an edge list of 1.6 MiB", "small.txt", edge_list(MAX_FILE_BYTES / 10)?),
        ("an edge list of 16 MiB", "large.txt", edge_list(MAX_FILE_BYTES)?),
        ("a scenario with 16 MiB of `inputs`", "inputs.yaml", inputs),
    ];
    let folder = tempfile::tempdir()?;
    for (name, file, text) in files {
        let file = folder.path().join(file);
        std::fs::write(&file, text)?;
        let quoted = shlex::try_quote(&file.to_string_lossy())?.into_owned();
        let run = timing::qle(&format!("topology {quoted}"))?;
        println!("| {name} | {:.2} s | {:.0} MB |", run.wall_s, run.peak_mb);
    }
    Ok(())
}

//! Elections on real backbones, whose files are not part of the repository.

use crate::{Result, header, timing};

const FOLDER_VARIABLE: &str = "QLE_NETWORKS";

pub fn table() -> Result<()> {
    let Ok(folder) = std::env::var(FOLDER_VARIABLE) else {
        println!("skipped: set {FOLDER_VARIABLE} to the folder that holds the files");
        return Ok(());
    };
    header(&["file", "parties", "links", "`quantum-1`", "`quantum-2`"]);
    for file in ["Geant2012.graphml", "germany50.gml", "Surfnet.gml", "Interoute.graphml"] {
        let run = |algorithm| {
            timing::qle(&format!(
                "run '{folder}/{file}' --algorithm {algorithm} --seed 1 --in-process"
            ))
        };
        let (first, second) = (run("quantum-1")?, run("quantum-2")?);
        println!(
            "| {file} | {} | {} | {:.1} s | {:.1} s |",
            first.number("/parties")?,
            first.number("/links")?,
            first.wall_s,
            second.wall_s
        );
    }
    Ok(())
}

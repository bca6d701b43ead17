//! Sweeps that keep their runs in a folder: `--results` and `--shard`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::harness::*;
use crate::running::{Running, eventually};

/// A sweep whose rows have failures, faults, and times that differ from run to run.
const NOISY: &str = "sweep --json --topology ring:3 --fault phase-flip --fault drop:p=0.1 \
    --fault delay:ms=5,jitter=4 --vary phase-flip.p=0,0.2";

/// The blocks in the folder `r`.
fn blocks(folder: &Path) -> BTreeSet<PathBuf> {
    let entries = |path: &Path| {
        std::fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path())
    };
    let all = entries(&folder.join("r")).flat_map(|row| entries(&row));
    all.filter(|path| path.extension().is_some_and(|extension| extension == "json")).collect()
}

/// How many runs the blocks hold, by their names.
fn stored_runs(folder: &Path) -> u64 {
    let runs = |path: &PathBuf| {
        path.file_stem().unwrap().to_str().unwrap().split_once('+').unwrap().1.parse::<u64>()
    };
    blocks(folder).iter().map(|path| runs(path).unwrap()).sum()
}

fn sweep(folder: &Path, flags: &str) -> Value {
    qle_in(folder, &format!("{NOISY} {flags}")).json(0)
}

#[test]
fn shards_that_run_at_once_give_the_rows_of_the_whole_sweep() {
    let folder = folder_with(&[]);
    let folder = folder.path();
    // The seeds wrap around in the second share.
    let flags = format!("--seed {} --runs 100", u64::MAX - 40);
    let start = |index| {
        let line = format!("{NOISY} {flags} --results r --shard {index}/3");
        Running::spawn(command(&line).current_dir(folder))
    };
    for shard in [0, 1, 2].map(start) {
        assert_eq!(shard.end().json(0)["complete"], false);
    }
    let written = blocks(folder);
    assert_eq!(stored_runs(folder), 200);
    let whole = sweep(folder, &flags);
    assert_ne!(whole["rows"][0]["median_emulated_s"], whole["rows"][0]["p95_emulated_s"]);
    assert_eq!(sweep(folder, &format!("{flags} --results r")), whole);
    assert_eq!(blocks(folder), written);
}

#[test]
fn the_drawn_seed_is_kept_and_more_runs_add_only_what_is_missing() {
    let folder = folder_with(&[]);
    let folder = folder.path();
    let first = sweep(folder, "--results r --runs 30");
    let more = sweep(folder, "--results r --runs 50 --threads 3");
    assert_eq!(stored_runs(folder), 100);
    assert_eq!(more, sweep(folder, &format!("--runs 50 --seed {}", first["seed"])));
    assert_eq!(sweep(folder, "--results r --runs 30"), first);
    assert_eq!(stored_runs(folder), 100);
}

#[test]
fn a_sweep_that_was_killed_goes_on_to_the_same_rows() {
    let folder = folder_with(&[]);
    let folder = folder.path();
    let line = "sweep --json --seed 1 --topology ring:6 --fault delay:ms=5,jitter=4";
    let endless = format!("{line} --runs 1000000 --results r");
    let running = Running::spawn(command(&endless).current_dir(folder));
    eventually("two blocks are saved", || blocks(folder).len() >= 2);
    drop(running);
    let (saved, runs) = (blocks(folder), stored_runs(folder) + 20);
    let resumed = qle_in(folder, &format!("{line} --runs {runs} --results r")).json(0);
    assert!(blocks(folder).is_superset(&saved) && stored_runs(folder) == runs);
    assert_eq!(resumed, qle(&format!("{line} --runs {runs}")).json(0));
}

#[test]
fn a_damaged_block_is_computed_again() {
    let folder = folder_with(&[]);
    let folder = folder.path();
    let line = format!("{NOISY} --seed 1 --runs 20 --results r");
    let whole = qle_in(folder, &line).json(0);
    let other_row = std::fs::read_to_string(blocks(folder).last().unwrap()).unwrap();
    let damages: [&dyn Fn(String) -> String; 4] = [
        &|text| text[..text.len() / 2].into(),
        &|text| text.replacen("\"costs\":[", "\"costs\":[1", 1),
        &|_| String::new(),
        &|_| other_row.clone(),
    ];
    for damage in damages {
        let path = blocks(folder).pop_first().unwrap();
        std::fs::write(&path, damage(std::fs::read_to_string(&path).unwrap())).unwrap();
        let again = qle_in(folder, &line);
        assert_mentions(&again.stderr, &["is damaged", "computed again"]);
        assert_eq!(again.json(0), whole);
        assert_eq!(qle_in(folder, &line).stderr, "");
    }
}

#[test]
fn a_network_counts_by_what_its_file_holds() {
    let path = "0 1\n1 2\n";
    let folder = folder_with(&[("a.txt", path), ("moved/b.txt", path)]);
    let folder = folder.path();
    let qubits = |file| {
        let line = format!("sweep --json --seed 1 --runs 5 --results r --topology {file}");
        qle_in(folder, &line).json(0)["rows"][0]["mean_qubits_sent"].clone()
    };
    assert_eq!([qubits("a.txt"), qubits("moved/b.txt")], [64.0, 64.0]);
    assert_eq!(stored_runs(folder), 5);
    std::fs::write(folder.join("a.txt"), "0 1\n1 2\n2 0\n").unwrap();
    assert_eq!(qubits("a.txt"), 96.0);
}

#[test]
fn blocks_of_format_1_are_read_and_not_computed_again() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/files/results-format-1");
    let folder = folder_with(&[]);
    let folder = folder.path();
    for block in blocks(&stored) {
        let copy = folder.join(block.strip_prefix(&stored).unwrap());
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::fs::copy(block, copy).unwrap();
    }
    std::fs::copy(stored.join("r/seed.json"), folder.join("r/seed.json")).unwrap();
    let (before, read) = (blocks(folder), qle_in(folder, &format!("{NOISY} --runs 5 --results r")));
    assert_eq!((&*read.stderr, blocks(folder)), ("", before));
    let read = read.json(0);
    assert_eq!(read, sweep(folder, &format!("--runs 5 --seed {}", read["seed"])));
}

#[test]
fn a_shard_that_could_not_fit_the_others_is_refused() {
    let folder = folder_with(&[("file", "")]);
    let refuses = |flags: &str, words: &[&str]| {
        qle_in(folder.path(), &format!("sweep {flags}")).assert_error(2, words);
    };
    refuses("--results r --shard 0/2", &["--shard needs --seed"]);
    refuses("--seed 1 --shard 0/2", &["--results"]);
    refuses("--seed 1 --results r --shard 2/2", &["from 0 to N − 1"]);
    refuses("--results r --exact", &["--exact"]);
    refuses("--results file", &["cannot keep results in file"]);
}

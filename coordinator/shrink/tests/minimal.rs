//! Shrinks seeded failures under each kind of random fault.
#![cfg(test)]

use std::path::Path;

use qle_local::run_in_process;
use qle_report::{Report, Verdict};
use qle_scenario::Settings;
use qle_shrink::{Case, Story, Watcher, shrink};

struct Unwatched;

impl Watcher for Unwatched {
    fn found(&self, _: &Case) {}
    fn tried(&self) {}
}

fn settings(line: &str, seed: u64) -> Settings {
    let mut settings = Settings::default();
    settings.set("seed", &seed.to_string()).unwrap();
    for word in line.split_whitespace() {
        match word.split_once('=').unwrap_or(("topology", word)) {
            ("fault", fault) => settings.add_fault(fault).unwrap(),
            (key, value) => settings.set(key, value).unwrap(),
        }
    }
    settings
}

fn run(settings: &Settings) -> Report {
    run_in_process(&settings.resolve().unwrap(), &mut ()).unwrap()
}

/// The verdict, with the words of the reason for an abort.
fn symptom(report: &Report) -> (Verdict, String) {
    let reason =
        report.reason.clone().filter(|_| report.verdict == Verdict::Aborted).unwrap_or_default();
    (report.verdict, reason.replace(|c: char| !c.is_alphabetic(), ""))
}

fn read(text: &str) -> Settings {
    let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    Settings::from_file(file.path()).unwrap()
}

#[test]
fn the_written_scenario_fails_in_the_same_way_has_no_random_fault_and_needs_each_one() {
    for line in [
        "ring:3 fault=phase-flip:p=0.05",
        "ring:3 fault=bit-flip:p=0.1 fault=phase-flip:p=0.05",
        "ring:3 algorithm=quantum-2 fault=depolarize:p=0.2",
        "directed-ring:3 algorithm=quantum-2 fault=pauli:x=0.1,y=0.1,z=0.1",
        "ring:3 fault=qubit-loss:p=0.1",
        "ring:3 fault=gate-noise:p=0.02",
        "ring:3 fault=readout:p0=0.1,p1=0.2",
        "ring:3 link-km=200 fault=decay:t1=200,t2=100",
        "ring:3 link-km=200 fault=decay:t1=100",
        "ring:3 link-km=100 fault=teleport:spacing=50,fidelity=0.95",
        "ring:3 fault=channel:kraus=[[[1,0],[0,0.96]],[[0,0.28],[0,0]]]",
        "path:2 fault=channel:kraus=[[[0,0.28],[0.28,0]],[[0.96,0],[0,0.96]]],where=gate",
        "ring:4 fault=omit:p=0.01 fault=duplicate:p=0.5 fault=drop:p=0.2 fault=reorder:p=0.2",
        "ring:3 link-km=1 fault=erase:db-per-km=0.1",
        "ring:4 algorithm=coin-flip fault=tamper:p=0.1",
        "ring:4 fault=crash:party=any,rounds=1..20",
        "ring:3 on-crash=reelect fault=crash:party=leader,partial=on",
        "ring:3 recovery=off fault=drop:p=0.02",
        "ring:3 fault=decay:t2=300 fault=delay:ms=3,jitter=3",
        "ring:4 fault=delay:ms=1 fault=omit:p=1,side=any,time=3..4,every=5",
        "ring:3 fault=delay:ms=1 fault=phase-flip:p=0.5,side=any,time=0..2,every=4",
    ] {
        let failing = (0..200)
            .map(|seed| settings(line, seed))
            .filter(|settings| !run(settings).verdict.is_success());
        let failing = Vec::from_iter(failing.take(4));
        assert_eq!(failing.len(), 4, "{line}");
        for original in failing {
            let (wanted, case) = (
                symptom(&run(&original)),
                shrink(&original, qle_shrink::Removable::All, &Unwatched).unwrap(),
            );
            let text =
                case.settings.to_commented_yaml(Path::new(""), &Story::of(&case).by_fault).unwrap();
            assert_eq!(symptom(&run(&read(&text))), wanted, "{line}\n{text}");
            assert!(!text.contains("as the seed decides"), "{line}\n{text}");
            for fault in text.lines().filter(|line| line.starts_with("  - ")) {
                let without = text.replacen(&format!("{fault}\n"), "", 1);
                assert_ne!(symptom(&run(&read(&without))), wanted, "{line}\n{text}");
            }
        }
    }
}

#[test]
fn a_seed_that_does_not_fail_is_refused() {
    let error =
        shrink(&settings("ring:3 fault=drop:p=0.3", 1), qle_shrink::Removable::All, &Unwatched)
            .err()
            .unwrap();
    assert!(error.to_string().starts_with("the run of seed 1 does not fail: it ends elected"));
}

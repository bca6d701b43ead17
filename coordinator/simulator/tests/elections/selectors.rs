//! Where and when a fault acts.

use std::io::Write;

use qle_report::{Report, Verdict};

use crate::harness::*;

/// The links on which a fault has occurred.
fn affected_links(report: &Report) -> Vec<(u32, u32)> {
    let links = report.runtime.per_link.iter().filter(|link| !link.faults.is_empty());
    let mut ends: Vec<_> =
        links.map(|link| (link.from.min(link.to), link.from.max(link.to))).collect();
    ends.sort_unstable();
    ends
}

fn emulated_ms(line: &str) -> f64 {
    (elect(line).runtime.emulated_s.unwrap() * 1e6).round() / 1e3
}

#[test]
fn a_party_or_a_side_picks_the_links_to_the_rest() {
    assert_eq!(affected_links(&run("ring:6 fault=duplicate:p=1,party=2")), [(1, 2), (2, 3)]);
    assert_eq!(affected_links(&run("ring:6 fault=duplicate:p=1,side=1+2+3")), [(0, 1), (3, 4)]);
    assert_eq!(affected_links(&run("ring:6 fault=phase-flip:p=1,side=4+0+5")), [(0, 1), (3, 4)]);
    assert_eq!(emulated_ms("ring:6 fault=cut:side=0+1+2,round=4,ms=700"), 700.0);
}

/// Each of the 27 rounds takes 10 ms, so round r's frames leave at 10 (r − 1) ms.
const TIMED: &str = "ring:4 link-km=2000";

#[test]
fn a_span_of_time_takes_the_frames_that_leave_in_it() {
    let lost = |span| run(&format!("{TIMED} fault=omit:p=1,time={span}")).reason;
    assert!(lost("30..31").unwrap().starts_with("in round 4,"));
    assert!(lost("25..").unwrap().starts_with("in round 4,"));
    assert_eq!(lost("21..30"), None);
    assert_eq!(emulated_ms(&format!("{TIMED} fault=delay:ms=5,time=..40")), 270.0 + 3.0 * 5.0);
    // Rounds 2 and 3 each carry two qubits each way on each link.
    let flips =
        run(&format!("{TIMED} fault=phase-flip:p=1,time=10..30")).runtime.faults["phase-flip"];
    assert_eq!(flips, 2 * 16);
}

#[test]
fn a_partition_heals_at_the_end_of_its_span() {
    for fault in ["cut:", "drop:p=1,", "reset:p=1,"] {
        let line = format!("{TIMED} fault={fault}side=0+1,time=50..60000");
        assert_eq!(emulated_ms(&line), 60_000.0 + 220.0, "{fault}");
    }
    assert_eq!(run(&format!("{TIMED} fault=cut:side=0+1,time=50..")).verdict, Verdict::Stalled);
}

#[test]
fn each_delay_is_one_of_the_samples() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    write!(file, "1\n1\n1\n1000\n").unwrap();
    let fault = format!("fault=delay:from=0,to=1,round=1,samples={}", file.path().display());
    let times: Vec<_> =
        (0..400).map(|seed| emulated_ms(&format!("path:2 seed={seed} {fault}"))).collect();
    assert!(times.iter().all(|ms| [1.0, 1000.0].contains(ms)));
    assert_frequency(times.iter().filter(|&&ms| ms == 1000.0).count(), 400, 0.25);
    assert_eq!(emulated_ms("path:2 fault=delay:samples=8+8,scale=0.5,ms=1"), 15.0);
}

#[test]
fn any_party_and_any_round_are_as_likely_and_two_crashes_differ() {
    let line = "complete:4 fault=crash:party=any,rounds=3..7 fault=crash:party=any";
    let drawn: Vec<_> =
        (0..2000).map(|seed| scenario(&format!("{line} seed={seed}")).faults).collect();
    assert!(drawn.iter().all(|faults| faults[0].scope != faults[1].scope));
    for round in 3..=7 {
        assert_frequency(
            drawn.iter().filter(|faults| faults[0].wire.first_round == round).count(),
            2000,
            0.2,
        );
    }
    for index in 0..2 {
        let is_last = |faults: &&Vec<qle_scenario::fault::Fault>| {
            format!("{:?}", faults[index].scope) == "Party(Seat(3))"
        };
        assert_frequency(drawn.iter().filter(is_last).count(), 2000, 0.25);
    }
}

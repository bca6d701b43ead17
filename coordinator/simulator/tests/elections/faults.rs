//! Faults, on virtual time.

use qle_report::{Report, Verdict};
use qle_sweep as sweep;

use crate::harness::*;
use crate::verification::explore;

const STORM: &str = "fault=drop:p=0.25 fault=duplicate:p=0.2 fault=reorder:p=0.2 fault=corrupt:p=0.1 \
fault=reset:p=0.02 fault=delay:ms=3,jitter=2 fault=bandwidth:kbps=500 fault=cut:link=0-1,round=3,ms=900";

const EVERY_ALGORITHM: [&str; 9] = [
    "ring:4",
    "ring:4 algorithm=quantum-2 census=on",
    "directed-ring:4 algorithm=quantum-2",
    "path:3 algorithm=quantum-2 bound=5",
    "ring:3 algorithm=quantum-2-sequential bound=4",
    "ring:4 algorithm=coin-flip",
    "directed-ring:5 algorithm=itai-rodeh",
    "path:5 algorithm=views",
    "ring:4 algorithm=tally inputs=1,0,1,1",
];

fn without_runtime(mut report: Report) -> Report {
    report.runtime = Default::default();
    report
}

#[test]
fn recovery_hides_a_storm() {
    for line in EVERY_ALGORITHM {
        for seed in 0..10 {
            let mut stormy = run(&format!("{line} seed={seed} {STORM}"));
            assert!(stormy.runtime.resends > 0 && stormy.runtime.reconnects > 0, "{line}");
            stormy.idle_faults.clear();
            assert_eq!(
                without_runtime(stormy),
                without_runtime(run(&format!("{line} seed={seed}")))
            );
        }
    }
}

#[test]
fn a_stall_names_the_link_the_round_and_who_waits() {
    let cases = [
        ("ring:5 fault=cut:link=1-2,round=4", "party 1 waits for party 2 on link 1-2 in round 4"),
        (
            "ring:5 fault=cut:from=1,to=2,round=4,ms=31000 timeout=30",
            "party 2 waits for party 1 on link 1-2 in round 4",
        ),
        (
            "ring:5 fault=drop:p=1,from=3,to=2,rounds=7..9",
            "party 2 waits for party 3 on link 2-3 in round 7",
        ),
        ("ring:5 fault=reset:p=1,from=0,to=4,round=2 recovery=off", "on link 0-4 in round 2"),
        ("ring:5 fault=corrupt:p=1,link=0-1 timeout=100000", "on link 0-1 in round 1"),
        (
            "ring:5 fault=pause:party=3,round=9,ms=31000 timeout=30",
            "party 3 is paused; party 2 waits for party 3 on link 2-3 in round 9",
        ),
        (
            "directed-ring:4 algorithm=quantum-2 fault=cut:link=2-1,round=3",
            "party 2 waits for party 1 on link 1-2 in round 3",
        ),
    ];
    for (line, words) in cases {
        let report = run(line);
        assert_eq!(report.verdict, Verdict::Stalled, "{line}");
        assert!(report.reason.as_ref().unwrap().contains(words), "{line}: {:?}", report.reason);
    }
}

#[test]
fn without_recovery_a_lost_frame_stays_lost() {
    for fault in ["drop:p=0.3", "corrupt:p=0.3", "reset:p=0.3", "cut:round=2,ms=5"] {
        let report = run(&format!("ring:4 fault={fault} recovery=off"));
        assert_eq!(
            (report.verdict, report.runtime.resends, report.runtime.reconnects),
            (Verdict::Stalled, 0, 0)
        );
        elect(&format!("ring:4 fault={fault}"));
    }
}

#[test]
fn a_crash_is_named_and_a_short_pause_changes_nothing() {
    let crashed = run("ring:5 fault=crash:party=2,round=48");
    assert_eq!(crashed.verdict, Verdict::Crashed);
    assert_eq!(crashed.reason.unwrap(), "party 2 died in round 48, by an injected crash");
    let paused =
        run("ring:5 fault=pause:party=2,round=9,ms=29000 fault=pause:party=2,round=10,ms=29000");
    assert_eq!(paused.runtime.faults["pause"], 2);
    assert_eq!(without_runtime(paused), without_runtime(run("ring:5")));
}

#[test]
fn tampering_and_noise_never_give_a_false_success() {
    for fault in ["tamper", "bit-flip", "phase-flip", "depolarize", "qubit-loss"] {
        let mut failures = 0;
        for line in EVERY_ALGORITHM {
            for (seed, p) in (0..40).zip([0.01, 0.1, 0.5, 1.0].into_iter().cycle()) {
                let report = run(&format!("{line} seed={seed} fault={fault}:p={p}"));
                let statuses = serde_json::to_string(&report.outputs).unwrap();
                match report.verdict {
                    Verdict::Elected => assert_eq!(
                        (statuses.matches("leader").count(), statuses.matches("follower").count()),
                        (1, report.parties - 1)
                    ),
                    Verdict::Completed => {
                        assert!(report.outputs.iter().all(|output| output.ones == Some(3)))
                    }
                    Verdict::Stalled | Verdict::Crashed => {
                        panic!("{line} {fault} {seed}: {:?}", report.reason)
                    }
                    _ => failures += 1,
                }
            }
        }
        assert!(failures > 0, "{fault} did no harm");
    }
}

#[test]
fn adding_a_fault_shifts_no_other_choice() {
    for seed in 0..20 {
        let noisy = format!("ring:3 seed={seed} fault=phase-flip:p=0.05");
        let (alone, joined) =
            (run(&noisy), run(&format!("fault=bit-flip:p=1e-12 fault=drop:p=0.2 {noisy}")));
        assert_eq!(alone.runtime.faults["phase-flip"], joined.runtime.faults["phase-flip"]);
        assert_eq!(alone.outputs, joined.outputs);
    }
}

#[test]
fn sweeps_agree_with_verify_and_the_formulas() {
    let lists = ["algorithm=quantum-1,quantum-2".into(), "phase-flip.p=0,0.02,0.3".into()];
    for cell in sweep::grid(&settings("ring:2"), &lists).unwrap() {
        let row = cell.measure(2000, || ()).unwrap();
        let (algorithm, p) = (&row.values[0].1, row.values[1].1.parse::<f64>().unwrap());
        let failure = if algorithm == "quantum-2" {
            p * (1.0 - p)
        } else {
            (1.0 - (1.0 - 2.0 * p).powi(8)) / 4.0
        };
        let line = format!("ring:2 algorithm={algorithm} fault=phase-flip:p={p}");
        assert!((explore(&line).success_probability - (1.0 - failure)).abs() < 1e-9);
        assert_frequency(
            row.verdicts[&Verdict::Elected].as_u64().unwrap() as usize,
            2000,
            1.0 - failure,
        );
        assert_eq!(
            row.failing_seed.map(|seed| run(&format!("{line} seed={seed}")).verdict.is_success()),
            (p > 0.0).then_some(false)
        );
    }
}

/// A flip only adds a constant, so erasing leaves the qubit as |1⟩. A loss collapses the qubit's
/// state.
#[test]
fn flipped_and_lost_qubits_leave_none_entangled() {
    for fault in ["bit-flip", "depolarize", "qubit-loss"] {
        for seed in 0..100 {
            let report = run(&format!("ring:4 seed={seed} fault={fault}:p=0.1"));
            assert!(report.runtime.faults[fault] > 0);
            assert_eq!(report.dirty_qubits, 0, "{fault}, seed {seed}");
        }
    }
}

#[test]
fn a_finite_wait_that_the_scenario_schedules_counts_only_against_an_explicit_timeout() {
    let slow = [
        "fault=cut:link=0-1,round=3,ms=60000",
        "fault=cut:from=0,to=1,round=3,ms=60000 fault=delay:ms=40000",
        "fault=pause:party=1,round=2,ms=86400000",
        "fault=delay:ms=40000",
        "fault=delay:ms=40000,jitter=30000 fault=drop:p=0.5 fault=corrupt:p=0.2",
        "fault=delay:ms=40000 fault=reset:p=0.2",
        "fault=qubit-rate:hz=0.05",
        "fault=bandwidth:kbps=0.001",
        "link-km=1000000 fault=drop:p=0.6",
    ];
    for network in ["ring:4", "directed-ring:4 algorithm=quantum-2"] {
        for faults in slow {
            let line = format!("{network} {faults}");
            assert_eq!(elect(&line).leaders, elect(network).leaders, "{line}");
            assert_eq!(run(&format!("{line} timeout=15")).verdict, Verdict::Stalled, "{line}");
        }
    }
}

#[test]
fn giving_up_on_a_link_that_would_deliver_in_the_end_is_an_error() {
    for fault in ["drop:p=0.99", "drop:p=0.999999999", "corrupt:p=0.999", "reset:p=0.999"] {
        let line = format!("ring:4 fault={fault}");
        let error = qle_local::run_in_process(&scenario(&line), &mut ()).unwrap_err();
        assert!(error.to_string().contains("--timeout 1000000"), "{line}: {error}");
    }
    assert_eq!(run("ring:4 fault=drop:p=0.99 timeout=1000000").verdict, Verdict::Elected);
}

#[test]
fn a_wait_without_an_end_stalls_however_slow_the_links_are() {
    let endless = [
        "fault=cut:link=0-1,round=3",
        "fault=pause:party=1,round=2",
        "fault=drop:p=1,round=3",
        "fault=drop:p=0.5 fault=cut:link=0-1,round=3",
        "fault=drop:p=0.999999999 timeout=30",
        "fault=corrupt:p=1,from=0,to=1",
        "fault=reset:p=1,round=3",
        "fault=drop:p=0.5 recovery=off",
    ];
    for faults in endless {
        for delay in ["", "fault=delay:ms=40000"] {
            let line = format!("ring:4 {delay} {faults}");
            assert_eq!(run(&line).verdict, Verdict::Stalled, "{line}");
        }
    }
}

//! The emulated clock, lengths, and the figures of each link.

use qle_sweep as sweep;

use crate::harness::*;
use crate::verification::explore;

fn time(line: &str) -> f64 {
    elect(line).runtime.emulated_s.unwrap()
}

#[test]
fn the_clock_has_its_known_values() {
    assert_eq!(time("ring:5"), 0.0);
    assert_eq!(time("ring:5 fault=delay:ms=200"), 9.6);
    assert_eq!(time("ring:5 fault=delay:ms=100,link=0-1"), 4.8);
    assert_eq!(time("ring:5 link-km=1000"), 0.24);
    assert_eq!(time("ring:5 link-km=1000 fault=pause:party=1,round=3,ms=500"), 0.74);
    assert_eq!(time("ring:5 link-km=1000 fault=cut:link=1-2,round=3,ms=500"), 0.74);
    // Two rounds of two qubits, and one of a byte.
    assert_eq!(time("path:2 fault=qubit-rate:hz=100"), 0.04);
    assert_eq!(time("path:2 fault=bandwidth:kbps=8"), (16.0 + 16.0 + 17.0) / 1000.0);
}

#[test]
fn each_loss_costs_one_wait() {
    // One direction loses a share p, so a frame waits p/(1 − p) times on average, for 12 + 2 × 4
    // ms.
    for fault in ["drop:p=0.2", "corrupt:p=0.2", "reset:p=0.2"] {
        let settings = settings(&format!("path:2 link-km=800 fault={fault},from=0,to=1,round=3"));
        let row = sweep::grid(&settings, &[]).unwrap()[0].measure(4000, || ()).unwrap();
        let figure = |key| row.figure(key).unwrap().0;
        assert!((figure("mean_emulated_s") - (0.012 + 0.25 * 0.02)).abs() < 0.0007, "{row:?}");
        assert_eq!([figure("median_emulated_s"), figure("p95_emulated_s")], [0.012, 0.032]);
    }
}

#[test]
fn lengths_follow_the_great_circle_and_a_link_may_have_its_own() {
    let km = |line| {
        Vec::from_iter(elect(line).runtime.per_link.iter().map(|link| link.km.map(f64::round)))
    };
    assert_eq!(km("path:3 places=[[0,0],[90,0],[7,90]] link-km=geo"), [Some(10008.0); 2]);
    assert_eq!(km("path:3 places=[[179,0],[-179,0],[]] link-km=geo,5"), [Some(222.0), Some(5.0)]);
    let mut listed = settings("link-km=9");
    listed.set("topology", "[{from: 0, to: 1, km: 3}, [1, 2]]").unwrap();
    assert_eq!(listed.resolve().unwrap().link_km, [Some(3.0), Some(9.0)]);
}

#[test]
fn each_link_has_its_own_figures() {
    let report = run("ring:3 fault=drop:p=0.3,link=0-1 fault=phase-flip:p=1,from=2,to=1");
    for link in &report.runtime.per_link {
        assert_eq!([link.frames, link.qubits], [24, 32]);
        match (link.from.min(link.to), link.from.max(link.to)) {
            (0, 1) => {
                assert!(link.resends > 0 && link.resends == report.runtime.resends);
                assert_eq!(
                    Vec::from_iter(&link.faults),
                    [(&"drop", &report.runtime.faults["drop"])]
                );
            }
            (1, 2) => assert_eq!(Vec::from_iter(&link.faults), [(&"phase-flip", &16)]),
            // The bytes include each end's halt frame, and 8 messages of one byte.
            _ => assert_eq!((link.bytes, link.faults.len()), (26 * 16 + 8, 0)),
        }
    }
}

#[test]
fn a_queue_is_not_taken_for_a_loss() {
    let line = "ring:8 algorithm=quantum-2 seed=7 fault=bandwidth:kbps=8 fault=drop:p=0.000001";
    for more in ["", "link-km=9000", "fault=qubit-rate:hz=10 fault=delay:ms=30,jitter=20"] {
        assert_eq!(elect(&format!("{line} {more}")).runtime.resends, 0, "{more}");
    }
}

#[test]
fn decay_and_fibre_loss_have_their_exact_values() {
    let failure = |line: &str| 1.0 - explore(line).success_probability;
    for time in ["fault=delay:ms=2", "link-km=400"] {
        let found = failure(&format!("path:2 algorithm=quantum-2 {time} fault=decay:t2=50"));
        assert!((found - (1.0 - (-10.0 * 2.0 / 50.0_f64).exp()) / 4.0).abs() < 1e-11, "{found}");
    }
    let fibre = failure("path:2 algorithm=quantum-2 link-km=50 fault=qubit-loss:db-per-km=0.2");
    assert!(
        fibre > 0.1
            && (fibre - failure("path:2 algorithm=quantum-2 fault=qubit-loss:p=0.9")).abs() < 1e-11
    );
}

#[test]
fn packet_loss_raises_the_failure_rate_under_decay_and_changes_nothing_without_it() {
    let line = "path:2 algorithm=quantum-2 link-km=200";
    let cells =
        sweep::grid(&settings(&format!("{line} fault=decay:t2=100")), &["drop.p=0,0.3".into()]);
    let rows = Vec::from_iter(cells.unwrap().iter().map(|cell| cell.measure(2000, || ()).unwrap()));
    assert!(rows[1].interval[1] < rows[0].interval[0], "{rows:?}");
    for seed in 0..50 {
        let [plain, lossy] =
            ["", "fault=drop:p=0.3"].map(|loss| elect(&format!("{line} seed={seed} {loss}")));
        assert_eq!(plain.outputs, lossy.outputs);
    }
}

#[test]
fn limits_overlap_if_they_have_one_kind_and_share_a_direction_of_a_link() {
    let overlap = |other: &str| {
        let line = format!("ring:3 fault=bandwidth:kbps=8,from=0,to=1,round=1 fault={other}");
        settings(&line).resolve().unwrap().has_overlapping_limits()
    };
    assert!(overlap("bandwidth:kbps=9") && overlap("bandwidth:kbps=9,party=1,round=2"));
    assert!(!overlap("bandwidth:kbps=9,from=1,to=0") && !overlap("qubit-rate:hz=9"));
}

#[test]
fn faults_take_names_where_they_are_clear() {
    let resolved = |labels: &str, fault: &str| {
        let mut settings = settings("");
        settings
            .set("topology", &format!("{{links: [[0,1],[1,2],[2,0]], labels: {labels}}}"))
            .unwrap();
        settings.set_faults(&[fault]).unwrap();
        settings
            .resolve()
            .map(|scenario| format!("{:?}", scenario.faults[0].scope))
            .unwrap_or_else(|error| error.to_string())
    };
    assert_eq!(resolved("[a, New York, '0']", "crash:party=New York"), "Party(Seat(1))");
    assert!(resolved("[a, b, '0']", "crash:party=0").contains("`0` is ambiguous"));
    assert_eq!(resolved("['0', b, c]", "crash:party=0"), "Party(Seat(0))");
    assert_eq!(resolved("[a, b, 'seat:0']", "crash:party=name:seat:0"), "Party(Seat(2))");
    assert_eq!(resolved("[any, leader, c]", "cut:link=any-leader"), "Link(Seat(0), Seat(1))");
    assert!(resolved("[a-b, '0', c]", "cut:link=a-b-0").contains("`0` is ambiguous"));
    assert_eq!(resolved("[a-b, c, d]", "cut:link=a-b-d"), "Link(Seat(0), Seat(2))");
    assert!(resolved("[a, a, b]", "readout:p=1,party=a").contains("several parties are named `a`"));
    assert!(resolved("[a, b, c]", "cut:from=a,to=z").contains("unknown party `z`"));
}

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn a_trace_adds_up_to_the_report() {
    for mode in ["", "--in-process"] {
        let folder = folder_with(&[]);
        let line = format!(
            "run --topology ring:3 --json --trace t --fault drop:p=0.2 --fault phase-flip:p=1,round=1 {mode} --seed 2"
        );
        let report = qle_in(folder.path(), &line).json(0);
        let lines = read_trace(&folder.path().join("t"));
        let of = |kind: &'static str| lines.iter().filter(move |line| line["type"] == kind);
        let total = |kind, key: &str| of(kind).map(|line| line[key].as_u64().unwrap()).sum::<u64>();
        assert_eq!([&lines[0]["format"], &lines[0]["parties"]], [1, 3]);
        assert_eq!((of("round").count(), of("frame").count()), (12, 12 * 6));
        assert_eq!(
            [&report["qubits_sent"]; 2],
            [total("frame", "qubits"), total("transfer", "qubits")]
        );
        assert_eq!(report["classical_bytes"], total("frame", "bytes"));
        assert_eq!(of("fault").filter(|line| line["kind"] == "phase-flip").count(), 12);
        assert!(of("measurement").count() >= 9 && of("fault").any(|line| line["kind"] == "drop"));
        assert_eq!(lines.last().unwrap()["report"], report);
    }
    qle("run --trace nowhere/t").assert_error(2, &["cannot write nowhere/t"]);
}

#[test]
fn a_run_that_is_killed_leaves_a_readable_trace() {
    let folder = folder_with(&[("t", "")]);
    let path = folder.path().join("t");
    let mut run =
        command("run --trace t --fault cut:round=9").current_dir(folder.path()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(25);
    while std::fs::read_to_string(&path).unwrap().matches("\"frame\"").count() < 9 * 10 {
        assert!(Instant::now() < deadline, "the trace is not written as the run goes");
        std::thread::sleep(Duration::from_millis(10));
    }
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(read_trace(&path).iter().all(|line| line["type"] != "verdict"));
}

/// Returns the lines that `qle replay` puts into the page of this trace.
fn replayed(lines: &[Value]) -> Value {
    let text = String::from_iter(lines.iter().map(|line| format!("{line}\n")));
    let folder = folder_with(&[("t", &text)]);
    assert_eq!(qle_in(folder.path(), "replay t --out t.html").code, Some(0));
    let page = std::fs::read_to_string(folder.path().join("t.html")).unwrap();
    let data = page.split(r#"id="trace">"#).nth(1).unwrap().split("</script>").next().unwrap();
    serde_json::from_str::<Value>(data).unwrap()["lines"].take()
}

#[test]
fn faults_are_data_in_a_new_trace_and_in_the_replay_of_a_stored_one() {
    let folder = folder_with(&[("net.txt", "New-York Boston\nBoston Erie\nErie New-York\n")]);
    let faults = [
        "drop:p=0.1,link=New-York-Erie,rounds=2..5",
        "delay:ms=1,side=Boston+Erie,time=0.5..",
        "teleport:spacing=50",
        "decay:t2=1e9,party=Erie",
        "crash:party=leader",
    ];
    let flags = faults.map(|fault| format!("--fault {fault}")).join(" ");
    let line =
        format!("run net.txt --in-process --link-km 99 --on-crash reelect --trace t {flags}");
    qle_in(folder.path(), &line);
    let mut header = read_trace(&folder.path().join("t")).remove(0);
    let data = header.as_object_mut().unwrap().remove("fault_data").unwrap();
    let column = |key: &str| Value::from_iter((0..5).map(|id| data[id][key].clone()));
    assert_eq!(column("fault"), json!(faults));
    assert_eq!(column("link"), json!([[0, 2], null, null, null, null]));
    assert_eq!(column("side"), json!([null, [1, 2], null, null, null]));
    assert_eq!(column("party"), json!([null, null, null, 2, null]));
    assert_eq!(column("all_links"), json!([false, false, true, false, false]));
    assert_eq!(column("spacing_km"), json!([null, null, 50.0, null, null]));
    assert_eq!([&data[0]["rounds"], &data[1]["time_ms"]], [&json!([2, 5]), &json!([0.5, null])]);
    assert_eq!(replayed(std::slice::from_ref(&header))[0]["fault_data"], data);

    // In a stored trace, a number is a seat even where another party has that name.
    header["labels"] = json!(["1", "2", "0"]);
    let click =
        json!({"type": "action", "round": 1, "action": "fault", "id": 5, "fault": "crash:party=1"});
    let crash = &replayed(&[header, click])[1]["fault_data"];
    assert_eq!([&crash["party"], &crash["at_once"]], [&json!(1), &json!(true)]);
}

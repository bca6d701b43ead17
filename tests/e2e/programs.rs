//! Programs in the shell, mostly ones that go wrong. `tests/programs` has those in Python.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::harness::*;
use crate::running::*;

const DONE: &str = r#"echo '{"op":"done","output":7}'"#;
const ROUND: &str = r#"echo '{"op":"round"}'; read news"#;

fn with_script(script: &str, line: &str) -> Outcome {
    let folder = folder_with(&[("p.sh", &format!("read start\n{script}\n"))]);
    let output = command(line)
        .args(["--topology", "ring:3", "--program", "sh p.sh"])
        .current_dir(folder.path())
        .output();
    assert_none_left_in(folder.path());
    output.unwrap().into()
}

/// Asserts that no process is left in `folder`. A program's children keep its working directory,
/// which identifies them.
fn assert_none_left_in(folder: &Path) {
    let deadline = Instant::now() + Duration::from_secs(5);
    let is_there = |process: std::fs::DirEntry| {
        process.path().join("cwd").read_link().is_ok_and(|own| own == folder)
    };
    while std::fs::read_dir("/proc").unwrap().flatten().any(is_there) {
        assert!(Instant::now() < deadline, "a process was left behind");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn a_program_that_goes_wrong_is_named_with_the_cause() {
    let send = |parcel| {
        format!(
            r#"echo '{{"op":"allocate","qubit":4}}'; echo '{{"op":"round","send":[{parcel}]}}'; read news"#
        )
    };
    let cases: &[(&str, &[&str])] = &[
        (&format!("{ROUND}; echo oops >&2; exit 9"), &["in round 1", "exit status: 9"]),
        ("echo hello; sleep 99", &["`hello`", "no message", "standard error"]),
        (r#"echo '{"op":"measure","qbits":[]}'"#, &["unknown field `qbits`"]),
        (r#"echo '{"op":"chance","p":2}'"#, &["from 0 to 1"]),
        (r#"echo '{"op":"receive","port":3}'"#, &["no in-port 3"]),
        (r#"echo '{"op":"abort","reason":"no quorum"}'"#, &["aborted: no quorum"]),
        (
            &format!(r#"{}; echo '{{"op":"not","target":4}}'"#, send(r#"{"port":1,"qubits":[4]}"#)),
            &["in round 1", "does not hold qubit 4", "sent"],
        ),
        (&send(r#"{"port":3}"#), &["no out-port 3", "it has 2"]),
        (
            &format!(
                r#"echo '{{"op":"allocate","qubit":0}}'; echo '{{"op":"gate","qubits":[0],"matrix":[[1,1],[0,1]]}}'; {DONE}"#
            ),
            &["not unitary"],
        ),
    ];
    for mode in ["", "--in-process"] {
        for (script, words) in cases {
            let report = with_script(script, &format!("run --json --timeout 3 {mode}")).json(1);
            assert_eq!(report["verdict"], "aborted", "{report}");
            assert_mentions(report["reason"].as_str().unwrap(), &[&["party "][..], words].concat());
        }
        let missing = qle(&format!("run --json --program no-such-program {mode}")).json(1);
        assert_mentions(
            missing["reason"].as_str().unwrap(),
            &["party 0", "cannot be started", "no-such-program"],
        );
    }
}

#[test]
fn a_limit_of_the_emulator_or_a_kill_is_an_error_under_every_command() {
    let cases: &[(&str, &[&str])] = &[
        ("cat /dev/zero", &["floods"]),
        ("sleep 99 & sleep 99", &["within 1.8 s", "--timeout", "flushed"]),
        ("kill -9 $$", &["was killed"]),
        (r#"printf '{"op":"done","output":"%070000d"}\n' 0"#, &["64 KiB"]),
    ];
    for line in ["run", "run --in-process", "verify", "sweep --runs 2", "sweep --exact"] {
        for (script, words) in cases {
            let outcome = with_script(script, &format!("{line} --timeout 2"));
            assert_eq!((outcome.code, &*outcome.stdout), (Some(3), ""), "{line}: {outcome:?}");
            assert_mentions(&outcome.stderr, words);
        }
    }
}

#[test]
fn a_program_that_never_waits_or_never_ends_is_ended() {
    with_script(r#"yes '{"op":"step","label":"again"}'"#, "run --json --in-process")
        .assert_error(3, &["floods", "again"]);
    let endless =
        with_script(&format!("while true; do {ROUND}; done"), "run --json --max-rounds 20");
    assert_eq!(endless.json(1)["verdict"], "unfinished");
}

#[test]
fn a_program_receives_no_secret_and_its_remarks_come_with_its_seat() {
    for mode in ["--tls", "--in-process"] {
        let outcome = with_script(
            &format!(
                "echo \"$start\" $(env | grep -c ^QLE_) >&2; sleep 99 >/dev/null 2>&1 & {DONE}"
            ),
            &format!("run --json {mode}"),
        );
        assert_eq!(
            outcome.json(0)["outputs"][2],
            serde_json::json!({"status": "done", "output": 7})
        );
        let start = r#"{"type":"start","version":1,"directed":false,"in_ports":2,"out_ports":2,"bound":3,"exact":true,"clock":"messages","uniforms":true,"input":null}"#;
        assert_mentions(
            &outcome.stderr,
            &[&format!("party 0: {start} 0\n"), &format!("party 2: {start} 0\n")],
        );
    }
}

#[test]
fn verify_says_when_a_replay_differs() {
    with_script(r#"echo "{\"op\":\"done\",\"output\":$$}""#, "verify")
        .assert_error(3, &["not deterministic", "done"]);
    assert_eq!(
        with_script(DONE, "verify --json").json(0)["outputs"][0]["outputs"],
        serde_json::json!([7, 7, 7])
    );
}

#[test]
fn a_scenario_file_starts_no_program_unasked() {
    let folder = folder_with(&[
        ("in/s.yaml", "program: sh p.sh"),
        ("in/p.sh", &format!("touch ran; {DONE}")),
    ]);
    for line in ["run", "run --in-process", "verify", "sweep"] {
        qle_in(folder.path(), &format!("{line} in/s.yaml"))
            .assert_error(2, &["sh p.sh", "--allow-program"]);
    }
    assert!(!folder.path().join("in/ran").exists());
    assert_eq!(
        qle_in(folder.path(), "run in/s.yaml --allow-program --json").json(0)["verdict"],
        "completed"
    );
}

#[test]
fn whoever_starts_a_party_names_its_program() {
    let folder = folder_with(&[("p.sh", DONE)]);
    let (coordinator, join) = coordinator("--topology ring:2 --algorithm program");
    let join = join.replace("--program COMMAND", "");
    qle(&format!("party {join}")).assert_error(3, &["--program COMMAND"]);
    let party = || {
        Running::spawn(
            command(&format!("party {join}"))
                .args(["--program", "sh p.sh"])
                .current_dir(folder.path()),
        )
    };
    let (_oracle, [first, _second]) = (members(0, &join), [party(), party()]);
    assert_eq!(coordinator.end().json(0)["verdict"], "completed");
    assert_mentions(&first.end().stdout, &["its output is 7"]);
}

#[test]
fn a_program_may_finish_its_work_after_done_and_is_warned_of_if_it_does_not() {
    for mode in ["", "--in-process"] {
        let slow = with_script(&format!("{DONE}; sleep 1; echo saved >&2"), &format!("run {mode}"));
        assert_eq!((slow.code, slow.stderr.matches("saved").count()), (Some(0), 3), "{slow:?}");
        assert_mentions(&slow.stderr, &["party 0: saved", "party 2: saved"]);
        let endless = with_script(&format!("{DONE}; yes"), &format!("run --timeout 4 {mode}"));
        assert_eq!(endless.code, Some(0), "{endless:?}");
        assert_eq!(endless.stderr.matches("warning: the program was ended 3.6 s").count(), 3);
        let failing = with_script(&format!("{DONE}; exit 4"), &format!("run {mode}"));
        assert_mentions(&failing.stderr, &["failed after it sent `done`"]);
    }
}

/// The party with input 1 ends at once. The others send a qubit by each port in each of two rounds,
/// and end with how many neighbours they found ended.
#[test]
fn a_neighbour_that_has_ended_says_so_and_loses_the_qubits_sent_to_it() {
    let script = r#"case $start in *'"input":1'*) echo '{"op":"done"}'; exit;; esac
        for round in 1 2; do
          echo '{"op":"allocate","qubit":1}'; echo '{"op":"allocate","qubit":2}'
          echo '{"op":"round","send":[{"port":1,"qubits":[1]},{"port":2,"qubits":[2]}]}'; read news
        done
        echo '{"op":"done","output":'$(echo $news | grep -o '"ended":true' | wc -l)'}'"#;
    for mode in ["", "--in-process"] {
        for (inputs, ended, lost) in [("0,1,0", 1, 4), ("1,0,1", 2, 4)] {
            let report =
                with_script(script, &format!("run --json --inputs {inputs} {mode}")).json(0);
            let outputs = report["outputs"].as_array().unwrap().iter();
            assert!(
                outputs.filter_map(|seat| seat.get("output")).all(|found| found == ended),
                "{report}"
            );
            assert_eq!([&report["rounds"], &report["dirty_qubits"]], [2, lost]);
        }
    }
}

#[test]
fn on_a_directed_ring_a_program_may_run_far_ahead_once_the_one_before_it_has_ended() {
    let script = format!(
        r#"read start; case $start in *'"input":1'*) ;; *) for _ in $(seq 300); do {ROUND}; done;; esac; {DONE}"#
    );
    let folder = folder_with(&[("p.sh", &script)]);
    for mode in ["", "--in-process"] {
        let line = format!(
            "run --json --topology directed-ring:3 --inputs 1,0,0 --fault pause:party=2,round=1,ms=300 {mode}"
        );
        let output =
            command(&line).args(["--program", "sh p.sh"]).current_dir(folder.path()).output();
        assert_eq!(Outcome::from(output.unwrap()).json(0)["rounds"], 300);
    }
}

#[test]
fn a_program_takes_any_json_value_as_its_input() {
    let echo = r#"input=${start#*'"input":'}; printf '{"op":"done","output":%s\n' "$input""#;
    let expected = serde_json::json!([{"a": [1.5]}, "1", 7]);
    let folder = folder_with(&[("s.yaml", "inputs:\n  - {a: [1.5]}\n  - '1'\n  - 7\n")]);
    let file = folder.path().join("s.yaml").display().to_string();
    for flags in [&format!("--inputs {expected}"), &format!("{file} --in-process")] {
        let report = with_script(echo, &format!("run --json {flags}")).json(0);
        let outputs = report["outputs"].as_array().unwrap().iter();
        assert_eq!(
            serde_json::Value::from_iter(outputs.map(|seat| seat["output"].clone())),
            expected
        );
    }
    qle("run --topology ring:2 --inputs [2,3]").assert_error(2, &["only a program"]);
    qle("run --topology ring:2 --inputs [a,b]").assert_error(2, &["no JSON list"]);
    with_script(echo, "run --inputs [2,3]").assert_error(2, &["2 inputs for 3 parties"]);
}

use crate::harness::*;

#[test]
fn a_bad_flag_gets_its_cause_and_what_to_do() {
    let cases: &[(&str, &[&str])] = &[
        ("--topology rign:5", &["unknown topology `rign`", "did you mean `ring:N`", "try:"]),
        ("--topology ring", &["ring:6"]),
        ("--topology ring:0", &["at least one party"]),
        ("--topology grid:3", &["grid:3x4"]),
        ("--topology ring:1025", &["1,024"]),
        ("--topology hypercube:99", &["1,024"]),
        ("--topology torus:99999999999999999999999x2", &["1,024"]),
        ("--topology complete:500", &["124750 links", "--in-process"]),
        ("--topology nowhere.yaml", &["nowhere.yaml", "cannot read"]),
        ("--topology ring:6 --bound 5", &["bound 5 is below", "at least 6"]),
        ("--algorithm quantum", &["unknown algorithm", "quantum-1"]),
        (
            "--topology directed-ring:5",
            &["quantum-1 cannot run on directed-ring:5", "one-way", "--algorithm quantum-2"],
        ),
        ("--algorithm itai-rodeh", &["cannot run on ring:5", "directed-ring:5"]),
        ("--algorithm itai-rodeh --topology random-directed:20 --seed 1", &["directed ring"]),
        (
            "--algorithm tally --inputs 0,1,1,0,0 --bound 6",
            &["exact number", "share of the inputs"],
        ),
        ("--algorithm views --bound 6", &["exact number"]),
        ("--algorithm tally", &["--inputs"]),
        ("--algorithm tally --inputs 0,1,1,0,0 --census", &["needs a leader"]),
        ("--inputs 0,1", &["2 inputs for 5 parties"]),
        ("--inputs 0,1,2,0,0", &["input cannot be `2`"]),
        ("--directed", &["directed-ring:N"]),
        ("--outcomes zero", &["prefer-zero"]),
        ("--ports odd", &["natural, shuffled"]),
        ("--seed -1", &["seed cannot be `-1`"]),
        ("--timeout nan", &["timeout"]),
        ("--timeout 0", &["timeout"]),
        ("--colour", &["--colour"]),
        ("examples", &["folder"]),
    ];
    for (flags, words) in cases {
        qle(&format!("run {flags}")).assert_error(2, words);
    }
}

#[test]
fn a_bad_file_gets_its_cause_and_its_line() {
    let cases: &[(&str, &[&str])] = &[
        (
            "seed: 1\ntopolgy: ring:3",
            &["s.yaml, line 2", "unknown key `topolgy`", "did you mean `topology`"],
        ),
        ("seed: 1\ntopology: blob:3", &["line 2", "unknown topology"]),
        ("seed: 1\n\nseed: 2", &["line 3", "given twice"]),
        ("topology: ring:6\n# note\nbound: 4", &["line 3", "bound 4 is below"]),
        ("seed: 1\ntopology: [[0, 1], [2, 3]]", &["line 2", "not connected", "party 0 to party 2"]),
        ("topology:\n- [0, 1]\n- [1, 1]", &["line 3", "self-loop", "try:"]),
        ("topology:\n- [0, 1]\n- [1, 0]", &["line 3", "listed twice"]),
        (
            "topology:\n- {from: 0, to: 1, to-port: 1}\n- {from: 1, to: 2, from-port: 1}",
            &["line 3", "port 1 of party 1 is used twice"],
        ),
        ("topology:\n- {from: 0, to: 1, to-port: 2}", &["line 2", "port 2 of party 1 is beyond"]),
        ("topology:\n- [0, 1, 2]", &["line 2", "two ends"]),
        ("topology:\n- [0, 1024]", &["line 2", "1,024"]),
        (
            "topology:\n  parties: [Ann, Bob]\n  links:\n  - [Ann, Bop]",
            &["line 4", "did you mean `Bob`"],
        ),
        ("topology:\n  parties: [Ann, Ann]", &["line 2", "two parties are named"]),
        (
            "directed: true\ntopology: [[0, 1], [1, 2], [2, 1]]",
            &["line 2", "not strongly connected", "from party 1 to party 0"],
        ),
        ("topology: []", &["no parties"]),
        ("seed: 1\ntopology: [[0, 1]\nbound: 3", &["line 3", "broken YAML"]),
        ("seed: [1]", &["line 1", "single value"]),
        ("just words", &["mapping"]),
        ("format: 2", &["format 1", "newer"]),
        ("", &["empty"]),
        ("topology: s.yaml", &["cannot name another file"]),
    ];
    for (yaml, words) in cases {
        run_yaml(yaml, "").assert_error(2, words);
    }
}

#[test]
fn a_file_that_would_expand_without_bound_is_refused() {
    let mut laughs = String::from("a0: &a0 [x, x, x, x, x, x, x, x]\n");
    for level in 1..12 {
        laughs +=
            &format!("a{level}: &a{level} [{}]\n", vec![format!("*a{}", level - 1); 8].join(", "));
    }
    run_yaml(&laughs, "").assert_error(2, &["broken YAML"]);
    run_yaml(&format!("topology: {}", "[".repeat(100_000)), "").assert_error(2, &["64 levels"]);
    // It is refused before it is parsed, so the broken end is never reached.
    let throng: String = (0..40_000).map(|i| format!("- [hub, p{i}]\n")).collect();
    run_yaml(&format!("topology:\n{throng}]"), "").assert_error(2, &["1,024"]);
    let crowd: Vec<_> = (0..1025).map(|i| format!("[hub, p{i}]")).collect();
    run_yaml(&format!("topology: [{}]", crowd.join(", ")), "").assert_error(2, &["1,024"]);
}

#[test]
fn an_address_without_a_port_is_refused() {
    qle("party --coordinator nonsense").assert_error(2, &["HOST:PORT"]);
}

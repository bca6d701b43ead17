//! The flags and keys that say how a network is read, and what `qle topology` says of it.

use std::path::Path;

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn each_sample_is_read_right_or_refused_by_name() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/files");
    let mut names =
        ["Trivial Graph Format", "Inet", "Mermaid", "SNDlib", "containerlab"].into_iter();
    for row in std::fs::read_to_string(folder.join("expected.tsv")).unwrap().lines().skip(1) {
        let cells: Vec<_> = row.split('\t').collect();
        let outcome = qle_in(&folder, &format!("topology {} --json", cells[0]));
        if cells[3].contains("refuse") {
            outcome.assert_error(2, &[names.next().unwrap(), "try: "]);
        } else {
            let facts = outcome.json(0);
            let found = ["parties", "links", "directed"].map(|key| facts[key].to_string());
            assert_eq!(found, [cells[1], cells[2], "false"], "{row}");
        }
    }
    assert_eq!(names.next(), None);
}

#[test]
fn each_typed_table_is_read_right_or_refused_with_flags_that_work() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/files/cases/tables");
    // No flag can correct a name, or split a line into several links.
    let beyond_flags = ["letter_case.csv", "pairs_with_costs.txt"];
    for row in std::fs::read_to_string(folder.join("expected.tsv")).unwrap().lines().skip(1) {
        let [file, parties, links, directed, must] = Vec::from_iter(row.split('\t'))[..] else {
            panic!("{row}")
        };
        let read = |flags: &str| qle_in(&folder, &format!("topology {file} --json {flags}"));
        let is_meant = |facts: &Value| {
            ["parties", "links", "directed"].map(|key| facts[key].to_string())
                == [parties, links, directed]
        };
        let outcome = read("");
        if must == "read" || (must != "refuse" && outcome.code != Some(2)) {
            assert!(is_meant(&outcome.json(0)), "{row}");
            continue;
        }
        outcome.assert_error(2, &["1 | ", "try: "]);
        let advice = outcome.stderr.split_once("try: ").unwrap().1.trim().split(", or ");
        let follow = |flags| {
            let mut command = command(&format!("topology {file} --json"));
            Outcome::from(
                command.args(shlex::split(flags).unwrap()).current_dir(&folder).output().unwrap(),
            )
        };
        let advised = Vec::from_iter(
            advice.filter(|flags| flags.starts_with("--")).map(|flags| follow(flags).json(0)),
        );
        assert!(
            must == "refuse" || beyond_flags.contains(&file) || advised.iter().any(is_meant),
            "{outcome:?}"
        );
    }
}

#[test]
fn every_part_of_a_reading_has_a_flag_and_a_key() {
    let table = "A title\nnode: others\na: b, c ! old\nb: c, -\nc: -\nc: d\n";
    let flags = "--format adjlist --separator : --separator , --comment ! --skip-rows 1 --skip-footer 1 --header on --no-link -";
    let keys = "topology: n.txt\nformat: adjlist\nseparator: [': ', ',']\ncomment: '!'\nskip-rows: 1\nskip_footer: 1\nheader: on\nno-link: '-'";
    let folder = folder_with(&[("n.txt", table), ("s.yaml", keys), ("arrows.txt", "a--b\nb--c")]);
    let qle = |line: &str| qle_in(folder.path(), line);
    assert_eq!(qle("deploy compose s.yaml --out d").code, Some(0));
    for scenario in
        [&format!("n.txt {flags}"), "s.yaml", "d/scenario.yaml", "arrows.txt --separator --"]
    {
        let outcome = qle(&format!("run {scenario} --in-process --json"));
        assert_eq!(
            (&outcome.json(0)["labels"], &*outcome.stderr),
            (&json!(["a", "b", "c"]), ""),
            "{scenario}"
        );
    }
    qle("topology n.txt --header maybe").assert_error(2, &["`maybe`", "on or off"]);
    assert_mentions(&qle("topology ring:3 --skip-rows 1").stderr, &["--skip-rows has no effect"]);
}

#[test]
fn faults_of_the_other_readers_stay_fixed() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/files/cases/formats");
    let qle = |line: &str| qle_in(&folder, line);
    assert_eq!(qle("run default_latitude.gexf --link-km geo --in-process").code, Some(0));
    qle("topology truncated.mtx").assert_error(2, &["line 5", "no value"]);
    assert_eq!(qle("topology fortran.mtx --json").json(0)["links"], 2);
    qle("run seats_from_one.yaml").assert_error(2, &["seats are numbered from 0"]);
}

#[test]
fn yaml_may_list_neighbours_but_a_mistyped_scenario_is_no_network() {
    let folder = folder_with(&[
        ("n.yaml", "A:\n  - B\n  - New York\nB: [A]\n"),
        ("typo.yaml", "input: [0, 1]\n"),
    ]);
    let qle = |line: &str| qle_in(folder.path(), line);
    for network in ["n.yaml", "--topology n.yaml"] {
        let report = qle(&format!("run {network} --in-process --json")).json(0);
        assert_eq!(report["labels"], json!(["A", "B", "New York"]));
    }
    qle("run typo.yaml").assert_error(2, &["did you mean `inputs`"]);
}

#[test]
fn the_description_has_the_format_the_columns_and_the_first_link() {
    let line = "topology tests/e2e/files/cabling.csv";
    assert_mentions(&qle(line).stdout, &["format        csv", "Device A, Device B", "r1 -- r2"]);
    let read =
        json!({"format": "csv", "columns": ["Device A", "Device B"], "first_link": ["r1", "r2"]});
    assert_eq!(qle(&format!("{line} --json")).json(0)["read"], read);
}

#[test]
fn a_flag_or_a_key_settles_a_doubt() {
    let folder = folder_with(&[
        ("n.txt", "0 1 3\n1 0 2\n2 1 3\n3 0 2\n"),
        ("other.txt", "a b 5\nb c 6\n"),
        ("lists.yaml", "format: adjlist\ntopology: n.txt"),
        ("columns.yaml", "topology: n.txt\ncolumns: [2, 3]\nformat: 1"),
    ]);
    let qle = |line: &str| qle_in(folder.path(), line);
    qle("run n.txt").assert_error(2, &["n.txt, line 1", "neighbours", "--format adjlist"]);
    qle("run n.txt --format adjlst").assert_error(2, &["did you mean `adjlist`"]);
    qle("run n.txt --columns 2").assert_error(2, &["two different"]);
    for (network, links) in [
        ("n.txt --format adjlist", 4),
        ("lists.yaml", 4),
        ("lists.yaml --format edgelist", 3),
        ("columns.yaml", 2),
    ] {
        assert_eq!(qle(&format!("topology {network} --json")).json(0)["links"], links, "{network}");
    }

    let labels =
        |line: &str| qle(&format!("run {line} --in-process --json")).json(0)["labels"].clone();
    assert_eq!(labels("lists.yaml --topology other.txt"), json!(["a", "b", "c"]));
    assert_eq!(qle("deploy compose --topology n.txt --format adjlist --out d").code, Some(0));
    assert_eq!(labels("d/scenario.yaml"), json!(["0", "1", "3", "2"]));
    assert_mentions(
        &qle("topology ring:3 --format sif").stderr,
        &["warning: --format has no effect"],
    );
}

#[test]
fn two_way_is_suggested_where_it_helps_and_then_does() {
    let folder = folder_with(&[
        ("path.gv", "digraph { a -> b -> c -> b }"),
        ("parts.gv", "digraph { a -> b; c -> d }"),
        (
            "s.yaml",
            "topology: [{from: 0, to: 1, km: 3}, [1, 0], [1, 2]]\ndirected: on\ntwo-way: on",
        ),
    ]);
    let qle = |line: &str| qle_in(folder.path(), line);
    qle("run path.gv").assert_error(2, &["not strongly connected", "try: --two-way"]);
    qle("run parts.gv").assert_error(2, &["try: --largest-component"]);
    let warned = qle("run path.gv --directed=off");
    assert_eq!(warned.code, Some(2));
    assert_mentions(&warned.stderr, &["warning: ", "--directed=off has no effect"]);
    assert_eq!(qle("run --topology ring:3 --directed=off --in-process").stderr, "");
    for network in ["path.gv --two-way", "s.yaml", "--topology s.yaml"] {
        let report = qle(&format!("run {network} --in-process --json")).json(0);
        assert_eq!(
            (&report["directed"], &report["links"]),
            (&json!(false), &json!(2)),
            "{network}"
        );
    }
}

#[test]
fn an_encoding_is_detected_and_a_packed_file_is_named() {
    let folder = folder_with(&[]);
    let read = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        qle_in(folder.path(), &format!("topology {name}"))
    };
    // Tokyo and Osaka in Shift-JIS.
    assert_mentions(&read("n.csv", b"\x93\x8c\x8b\x9e,\x91\xe5\x8d\xe3").stdout, &["東京 -- 大阪"]);
    assert_mentions(&read("n.csv", b"Z\xfcrich,\x93O\x92Hare\x94").stdout, &["Zürich -- “O’Hare”"]);
    read("n.gz", b"\x1f\x8b\x08\0\0").assert_error(2, &["gzip", "gunzip"]);
    read("n.brite", b"Topology: ( 2 Nodes, 1 Edges )\nModel ( 2 ): 2\n\n0 1")
        .assert_error(2, &["BRITE"]);
}

use std::path::{Path, PathBuf};

use crate::harness::*;

/// Real files, which are kept beside the repository and not in it.
fn real_files() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/topologies")
}

#[test]
#[ignore = "needs the folder of real network files"]
fn real_files_read_as_expected() {
    let folder = real_files();
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    for row in table.lines().skip(1) {
        let cells: Vec<_> = row.split('\t').collect();
        let flag = if cells[5].contains("read it with --directed") { "--directed" } else { "" };
        let facts = qle_in(&folder, &format!("topology {} {flag} --json", cells[0])).json(0);
        assert_eq!(
            ["directed", "parties", "links", "connected"].map(|key| facts[key].to_string()),
            cells[1..5],
            "{row}"
        );
    }
    let notes = qle_in(&folder, "topology Interoute.graphml").stderr;
    assert_eq!(notes, "note: parallel edges merged: 10\nnote: self-loops dropped: 2\n");
}

#[test]
#[ignore = "needs the folder of real network files"]
fn a_real_sequence_network_has_its_lengths() {
    let report = qle_in(&real_files(), "run starlight.json --in-process --json").json(0);
    let links = report["runtime"]["per_link"].as_array().unwrap();
    let lengths = Vec::from_iter(links.iter().map(|link| link["km"].as_f64().unwrap()));
    assert_eq!(lengths, [20.0, 16.0, 2.0, 66.0, 54.0, 42.0, 2.0, 53.0, 41.8, 0.1]);
}

fn assert_real_backbones_elect(algorithm: &str) {
    let folder = real_files();
    for file in ["Geant2012.graphml", "germany50.gml", "Surfnet.gml", "Interoute.graphml"] {
        let report = qle_in(
            &folder,
            &format!("run --topology {file} --algorithm {algorithm} --seed 1 --in-process --json"),
        )
        .json(0);
        assert_eq!((&report["verdict"], &report["dirty_qubits"]), (&"elected".into(), &0.into()));
    }
}

#[test]
#[ignore = "needs the folder of real network files"]
fn algorithm_1_elects_on_real_backbones() {
    assert_real_backbones_elect("quantum-1");
}

#[test]
#[ignore = "needs the folder of real network files"]
fn algorithm_2_elects_on_real_backbones() {
    assert_real_backbones_elect("quantum-2");
}

#[test]
fn a_network_in_parts_is_refused_unless_the_largest_is_asked_for() {
    let folder = folder_with(&[
        ("nets/n.csv", "\u{feff}Source,Target\r\nx,y\r\na,b\r\nb,c\r\n"),
        ("nets/s.yaml", "topology: n.csv\nlargest_component: yes"),
    ]);
    qle_in(folder.path(), "run --topology nets/n.csv")
        .assert_error(2, &["components have 3, 2 parties", "--largest-component"]);
    assert_eq!(qle_in(folder.path(), "deploy compose nets/s.yaml --out d").code, Some(0));
    for scenario in ["nets/n.csv --largest-component", "nets/s.yaml", "d/scenario.yaml"] {
        let outcome = qle_in(folder.path(), &format!("run {scenario} --in-process --json"));
        assert_eq!(outcome.json(0)["labels"], serde_json::json!(["a", "b", "c"]));
        assert_mentions(&outcome.stderr, &["3 of the 5 parties"]);
    }
}

#[test]
fn what_is_written_reads_back_with_its_ports_labels_and_positions() {
    let gml = "graph [ node [ id 4 label \"a&quot;\\ [é\" x 1.5 y -2 ] node [ id 9 label \"no\" ] node [ id 2 label \"no\" ] edge [ source 9 target 4 ] edge [ source 2 target 4 ] ]";
    let folder = folder_with(&[("misnamed.txt", gml)]);
    for network in [
        "misnamed.txt",
        "torus:3x3 --ports shuffled",
        "random-directed:7 --ports shuffled",
        "ring:1",
    ] {
        let written = |from: &str, to: &str| {
            assert_eq!(
                qle_in(folder.path(), &format!("topology {from} --seed 3 --out {to}")).code,
                Some(0)
            );
            std::fs::read_to_string(folder.path().join(to)).unwrap()
        };
        let expected = written(network, "first.yaml");
        for file in ["n.yaml", "n.dot", "n.graphml"] {
            written(network, file);
            assert_eq!(written(file, "again.yaml"), expected, "{network} {file}");
        }
    }
}

#[test]
fn a_large_scenario_is_written_only_if_it_reads_back() {
    let pairs = (0..300).flat_map(|a| (0..a).map(move |b| format!("{a},{b},{}\n", 300 * a + b)));
    let folder = folder_with(&[("n.csv", &format!("from,to,km\n{}", String::from_iter(pairs)))]);
    let qle = |line: &str| qle_in(folder.path(), line);
    assert_eq!(qle("topology n.csv --out n.yaml").code, Some(0));
    assert_eq!(qle("topology n.yaml --json").json(0)["links"], 44_850);
    qle("topology complete:1024 --out all.yaml").assert_error(2, &["16 MiB"]);
}

#[test]
fn a_broken_file_gets_its_name_and_line() {
    let folder = folder_with(&[
        ("n.gv", "graph {\n a -- \n}"),
        ("n.gml", "grph [\n node [ id 1 ] ]"),
        ("empty.csv", ""),
        ("big.txt", &"1 2\n".repeat(5 << 20)),
    ]);
    let cases: [(_, &[_]); 4] = [
        ("n.gv", &["n.gv, line 3", "expected"]),
        ("n.gml", &["n.gml, line 1", "`graph [`"]),
        ("empty.csv", &["empty"]),
        ("big.txt", &["16 MiB"]),
    ];
    for (file, words) in cases {
        qle_in(folder.path(), &format!("topology {file}")).assert_error(2, words);
    }
    qle("topology ring:3 --out n.png").assert_error(2, &[".graphml"]);
}

use serde_json::json;

use crate::harness::*;

#[test]
fn a_file_means_what_its_flags_do_and_a_flag_overrides_it() {
    let yaml =
        "format: 1\ntopology: random:6\nports: shuffled\nbound: 7\nseed: 9\noutcomes: prefer-one\n";
    let flags = "--topology random:6 --ports shuffled --bound 7 --seed 9 --outcomes prefer-one";
    let from_file = without_runtime(run_yaml(yaml, "--json --in-process").json(0));
    assert_eq!(
        from_file,
        without_runtime(qle(&format!("run --json --in-process {flags}")).json(0))
    );

    let overridden = run_yaml(yaml, "--json --in-process --topology ring:3 --seed 2").json(0);
    assert_eq!([&overridden["parties"], &overridden["seed"], &overridden["bound"]], [3, 2, 7]);
}

#[test]
fn links_are_listed_by_seat_or_by_name_with_ports_if_wished() {
    let by_seat =
        "topology:\n- [0, 1]\n- {from: 1, to: 2, from-port: 1}\n- {from: 2, to: 0, to_port: 2}\n";
    let report = run_yaml(by_seat, "--json").json(0);
    assert_eq!([&report["parties"], &report["links"]], [3, 3]);

    let by_name = "Topology: [[no, 1.10], [1.10, 1.1], [1.1, Zürich]]";
    assert_eq!(
        run_yaml(by_name, "--json").json(0)["labels"],
        json!(["no", "1.10", "1.1", "Zürich"])
    );
    assert_eq!(run_yaml("topology: {parties: 1}", "--json").json(0)["leaders"], json!([0]));
}

#[test]
fn a_topology_file_is_found_beside_its_scenario() {
    let folder =
        folder_with(&[("a/s.yaml", "topology: net.yaml"), ("a/net.yaml", "topology: [[0, 1]]")]);
    for line in ["run a/s.yaml", "run --topology a/net.yaml"] {
        assert_eq!(
            qle_in(folder.path(), &format!("{line} --json --in-process")).json(0)["parties"],
            2
        );
    }
}

#[test]
fn a_scenario_pasted_from_a_web_page_is_read() {
    let pasted = "```yaml\ntopology:\u{a0}ring:3\n```\n";
    assert_eq!(run_yaml(pasted, "--json --in-process").json(0)["parties"], 3);
}

#[test]
fn a_file_gives_directed_links_and_inputs() {
    let yaml = "directed: true\nalgorithm: tally\ninputs: [1, 0, 1]\ntopology: [[0, 1], [1, 0], [1, 2], [2, 0]]";
    let report = run_yaml(yaml, "--json").json(0);
    assert_eq!(
        json!([report["directed"], report["links"], report["outputs"][1]["ones"]]),
        json!([true, 4, 2])
    );
}

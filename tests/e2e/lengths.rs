//! The lengths that a network file gives its links.

use std::path::Path;

use serde_json::{Value, json};

use crate::harness::*;

const TRIANGLE: &str = "from,to,km\na,b,200\nb,c,0.125\nc,a,1000\n";

/// Each link of a run, as the names of its ends and its length.
#[track_caller]
fn lengths(folder: &Path, scenario: &str) -> Value {
    let report = qle_in(folder, &format!("run {scenario} --in-process --json")).json(0);
    let name = |seat: &Value| &report["labels"][seat.as_u64().unwrap() as usize];
    let links = report["runtime"]["per_link"].as_array().unwrap().iter();
    links.map(|link| json!([name(&link["from"]), name(&link["to"]), link["km"]])).collect()
}

#[test]
fn lengths_take_time_and_are_written_in_every_format() {
    let folder = folder_with(&[("n.csv", TRIANGLE), ("pair.csv", "from,to,km\na,b,2000\n")]);
    let folder = folder.path();
    let expected = json!([["a", "b", 200.0], ["b", "c", 0.125], ["c", "a", 1000.0]]);
    for file in ["n.yaml", "n.dot", "n.graphml"] {
        assert_eq!(qle_in(folder, &format!("topology n.csv --out {file}")).code, Some(0));
        assert_eq!(lengths(folder, file), expected, "{file}");
    }
    // Three rounds, each of 10 ms.
    let report = qle_in(folder, "run pair.csv --in-process --json").json(0);
    assert_eq!(json!([report["rounds"], report["runtime"]["emulated_s"]]), json!([3, 0.03]));
}

#[test]
fn lengths_stay_with_their_links_when_the_network_is_changed() {
    let dot = "digraph { x -> y [km=9]; a -> b; b -> a [km=3]; a -> b; b -> c [km=4]; c -> b [km=4]; c -> d }";
    let folder = folder_with(&[("n.dot", dot)]);
    let flags = "n.dot --two-way --largest-component --ports shuffled --link-km 7";
    let expected = json!([["a", "b", 3.0], ["b", "c", 4.0], ["c", "d", 7.0]]);
    assert_eq!(lengths(folder.path(), flags), expected);
    assert_eq!(qle_in(folder.path(), &format!("deploy compose {flags} --out d")).code, Some(0));
    assert_eq!(lengths(folder.path(), "d/scenario.yaml"), expected);
}

#[test]
fn a_two_way_link_cannot_have_a_length_for_each_direction() {
    let listing = "topology: [{from: a, to: b, km: 3}, {from: b, to: a, km: 5}]\ndirected: on";
    let folder = folder_with(&[("n.csv", "from,to,km\na,b,3\nb,a,5\n"), ("s.yaml", listing)]);
    let folder = folder.path();
    let conflict = "has two lengths: 3 km, and 5 km";
    qle_in(folder, "run n.csv").assert_error(2, &["n.csv", "`a` to `b`", conflict]);
    qle_in(folder, "run s.yaml --two-way").assert_error(2, &["party 0 (a) to party 1", conflict]);
    let directed = lengths(folder, "n.csv --directed --algorithm quantum-2");
    assert_eq!(directed, json!([["a", "b", 3.0], ["b", "a", 5.0]]));
}

#[test]
fn a_link_km_that_affects_no_link_is_refused_unless_a_file_has_it() {
    let folder = folder_with(&[("n.csv", TRIANGLE), ("s.yaml", "topology: n.csv\nlink-km: 50")]);
    let folder = folder.path();
    for line in [
        "run n.csv --link-km 50",
        "run s.yaml --link-km 50",
        "verify n.csv --link-km geo",
        "sweep n.csv --vary link-km=1,2",
    ] {
        qle_in(folder, line).assert_error(2, &["--link-km affects no link", "try: leaving it out"]);
    }
    assert_eq!(lengths(folder, "s.yaml"), lengths(folder, "n.csv"));
    let sweep = qle_in(folder, "sweep s.yaml --fault erase:p=1 --runs 2 --results r --json");
    assert_mentions(&sweep.stderr, &["warning: `link-km` has no effect"]);
    let rows = sweep.json(0);
    let replay = rows["rows"][0]["replay"].as_str().unwrap().strip_prefix("qle ").unwrap();
    assert_eq!(qle_in(folder, &format!("{replay} --json")).json(1)["verdict"], "aborted");
    assert_eq!(qle_in(folder, "deploy compose s.yaml --out d").code, Some(0));
    assert_eq!(lengths(folder, "d/scenario.yaml"), lengths(folder, "n.csv"));
}

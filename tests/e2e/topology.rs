use serde_json::json;

use crate::harness::*;

#[test]
fn networks_have_their_known_diameters_and_view_classes() {
    let known = [
        ("ring:1", 0, 1),
        ("ring:7", 3, 1),
        ("path:5", 4, 5),
        ("torus:3x3", 2, 1),
        ("directed-ring:5", 4, 1),
        ("petersen", 2, 1),
        ("star:4", 2, 4),
        ("path:2", 1, 1),
    ];
    for (network, diameter, classes) in known {
        let facts = qle(&format!("topology {network} --json")).json(0);
        assert_eq!([&facts["diameter"], &facts["view_classes"]], [diameter, classes], "{network}");
    }
    assert_mentions(
        &qle("topology ring:6").stdout,
        &["no deterministic election", "6 parties share"],
    );
    assert_mentions(
        &qle("topology examples/abilene.yaml").stdout,
        &["14, two-way", "all views differ"],
    );
}

#[test]
fn a_network_that_run_refuses_is_still_described() {
    let folder = folder_with(&[("net.yaml", "topology: [[0, 1], [1, 2]]")]);
    let expected = json!({
        "format": 1, "parties": 3, "links": 2, "directed": true, "connected": false,
        "diameter": null, "components": [1, 1, 1],
        "view_classes": 3, "deterministic_election": false,
    });
    assert_eq!(qle_in(folder.path(), "topology net.yaml --directed --json").json(0), expected);
}

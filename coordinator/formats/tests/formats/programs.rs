//! The files that Gephi, Pajek, Cytoscape, SciPy, yEd and Python save.

use crate::{assert_read, assert_refused, read, sketch};

pub const CASES: &[(&str, &str, &str)] = &[
    // GEXF
    (
        "",
        r#"<gexf><graph defaultedgetype="directed"><nodes><node id="g"><nodes><node id="a" label="A"/></nodes></node><node id="b" pid="h"/><node id="h"/><node id="c"/></nodes><edges><edge source="a" target="b"/><edge source="b" target="c" type="mutual"/></edges></graph></gexf>"#,
        "a=A b c | a>b b>c c>b",
    ),
    // Pajek
    (
        "",
        "% x\n*Network n\n*Vertices 3\n2 \"New York\" 0.1 0.2\n*Arcs\n*Edges\n1 2 5\n3 2",
        "1 2=New York 3 | 1-2 3-2",
    ),
    ("", "*Vertices 3\n*Arcs :1 \"likes\"\n1 2\n*Edgeslist\n3 1 2", "1 2 3 | 1>2 3>1 1>3 3>2 2>3"),
    ("", "*Vertices 2\n*Matrix\n0 1\n0\n0\n*Partition p\n*Vertices 2\n1\n2", "1 2 | 1>2"),
    ("", "*Vertices 3 1\n*Matrix\n1 1", "1 2 3 | 1-2 1-3"),
    // Matrix Market
    (
        "",
        "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 0.5\n2 3 0\n3 1 1",
        "1 2 3 | 1>2 3>1",
    ),
    ("", "%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2", "1 2 3 | 2-1 3-2"),
    ("", "%%MatrixMarket matrix array real general\n2 2\n0\n1\n0\n0", "1 2 | 2>1"),
    ("", "%%MatrixMarket matrix array real symmetric\n3 3\n0\n0\n1\n0\n1\n0", "1 2 3 | 3-1 3-2"),
    ("", "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 1.0D+00", "1 2 | 2-1"),
    // Cytoscape
    (
        "",
        r#"{"format_version": "1.0", "elements": {"nodes": [{"data": {"id": "61", "name": "A"}}, {"data": {"id": "62"}}], "edges": [{"data": {"id": "63", "source": "62", "target": "61"}}]}}"#,
        "61=A 62 | 62-61",
    ),
    (
        "",
        r#"[{"data": {"source": "a", "target": "b"}}, {"data": {"id": "a", "parent": "g"}}, {"data": {"id": "b"}}, {"data": {"id": "g"}}]"#,
        "a b | a-b",
    ),
    // Python
    (
        "",
        r#"{"nodes": [{"id": "NaN\"", "pos": [NaN, -Infinity]}, {"id": "NaN"}], "links": []}"#,
        "NaN\" NaN |",
    ),
    ("", r#"{"nodes": [{"id": 1}, {"id": 2}], "adjacency": [[{"id": 2}], []]}"#, "1 2 | 1-2"),
    ("", r#"{"edges": [[0, 1], [1, 2]]}"#, "0 1 2 | 0-1 1-2"),
    ("", r#"{"a": {"b": 3, "c": 4}, "b": {"c": {}}, "c": {}}"#, "a b c | a-b a-c b-c"),
    ("", r#"{"a": [" b "], "b": []}"#, "a b | a-b"),
    // yEd's GML
    (
        "",
        "Creator \"yFiles\" graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 graphics [ fill \"#000000\" ] ] ]",
        "0 1 | 0-1",
    ),
];

#[test]
fn each_program_s_file_is_read_right() {
    assert_read(CASES);
}

#[test]
fn a_drawn_edge_runs_as_its_arrowheads_show() {
    for (source, target, expected) in [
        ("none", "none", "a-b"),
        ("none", "standard", "a>b"),
        ("delta", "none", "b>a"),
        ("standard", "standard", "a-b"),
    ] {
        let text = format!(
            r#"<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/><edge source="a" target="b"><data key="d"><y:Arrows source="{source}" target="{target}"/></data></edge></graph></graphml>"#
        );
        assert_eq!(sketch(&read(&text).unwrap()), format!("a b | {expected}"));
    }
}

#[test]
fn a_file_that_is_cut_short_or_too_large_is_refused() {
    let market = |rest: &str| format!("%%MatrixMarket matrix coordinate real general\n{rest}");
    assert_refused(&[
        ("", &market("3 3 2\n1 2 1"), 3, "expected 2"),
        ("", &market("3 3 1\n1 2 1\n2 3 1"), 4, "too many"),
        ("", &market("3 3 1\n0 2 1"), 3, "1 to 3"),
        ("", &market("3 3 2\n1 2 1\n2 3"), 4, "no value"),
        ("", &market("3 4 0"), 2, "square"),
        ("", &market("99999999999 99999999999 0"), 2, "1,024"),
        ("", "*Vertices 99999999999", 1, "1,024"),
        ("", "*Vertices 2\n*Edges\n1 3", 3, "from 1 to 2"),
        ("", "*Vertices 2\n1 a\n2 b\n1 2", 4, "`*Edges`"),
        ("", "*Vertices 2\n*Matrix\n0 1 1", 3, "2 rows of 2"),
        ("", "*Vertices 2\n*Edges\n*Vertices 2", 3, "second network"),
        (
            "",
            "<gexf><graph><edge source='a' target='b'/></graph></gexf>",
            1,
            "`a`; expected the id",
        ),
        ("", "<gexf><graph>\n<node id='a'/>", 2, "`</gexf>`"),
        ("", &format!("<gexf>{}", "<a>".repeat(99)), 1, "64 levels"),
        ("cytoscape", &format!("{{\"elements\": {}", "[".repeat(99)), 1, "64 levels"),
        (
            "",
            "{\"x\": [NaN, NaN, NaN, NaN, NaN, NaN], \"nodes\": [], \"links\": [[1,\n2\n]]}",
            1,
            "`1`",
        ),
    ]);
}

#[test]
fn a_node_without_a_coordinate_takes_the_default_of_its_attribute() {
    let graphml = r#"<graphml><key id="d" for="node" attr.name="lat"><default>52</default></key><key id="e" for="edge" attr.name="lon"><default>9</default></key><graph><node id="a"><data key="lon">4</data></node><node id="b"><data key="d">7</data><data key="lon">5</data></node><node id="c"/></graph></graphml>"#;
    let places = Vec::from_iter(read(graphml).unwrap().nodes.iter().map(|node| node.place));
    assert_eq!(places, [Some([4.0, 52.0]), Some([5.0, 7.0]), None]);
}

//! The lengths of links.

use crate::{assert_refused, read, read_with};

/// Each case is a text and its edges, as in `a-b=5 b-c`.
#[track_caller]
fn assert_lengths(hint: &str, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let graph = read_with(hint, text).unwrap_or_else(|error| panic!("{text}: {error:?}"));
        let edges = graph.edges.iter().map(|edge| {
            let ends = edge.ends.map(|end| &*graph.nodes[end].id).join("-");
            edge.km.map_or(ends.clone(), |km| format!("{ends}={km}"))
        });
        assert_eq!(Vec::from_iter(edges).join(" "), *expected, "{text}");
    }
}

/// A table with this title for its third column, and these values for its two links.
fn table(title: &str, [first, second]: [&str; 2]) -> String {
    format!("from;to;{title}\na;b;{first}\nb;c;{second}\n")
}

#[test]
fn a_name_that_states_a_unit_gives_lengths() {
    let in_km = ["km", "KM", "length_km", "Distance (km)", "lengthKm", "Fibre length in km"];
    for title in in_km.into_iter().chain(["dist [km]", "Kilometers", "km_length", "cable-km"]) {
        assert_lengths("", &[(&table(title, ["12.5", "300"]), "a-b=12.5 b-c=300")]);
    }
    for title in ["length_m", "Distance (m)", "metres"] {
        assert_lengths("", &[(&table(title, ["41800", "100"]), "a-b=41.8 b-c=0.1")]);
    }
    assert_lengths("", &[(&table("Miles", ["1", "2"]), "a-b=1.609344 b-c=3.218688")]);
    assert_lengths(
        "",
        &[("from,to,miles,km,length_m\na,b,6,10,10040\nb,c,1,,", "a-b=10 b-c=1.609344")],
    );
}

#[test]
fn another_name_gives_no_length_and_a_note_if_it_might_have() {
    let unclear = ["distance", "Length", "dist", "Länge (km)", "length_ft", "start_km"];
    let unrelated = ["weight", "len", "m", "dB/km", "cost_per_km", "dist_min", "kmh"];
    for title in unclear.into_iter().chain(unrelated) {
        let graph = read(&table(title, ["12", "-30"])).unwrap();
        assert!(graph.edges.iter().all(|edge| edge.km.is_none()), "{title}");
        let has_note = graph.notes.iter().any(|note| note.contains("name it `km`"));
        assert_eq!(has_note, unclear.contains(&title), "{title}");
    }
    assert_eq!(read("from,to,km,length\na,b,1,2\nb,c,3,4").unwrap().notes, [""; 0]);
}

#[test]
fn a_title_that_mentions_km_gets_a_note_if_no_column_has_that_name() {
    for title in ["# distances in km", "Site A  Site B  km"] {
        let notes = read(&format!("{title}\na b 5\nb c 6\nc a 7")).unwrap().notes;
        assert!(notes.iter().any(|note| note.contains("no lengths are read")), "{notes:?}");
    }
}

#[test]
fn numbers_are_read_as_people_write_them() {
    for (written, km) in [
        ("1,5", "1.5"),
        ("0,125", "0.125"),
        ("1234,567", "1234.567"),
        ("1.234", "1.234"),
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1,234,567", "1234567"),
        ("1\u{a0}234,5", "1234.5"),
        ("1'234", "1234"),
        ("1.5E+03", "1500"),
        ("12 km", "12"),
        ("2.5 # measured", "2.5"),
    ] {
        assert_lengths("", &[(&table("km", [written, "7"]), &format!("a-b={km} b-c=7"))]);
    }
    for unknown in ["", "NA", "nan", "-"] {
        assert_lengths("--no-link never", &[(&table("km", [unknown, "0"]), "a-b b-c=0")]);
    }
    assert_lengths("", &[(&table("km", ["", "7"]), "a-b b-c=7")]);
}

#[test]
fn tables_give_lengths() {
    let both = "a-b=5 b-c=2.5";
    assert_lengths(
        "",
        &[
            ("km,source,target\n5,a,b\n2.5,b,c", both),
            (",source,target,km\n0,a,b,5\n1,b,c,2.5", both),
            ("source,target,km\n0,a,b,5\n1,b,c,2.5", both),
            ("from to Distance (km)\na b 5\nb c 2.5", both),
            ("# from to km\na b 5\nb c 2.5", both),
            ("# sorted by km\na b 5\nb c 2.5", "a-b b-c"),
            ("| from | to | km |\n|---|---|---|\n| a | b | 5 |\n| b | c | 2.5 |", both),
            ("from,to,km\na,b,5\nb,c,\"2,5\"", both),
            (
                "a b {'km': 5}\nb c {'note': 'km: 1, }', 'x': {'km': 9}, 'km': np.float64(2.5)}",
                both,
            ),
            ("a,b,{'w': 1, 'km': '5'}\nb,c,{}", "a-b=5 b-c"),
            ("a 1\nb {'km': 5}\nb 1\nc {'km': 2.5}\nc 0", both),
            ("km,a,b,c\na,0,5,0\nb,5,0,2.5\nc,0,2.5,0", "a-b=5 b-a=5 b-c=2.5 c-b=2.5"),
        ],
    );
    assert_lengths("--no-link down", &[("from,to,km\na,b,5\nb,c,2.5\nc,a,down", both)]);
}

#[test]
fn dot_gives_lengths_to_chains_and_keeps_defaults_in_their_block() {
    assert_lengths(
        "",
        &[
            (
                "graph { a -- b -- c [km=5]; c -- {d e} [KM=\"2.5\"] }",
                "a-b=5 b-c=5 c-d=2.5 c-e=2.5",
            ),
            (
                "graph { a -- b; edge [km=5]; edge [color=red]; b -- c; c -- d [km=1]; d -- e [km=\"\"] }",
                "a-b b-c=5 c-d=1 d-e",
            ),
            (
                "graph { edge [km=5]; subgraph s { a -- b; edge [km=1]; b -- c } c -- d; subgraph s { d -- e } }",
                "a-b=5 b-c=1 c-d=5 d-e=1",
            ),
            ("graph { node [km=x]; a [km=y]; a -- b [][len=2] }", "a-b"),
        ],
    );
}

#[test]
fn xml_gives_lengths_and_their_defaults() {
    let nodes = r#"<node id="a"/><node id="b"/><node id="c"/>"#;
    for owner in ["edge", "all"] {
        let graphml = format!(
            r#"<graphml><key id="d0" for="{owner}" attr.name="km"><default>7</default></key>
            <key id="d1" for="node" attr.name="km"><default>x</default></key><graph>{nodes}
            <edge source="a" target="b"><data key="d0">2.5</data></edge><edge source="b" target="c"/>
            <edge source="c" target="a"><data key="d0"/></edge></graph></graphml>"#
        );
        assert_lengths("", &[(&graphml, "a-b=2.5 b-c=7 c-a")]);
    }
    let gexf = format!(
        r#"<gexf><graph><attributes class="edge"><attribute id="0" title="km"><default>7</default>
        </attribute></attributes><attributes class="node"><attribute id="0" title="lat"/></attributes>
        <nodes>{nodes}</nodes><edges><edge source="a" target="b"><attvalues>
        <attvalue for="0" value="2.5"/></attvalues></edge><edge source="b" target="c"/></edges></graph></gexf>"#
    );
    assert_lengths("", &[(&gexf, "a-b=2.5 b-c=7")]);
}

#[test]
fn gml_pajek_and_json_give_lengths() {
    let yed = "Creator \"yFiles\" graph [ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ]
        edge [ source 1 target 2 km 5 graphics [ sourceArrow \"standard\" ] ]
        edge [ source 2 target 3 km 2.5 graphics [ fill \"#000\" ] ] ]";
    assert_lengths(
        "",
        &[
            (
                "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 km 1.E-05 ] ]",
                "1-2=0.00001",
            ),
            (yed, "2-1=5 2-3=2.5 3-2=2.5"),
            ("*Vertices 3\n*Edges\n1 2 1.0 l \"km 9\" km 5\n2 3 4", "1-2=5 2-3"),
            (
                r#"{"links": [{"source": "a", "target": "b", "km": 5}, {"source": "b", "target": "c", "km": NaN}]}"#,
                "a-b=5 b-c",
            ),
            (r#"{"edges": [{"source": "a", "target": "b", "attributes": {"km": "5"}}]}"#, "a-b=5"),
            (r#"[["a", "b", {"km": 5}], ["b", "c", {}]]"#, "a-b=5 b-c"),
            (r#"[["a", "b", 0, {"km": 5}], ["b", "c", 0, {"km": 1}]]"#, "a-b=5 b-c=1"),
            (r#"[["from", "to", "km"], ["a", "b", 5], ["b", "c", null]]"#, "a-b=5 b-c"),
            (r#"{"a": {"b": {"0": {"km": 5}}}, "b": {"a": {}}}"#, "a-b=5 b-a"),
        ],
    );
}

fn sequence(links: &str) -> String {
    let nodes = r#"[{"name": "a"}, {"name": "b"}, {"name": "m", "type": "BSMNode"}]"#;
    format!("{{\"nodes\": {nodes},\n{links}}}")
}

#[test]
fn sequence_gives_metres_and_a_link_is_as_long_as_its_two_halves() {
    let connection = r#""qconnections": [{"node1": "a", "node2": "b", "distance": 41800}],
        "cconnections": [{"node1": "a", "node2": "b", "distance": 5}]"#;
    let halves = r#""qchannels": [{"source": "a", "destination": "m", "distance": 100},
        {"source": "b", "destination": "m", "distance": 200.0}]"#;
    assert_lengths("", &[(&sequence(connection), "a-b=41.8"), (&sequence(halves), "a-b=0.3")]);
    assert_refused(&[
        ("", &sequence(&halves.replace("200.0", "null")), 3, "only one of the two channels"),
        ("", &sequence(&halves.replace("200.0", "-1")), 3, "in metres cannot be `-1`"),
    ]);
}

#[test]
fn parallel_edges_share_one_length() {
    assert_lengths(
        "",
        &[(
            "graph { a -- b; a -- b [km=5]; a -- b [km=5.0]; a -- a [km=1]; a -- a [km=2] }",
            "a-b=5",
        )],
    );
    assert_refused(&[
        ("", "from,to,km\na,b,5\nb,c,1\na,b,6", 4, "lengths are 5 km and 6 km"),
        ("", "graph {\na -- b [km=5]\na -- b [km=6] }", 3, "lengths are 5 km and 6 km"),
        ("", "*Vertices 2\n*Edges\n1 2 1 km 5\n*Arcs\n2 1 1 km 6", 5, "6 km and 5 km"),
        ("", "from,to,km,fibre_km\na,b,5,6\nb,c,1,1", 2, "renaming `fibre_km`"),
    ]);
}

#[test]
fn a_bad_length_is_refused_with_its_line() {
    for bad in ["-3", "far", "5 m", "1,2,3", "12 34", "1e999", "10-20", "true"] {
        assert_refused(&[("", &table("km", ["7", bad]), 3, &format!("km cannot be `{bad}`"))]);
    }
    assert_refused(&[
        ("", "from,to,km\na,b,7\nb,c,5\nc,a,-1", 4, "--no-link -1"),
        ("", &table("km", ["7", "1e11"]), 3, "cannot be 1e11 km long"),
        ("", &table("km", ["7", "1,234"]), 3, "could be 1.234 or 1234"),
        ("", &table("km", ["1.234", "7,5"]), 2, "another length has a decimal comma"),
        ("", "from,to,km\na,b,7\nb,c,1,5\nc,a,2", 3, "same fields as the header"),
        ("", "a b {'km': 1}\nb c {'km': -1}", 2, "cannot be `-1`"),
        ("", "graph {\na -- b [km=1,5] }", 2, "`5` follows a length"),
        ("", "graph {\nedge [km=far]\na -- b }", 2, "cannot be `far`"),
        ("", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2\nkm -1 ] ]", 2, "`-1`"),
        (
            "",
            "<graphml><graph><edge source='a' target='b'>\n<data key='km'>x</data></edge></graph></graphml>",
            2,
            "`x`",
        ),
        ("", "[{\"from\": 1, \"to\": 2,\n\"km\": [1]}]", 2, "cannot be `[1]`"),
        ("", "[[\"from\", \"to\", \"km\"],\n[1, 2, 3],\n[2, 3, -4]]", 3, "cannot be `-4`"),
    ]);
}

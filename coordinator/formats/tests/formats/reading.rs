//! Formats that are recognized by their content, and properties that hold for all formats.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use qle_formats::{Edge, Format, Graph, Hints, Node, to_dot, to_graphml};

use crate::{advised_flags, doubts, hints_of, programs, read, read_with, sketch, tables};

const CASES: &[(&str, &str)] = &[
    // GML
    (
        "graph [ node [id 1] node [id 2] edge [source 1 target 2] edge [source 1 target 2] ]",
        "1 2 | 1-2",
    ),
    (
        "Creator \"x\"\nGRAPH [\n node [ id 7 label A ]\n Node [\n  id 3\n  label New York\n ]\n node [ id 5 label \"A\" ] ]",
        "7=A 3=New York 5=A |",
    ),
    ("graph [ node [ id 1 label \"東京 &amp; K&#246;ln &eacute;\" ] ]", "1=東京 & Köln é |"),
    (
        "# note\ngraph [ directed 1 stats [ node [ id 9 ] ] edge [ source 2 target 1 style [ source 5 ] ] node [ id 1 inner [ id 4 label \"]\" ] ] node [ id 2 ] ]",
        "1 2 | 2>1",
    ),
    // GraphML
    (
        r#"<graphml><graph edgedefault="undirected"><node id="g"><graph><node id="g::a"/><node id="g::b"/></graph></node><edge source="g::a" target="g::b"/></graph></graphml>"#,
        "g::a g::b | g::a-g::b",
    ),
    (
        r#"<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml><graph><node id="n0"><data key="d6"><y:ShapeNode><y:NodeLabel>R &amp; D<y:LabelModel>no</y:LabelModel></y:NodeLabel></y:ShapeNode></data></node></graph></graphml>"#,
        "n0=R & D |",
    ),
    (
        r#"<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b" directed="true"/><edge source="b" target="c"/></graph></graphml>"#,
        "a b c | a>b b>c c>b",
    ),
    // DOT
    (
        "strict Graph { NODE [shape=box]; edge [a=b] graph [c=d] rankdir=LR; a -- b -- c }",
        "a b c | a-b b-c",
    ),
    (
        "digraph g { a:p:n -> {b; c} -> subgraph s { d } /* x -> y */ // z\n # w\n subgraph s { e } -> a }",
        "a b c d e | a>b a>c b>d c>d d>a e>a",
    ),
    (
        "graph { \"node\" -- \"a\\\"b\"; \"x\" + \"y\" [label=\"one\\ntwo\"]; z [label=<<b>Zed</b>>]; -1.5 }",
        "node a\"b xy=one two z=Zed -1.5 | node-a\"b",
    ),
    // Edge lists
    ("# c\n10 500\n500 7\n", "10 500 7 | 10-500 500-7"),
    ("a b {'colour': '#f00', 'w': 1}\nb c # d e\n#c d\n", "a b c | a-b b-c"),
    ("3\n2\n1 2 9\n2 3 9", "1 2 3 | 1-2 2-3"),
    ("3 3\n0 1\n1 2\n2 0", "0 1 2 | 0-1 1-2 2-0"),
    ("My network\n1 2 0,5\n2 3 1,5", "1 2 3 | 1-2 2-3"),
    ("(0, 0) (0, 1) {}\n", "0, 0 0, 1 | 0, 0-0, 1"),
    ("# FromNodeId\tToNodeId\n1\t2\n2\t3\n", "1 2 3 | 1-2 2-3"),
    // CSV
    ("Ko\u{308}ln,a\na,b\nb,Köln", "Köln a b | Köln-a a-b b-Köln"),
    ("Id,Target,Source,Type\n0,b,a,Directed\n1,c,b,Undirected\n", "a b c | a>b b>c c>b"),
    ("a,b\nb,c\n", "a b c | a-b b-c"),
    ("start,end\nend,x\n", "start end x | start-end end-x"),
    ("Links of 2024;;\n\n;;\nFROM;TO;km\n\"A; B\";C;1,5\n;;\nC;D;2", "A; B C D | A; B-C C-D"),
    ("sep=,\ncity,other,km\nA,B,3\nB,C,4\n", "A B C | A-B B-C"),
    ("left,right\n1.0,2.0\n2,3\n", "1 2 3 | 1-2 2-3"),
    (
        "New York\tSan Jose\nSan Jose\tRio\n",
        "New York San Jose Rio | New York-San Jose San Jose-Rio",
    ),
    // JSON
    (
        r#"{"directed": true, "nodes": [{"id": 5, "label": "E"}, {"id": 0}], "edges": [{"source": 0, "target": 5}]}"#,
        "5=E 0 | 0>5",
    ),
    (
        r#"{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]}"#,
        "a b | b-a",
    ),
    (r#"{"b": ["a"], "a": ["b"]}"#, "b a | b-a a-b"),
    (
        r#"{"default": {"nodes": {"A": {}, "B": {}, "C": {}}, "topology": null}}"#,
        "A B C | A-B A-C B-C",
    ),
    (
        r#"{"nodes": [{"name": "a"}, {"name": "m", "type": "BSMNode"}, {"name": "b"}], "qchannels": [{"source": "a", "destination": "m"}, {"source": "b", "destination": "m"}]}"#,
        "a b | a-b",
    ),
];

#[test]
fn each_kind_of_file_is_read_right() {
    let read = |text| read(text).map_or_else(|error| format!("{error:?}"), |graph| sketch(&graph));
    let wrong: Vec<_> = CASES
        .iter()
        .map(|(text, expected)| (text, read(text), expected))
        .filter(|(_, found, expected)| found != *expected)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn names_that_look_alike_are_refused() {
    for text in [
        "Bonn,a\na,bonn",
        "BONN,ULM\nUlm,Hof\nHof,Bonn",
        "1 2\n2E+00 1",
        "a,New York\na,NewYork",
        r#"{"a": ["A"]}"#,
    ] {
        assert!(read(text).unwrap_err().cause.contains("look alike"), "{text}");
    }
}

#[test]
fn a_broken_file_gets_its_line_and_what_was_expected() {
    let crowd: String = (0..2000).map(|node| format!("hub n{node}\n")).collect();
    let names: String = (0..1000).map(|node| format!("{node} ")).collect();
    let cases: &[(&str, usize, &str)] = &[
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", 3, "`2`; expected the id"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", 3, "each id once"),
        ("graph [\nnode [ id 1 ]", 2, "expected `]`"),
        (
            "<graphml><graph>\n<edge source='a' target='b'/></graph></graphml>",
            2,
            "`a`; expected the id",
        ),
        ("<graphml>\n<graph>\n</graphml>", 3, "broken XML"),
        ("<!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>", 1, "entities"),
        ("graph {\na -> b }", 2, "expected `--`"),
        ("graph { a }\ngraph { b }", 2, "one graph"),
        ("graph { r-1 -- r-2 }", 1, "quotes"),
        ("{\"nodes\": [],\n\"links\": [}", 2, "broken JSON"),
        ("{\"nodes\": [\"a\"], \"links\": [\n[\"a\", \"b\"]]}", 2, "`b`; expected the id"),
        ("1 2\n3\n", 2, "two ends"),
        ("a,b,\"x\nb,c,y\n", 1, "not closed"),
        ("4 3\n1 2\n2 3\n1 4", 1, "4 parties and 3 links, with --skip-rows 1"),
        ("Id,Label\n1,a\n", 1, "may be a header"),
        ("Source,Weight\na,1\n", 1, "may be a header"),
        ("1,2\n#N/A,3\n", 2, "two ends"),
        (&crowd, 1024, "1,024"),
        (&format!("graph [ {}", "a [ ".repeat(99)), 1, "64 levels"),
        (&format!("graph {}", "{".repeat(99)), 1, "64 levels"),
        (&format!("<graphml>{}", "<a>".repeat(99)), 1, "64 levels"),
        (&"[".repeat(99), 1, "64 levels"),
        (
            &format!("graph {{ subgraph s {{ {names} }} {} }}", "-- subgraph s {} ".repeat(9)),
            1,
            "expand",
        ),
    ];
    let mut wrong = Vec::new();
    for (text, line, words) in cases {
        let found = read(text).map(|graph| sketch(&graph));
        if !found.as_ref().is_err_and(|error| error.line == *line && error.cause.contains(words)) {
            wrong.push(format!("{:?}: {found:?}", format!("{text:.80}")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn any_graph() -> impl Strategy<Value = Graph> {
    let label = proptest::option::of("[a-zé東\"\\\\<>&;#{\\[]{1,6}");
    let position = proptest::option::of(prop::array::uniform2(-180.0..180.0));
    (
        prop::collection::vec((label, position), 2..9),
        prop::collection::btree_set((0..9_usize, 0..9_usize), 0..20),
        any::<bool>(),
    )
        .prop_map(|(nodes, more, directed)| {
            let n = nodes.len();
            let more = more.into_iter().filter(|&(a, b)| a.max(b) < n && a != b && a + 1 != b);
            let edges = (1..n).map(|b| (b - 1, b)).chain(more).zip(1..).map(|(ends, port)| Edge {
                ends: ends.into(),
                ports: Some([port, 1]),
                km: Some(f64::from(port) / 3.0),
            });
            let nodes = nodes.into_iter().enumerate().map(|(seat, (label, position))| Node {
                id: format!("n{}", 3 * seat),
                label,
                position,
                place: None,
            });
            Graph {
                nodes: nodes.collect(),
                edges: edges.collect(),
                directed: Some(directed),
                ..Graph::default()
            }
        })
}

/// Writes the graph's ids and edges in the formats that qle reads but does not write.
fn in_other_formats(graph: &Graph) -> [String; 6] {
    let nodes = |form: &str, between| {
        graph.nodes.iter().map(|node| form.replace('A', &node.id)).collect::<Vec<_>>().join(between)
    };
    let edge = |form: &str, edge: &Edge| {
        form.replace('A', &graph.nodes[edge.ends[0]].id).replace('B', &graph.nodes[edge.ends[1]].id)
    };
    let edges = |form: &str, between| {
        graph.edges.iter().map(|own| edge(form, own)).collect::<Vec<_>>().join(between)
    };
    [
        format!(
            "graph [ {} {} ]",
            nodes("node [ id \"A\" ]", "\n"),
            edges("edge [ source \"A\" target \"B\" ]", "\n")
        ),
        format!(
            "{{\"nodes\": [{}], \"links\": [{}]}}",
            nodes("{\"id\": \"A\"}", ","),
            edges("{\"source\": \"A\", \"target\": \"B\"}", ",")
        ),
        format!(
            "{{\"nodes\": [{}], \"qconnections\": [{}]}}",
            nodes("{\"name\": \"A\"}", ","),
            edges("{\"node1\": \"A\", \"node2\": \"B\"}", ",")
        ),
        edges("A B {}", "\n"),
        format!("Source,Target\n{}", edges("\"A\",B", "\n")),
        edges("A\tB\t1", "\n"),
    ]
}

fn samples() -> Vec<(&'static str, &'static str)> {
    let others = tables::CASES.iter().chain(programs::CASES).map(|&(hint, text, _)| (hint, text));
    CASES
        .iter()
        .map(|&(text, _)| ("", text))
        .chain(others)
        .chain(doubts::DOUBTFUL.iter().copied())
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_graph_written_in_each_format_reads_back_equal(graph in any_graph()) {
        for (text, format) in [(to_dot(&graph), Format::Dot), (to_graphml(&graph), Format::GraphMl)] {
            prop_assert_eq!(read(&text).unwrap(), Graph { format: Some(format), ..graph.clone() });
        }
        let ends = |graph: &Graph| Vec::from_iter(graph.edges.iter().map(|edge| edge.ends));
        for text in in_other_formats(&graph) {
            let found = read(&text).unwrap();
            prop_assert_eq!((found.nodes.len(), ends(&found)), (graph.nodes.len(), ends(&graph)));
        }
    }

    #[test]
    fn a_mutated_file_gives_an_error_or_a_sound_graph(
        (hint, text) in prop::sample::select(samples()),
        (other, _) in prop::sample::select(Format::NAMED),
        edits in prop::collection::vec((0..999_usize, 0..9_usize, "[ -~\n\té]{0,2}"), 1..5),
    ) {
        let mut chars: Vec<char> = text.chars().collect();
        for (place, removed, inserted) in edits {
            let start = place % (chars.len() + 1);
            chars.splice(start..chars.len().min(start + removed), inserted.chars());
        }
        let text = String::from_iter(chars);
        for hint in [hint, other] {
            match read_with(hint, &text) {
                Ok(Graph { nodes, edges, .. }) => {
                    let sound = |Edge { ends: [a, b], .. }: &Edge| a != b && *a.max(b) < nodes.len();
                    prop_assert!(edges.iter().all(sound));
                }
                Err(error) => {
                    let extension = String::from(hint.strip_prefix('.').unwrap_or_default());
                    for flags in advised_flags(&error) {
                        let hints = Hints { extension: extension.clone(), ..hints_of(&flags) };
                        prop_assert!(qle_formats::read(&text, &hints).is_ok(), "{text:?} {error:?}");
                    }
                }
            }
        }
    }
}

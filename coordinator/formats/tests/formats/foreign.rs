//! Unsupported formats, which are refused with an error that names them.

use crate::{read, sketch};

#[test]
fn each_is_named_without_its_extension_and_gets_a_way_out() {
    for (name, text) in [
        ("TGF", "1 North\n2 East\n#\n1 2 a road"),
        ("TGF", "1\n2\n#\n1 2"),
        ("LGL", "# a\nb\nc\n# b\nc"),
        ("LGL", "# 0\n1 2\n2 1\n# 1\n2 3"),
        ("LGL", "# hub\na 1.5\nb 2"),
        ("DIMACS", "c a ring\np edge 3 3\ne 1 2\ne 2 3\ne 3 1"),
        ("METIS", "% a ring\n4 4\n2 4\n1 3\n2 4\n1 3"),
        ("METIS", "3 2 1\n2 7\n1 7 3 9\n2 9"),
        ("Inet", "3 2\n0 10 20\n1 30 40\n2 50 60\n0 1 5\n1 2 5"),
        ("BRITE", "Topology: ( 2 Nodes, 1 Edges )\nModel ( 2 ): 2 100"),
        ("SNDlib", "?SNDlib native format; type: network\nNODES (\n A ( 1 1 )\n)"),
        ("SNDlib", "<network xmlns=\"http://sndlib.zib.de/network\"></network>"),
        ("Rocketfuel", "1 @Bonn,+DE + bb (1) -> <2> =r1 r0\n2 @Jena,+DE (1) -> <1> =r2 r0"),
        ("Mermaid", "```mermaid\n%% a path\nflowchart LR\n A[one] --> B\n```"),
        ("Mermaid", "---\ntitle: x\n---\ngraph TD;\n A --- B;"),
        ("draw.io", "<?xml version=\"1.0\"?><mxfile><diagram/></mxfile>"),
        ("containerlab", "name: lab\ntopology:\n  links:\n    - endpoints: [\"a:e1\", \"b:e1\"]"),
        ("NetQASM", "nodes:\n  - name: a\nlinks:\n  - name: l\n    node_name1: a"),
        ("SquidASM", "stacks:\n  - name: a\nlinks:\n  - stack1: a"),
        ("GDF", "nodedef> name VARCHAR\na\nb\nedgedef> node1,node2\na,b"),
        ("DL", "dl n=2\nformat = edgelist1\ndata:\n1 2"),
        ("CX", r#"[{"numberVerification": []}, {"nodes": [{"@id": 0}]}]"#),
        ("KONECT", "% bip unweighted\n1 1\n1 2\n2 1"),
        ("pandas", r#"{"columns": ["a", "b"], "index": [0], "data": [[1, 2]]}"#),
    ] {
        let found = read(text).map(|graph| sketch(&graph));
        let is_named =
            |error: &qle_formats::Error| error.cause.contains(name) && error.advice.is_some();
        assert!(found.as_ref().is_err_and(is_named), "{name}: {found:?}");
    }
}

#[test]
fn packed_files_are_named_by_their_first_bytes() {
    let cause = |bytes| qle_formats::foreign::binary(bytes).map(|error| error.cause);
    assert!(cause(b"\x1f\x8b\x08\0").unwrap().contains("gzip"));
    assert!(cause(b"PK\x03\x04\0\0xl/workbook.xml").unwrap().contains("Excel"));
    assert_eq!(cause(b"PK BZh\n"), None);
}

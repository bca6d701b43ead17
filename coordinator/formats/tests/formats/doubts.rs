//! Tables with several readings, or none. The ambiguity is always reported, and the advice works.

use crate::{advised_flags, assert_refused, hints_of, read, read_with, sketch};

pub const DOUBTFUL: &[(&str, &str)] = &[
    ("", "1 2 3\n2 4"),
    ("", "a,b,c\nb,d,"),
    (".edgelist", "Rio Oslo\nOslo New York"),
    ("", "Paris, TX Rio {}\nParis, TX New York {}"),
    ("", "a Room 1 {}\nb Room 2 {}"),
    ("", "source,target\na,b\nb,Paris, TX"),
    ("", "id source target\n1 a b\n2 New York b"),
    ("", "#x.py\n# GMT today\nNew York Rio\nRio"),
    ("", "0,0,1\n1,0,3\n2,1,2\n3,2,3"),
    ("", "0,1,2\n1,2,3\n2,3,4\n3,4,1"),
    ("", "e 1 2\ne 2 3\ne 3 1\ne 3 4"),
    ("", "20 1 2\n20 2 3\n40 3 4\n60 5 4"),
    ("", "id,one,other\n1,1,2\n2,1,3\n3,3,4"),
    ("", "a likes b\nb likes c"),
    ("", "1 - 2\n2 - 3"),
    ("", "New York San Jose\nNew York Los Angeles"),
    ("", "# km from to\n5 1 2\n1 2 3"),
    ("", "Site A,Host A,Site B,Host B\nx,1,y,2"),
    ("a,b", "x,y\n1,2"),
    ("", "0 1 3\n1 0 2\n2 1 3\n3 0 2"),
    ("", "0 1 5\n2 0 5\n1 2 0"),
    ("", "2 -1 -1\n-1 2 -1\n-1 -1 2"),
    ("", "0 1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0"),
    ("", "1 1 0\n1 0 1\n0 1 1"),
    ("", ",a,b\na,about 0,1\nb,1,0"),
    ("", "4\n1 2 4\n2 1 3\n3 2 4\n4 1 3"),
    ("", "1 2 3\n2 4 5\n3 6 7"),
    ("", "2 3 4\n1 3 4\n1 2 4\n1 2 3"),
    ("", "a b c\nb d e"),
    ("", "0 5 7 9\n5 0 2 4\n7 2 0 6"),
    ("", "1 0\n0 1\n1 1"),
    ("", "caller,callee,from,to\nann,bob,9,10\nbob,cem,10,11\ncem,ann,11,12"),
    ("", "0 5 7 9\n5 0 2 4\n7 2 0\n9 4 6 0"),
    (".adjlist", "Rio New York\nNew York Rio"),
    ("", "1 0\n1 1\n0 1 1"),
    ("", "1 0 0\n1 1 0\n0 1 1\n0 0 1"),
    ("", "0 1 2 3\n1 2 3 0"),
    ("", "0 1 1 2 2 0"),
    ("", "1,2 3\n2,1 3\n3,1 2\n4,1 2"),
    ("", "(0, 1)\t1\n(1, 2)\t1"),
    ("", r#"{"source": [0, 1], "target": [1, 2]}"#),
    ("", r#"{"a": [0, 1.5], "b": [1.5, 0]}"#),
    ("matrix", "0 1 1 0\n1 0 1 0"),
    (".sif", "a pp b\nb c"),
    (".sif", "a interacts with b\nb interacts with c"),
    ("", "here,there\na,b\nb,c"),
    ("", "source,target\nsource,a\na,target"),
    ("", "9\n1 2\n2 3"),
    ("", "a\nb\nlone\na b"),
    ("", "# nodes\n1 North\n2 East\n# edges\n1 2"),
    ("", "Site A,Site B\nSite C,Site D\nSite D,Site E"),
    ("", "1 North\n2 East\n\n1 2"),
    ("", "name,lat,lon\nBonn,50.7,7.1\nJena,50.9,11.5"),
    ("", "#hub a\na b"),
    ("", "c a\na b#old\nb c"),
];

#[test]
fn a_doubtful_table_is_refused_or_has_alternatives() {
    let is_silent = |&&(hint, text): &&(&str, &str)| {
        read_with(hint, text).is_ok_and(|graph| graph.alternatives.is_empty())
    };
    assert_eq!(Vec::from_iter(DOUBTFUL.iter().filter(is_silent)), Vec::<&(&str, &str)>::new());
}

#[test]
fn every_suggested_set_of_flags_gives_the_network_that_it_promises() {
    for &(hint, text) in DOUBTFUL.iter().filter(|(hint, _)| !hint.starts_with('.')) {
        let follow = |flags: &[String]| qle_formats::read(text, &hints_of(flags)).unwrap();
        match read_with(hint, text) {
            Ok(graph) => {
                for other in &graph.alternatives {
                    assert_eq!(follow(&other.flags).nodes.len(), other.parties, "{text}");
                    assert_ne!(sketch(&follow(&other.flags)), sketch(&graph), "{text}");
                }
            }
            Err(error) => {
                for flags in advised_flags(&error) {
                    assert!(!follow(&flags).edges.is_empty(), "{text}");
                }
            }
        }
    }
}

#[test]
fn a_refusal_lists_the_readings_with_their_fewest_flags() {
    let error = read("0 1 3\n1 0 2\n2 1 3\n3 0 2").unwrap_err();
    assert_eq!(
        error.advice.as_deref(),
        Some("--format edgelist, or --format adjlist, or --columns 1,3")
    );
    assert!(error.cause.contains("4 parties and 4 links, with --format adjlist"), "{error:?}");
    assert_refused(&[
        ("", "Rio Oslo\nOslo New York", 2, "`Oslo New York` does not have the same fields"),
        ("", "1 2\n2 3\n7", 3, "`7`"),
        ("--separator semicolon", "a,b\nb,c", 1, "--separator comma"),
        ("a,b", "x,y\n1,2", 1, "--columns 1,2"),
        ("matrix", "0 1 1 0\n1 0 1 0", 1, "not square"),
    ]);
}

#[test]
fn ordinary_tables_get_no_note() {
    for text in [
        "a b",
        "a b\nb c",
        "0 1\n1 2\n2 0",
        "0,1\n1,2\n2,0",
        "1 2\n1 3\n1 4",
        "# a ring\n1 2 0.5\n2 3 1.5\n3 1 2",
        "a b 3\nb c 4\n#c a 5",
        "source,target\na,b",
        "source,target,weight\n0,1,5\n1,2,1\n2,0,2",
        "id,source,target\n0,1,2\n1,2,3\n2,3,1",
        "0 1\n1 0",
        "1: 2 3\n2: 1 3\n3: 1 2",
        "0 3 5 7\n3 0 2 4\n5 2 0 1\n7 4 1 0",
        "0 1 1\n1 0 0\n1 0 0",
        ",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0",
        "a,b,c\n0,1,1\n1,0,0\n1,0,0",
    ] {
        assert_eq!(read(text).unwrap().notes, [""; 0], "{text}");
    }
}

#[test]
fn a_long_table_is_judged_on_all_of_its_lines() {
    let links = |range: std::ops::Range<usize>| {
        String::from_iter(range.map(|n| format!("{} {}\n", n / 100, 100 + n % 100)))
    };
    let graph = read(&format!("Our links\n{}", links(0..5000))).unwrap();
    assert_eq!((graph.nodes.len(), graph.edges.len(), graph.alternatives.len()), (150, 5000, 0));
    assert_refused(&[("", &format!("{}7\n{}", links(0..3000), links(3000..5000)), 3001, "`7`")]);
}

#[test]
fn every_table_keeps_the_limit_on_parties() {
    let names: Vec<_> = (0..1025).map(|node| format!("n{node}")).collect();
    let ratings = String::from_iter((0..3000).map(|n| format!("{} {} {}\n", 7 * n, n % 90, n % 5)));
    let matrix = ("0 ".repeat(1025) + "\n").repeat(1025);
    assert_refused(&[
        ("adjlist", &names.join(" "), 1, "1,024"),
        (".sif", &format!("a pp {}", names.join(" ")), 1, "1,024"),
        ("", &matrix, 1, "1,024"),
        ("", &ratings, 1, "1,024"),
    ]);
}

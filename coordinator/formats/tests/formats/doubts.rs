//! Tables with several readings, or none. They are refused, and the advice works.

use crate::{advised_flags, assert_refused, hints_of, read, read_with};

pub const DOUBTFUL: &[(&str, &str)] = &[
    ("", "1 2 3\n2 4"),
    ("", "0 3 5 7\n3 0 2 4\n5 2 0 1\n7 4 1 0"),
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
    ("", "New York San Jose\nNew York Los Angeles"),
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
    ("", "source,target\nsource,a\na,target"),
    ("", "9\n1 2\n2 3"),
    ("", "a\nb\nlone\na b"),
    ("", "# nodes\n1 North\n2 East\n# edges\n1 2"),
    ("", "1 North\n2 East\n\n1 2"),
    ("", "name,lat,lon\nBonn,50.7,7.1\nJena,50.9,11.5"),
    ("", "1 0 5\n2 0 3\n3 0 7\n4 0 1"),
    ("", "a b 0.5\nb c"),
    ("", "1 2 the old cable\n2 3"),
    ("", "from to\n1 2 9\n2 3 9\n3 1 9"),
    ("", "3 2\n1 2\n2 1\n2 3\n3 2"),
    ("", "a pp b c\nb pd c\nd"),
    ("", "A to B\nB to C\nC to A"),
    ("", "0,a,b\n1,b,c"),
    ("", "L1 1 2\nL2 2 3\nL3 3 1"),
    ("", "r1,eth0,r2,eth0\nr2,eth1,r3,eth0"),
    ("", "a b cost: 1\nb c cost: 2"),
    ("", "#hub a\na b"),
    ("", "array([[0, 1],\n [1, 2],\n [2, 3]])"),
    ("", "1-2, 2-3, 3-1"),
    ("", "name,role\nr1,router\nr2,router"),
    ("", "from,to,status\na,b,up\na,c,down\nb,c,up"),
    ("", "from,to,w\na,b,3\na,c,inf\nb,c,2"),
    ("", "person,friend,start,end\nann,bob,1,2\nbob,cem,2,3"),
    ("", "source,target\nA,\"B, C\"\nB,C\nC,A"),
    ("", "node,neighbour1,neighbour2\n1,2,4\n2,1,3\n3,2,4\n4,1,3"),
    ("", "source,target\nZürich,Bern\nBern,Zurich"),
    ("", "source,target\n1,2\n2,3\n3,4\nTotal,3\nMean,2"),
    ("", "1: 2 5 3 7\n2: 1 5 3 9\n3: 1 7 2 9"),
    ("", "0 3 2147483647\n3 0 2\n2147483647 2 0"),
    ("", "hub -> Room 1\nhub -> Room 2"),
    ("", "A: B(3), C(4)\nB: D(1)"),
    ("", "5 7\n1 2\n2 3\n3 4\n4 5\n5 1\n2 4"),
    ("", "3 2\n0 1\n1 2"),
    ("", "from,to\na,b\nb,—"),
    ("", "from,to,km\na,b,4\nb,c,7\nc,d,2147483647"),
    ("", "a b 4\nb c 7\nc d -1"),
    ("", "0 -> 1 -> 2\n1 -> 0 -> 3\n2 -> 0 -> 3\n3 -> 1 -> 2"),
    ("", "e1: A B\ne2: B C"),
    ("", "nodes: A B C\nA: B\nB: C"),
    ("", "0: (1, 5) (2, 7)\n1: (3, 9)"),
    ("", "id,x,y\n1,2,3\n2,4,1\n3,1,1\n4,3,2"),
    ("", "Edges: 4\n1: 2 3\n2: 4 5\n3: 6"),
    ("", "c a\na b#old\nb c"),
];

#[test]
fn a_doubtful_table_is_refused() {
    let is_read = |&&(hint, text): &&(&str, &str)| read_with(hint, text).is_ok();
    assert_eq!(Vec::from_iter(DOUBTFUL.iter().filter(is_read)), Vec::<&(&str, &str)>::new());
}

#[test]
fn every_suggested_set_of_flags_gives_the_parties_that_it_promises() {
    for &(hint, text) in DOUBTFUL.iter().filter(|(hint, _)| !hint.starts_with('.')) {
        let Err(error) = read_with(hint, text) else { continue };
        let mut promises = error.cause.lines().filter(|line| line.contains(", with --"));
        for flags in advised_flags(&error) {
            let graph = qle_formats::read(text, &hints_of(&flags)).unwrap();
            let is_kept = |line: &str| line.starts_with(&format!("  {} part", graph.nodes.len()));
            assert!(promises.next().is_none_or(is_kept), "{text}: {error:?}");
        }
    }
}

#[test]
fn a_refusal_shows_the_first_rows_the_cause_and_tried_flags() {
    let error = read("source,target\na,b\nb,c\nc,a\nd,NA").unwrap_err();
    let cause = "`d,NA` has `NA` as a name, which may stand for no party
    1 | source,target
    2 | a,b
    3 | b,c
    4 | c,a
  4 parties and 3 links, with --no-link NA
  5 parties and 4 links, with --format edgelist";
    assert_eq!((error.line, &*error.cause), (5, cause));
    assert_eq!(error.advice.as_deref(), Some("--no-link NA, or --format edgelist"));
    assert_refused(&[
        ("", "Rio Oslo\nOslo New York", 2, "`Oslo New York` does not have the same fields"),
        ("", ",a,b,c\na,0,x,0\nb,x,0,x\nc,0,x,0", 2, "has a word where an entry"),
        ("", ",a,b,c,d\na,0,1,0,1\nb,1,0,1,0\nc,0,1,0,1", 1, "not square"),
        ("", "1 2\n2 3\n7", 3, "`7`"),
        ("--separator semicolon", "a,b\nb,c", 2, "other flags"),
        ("a,b", "x,y\n1,2", 1, "--columns"),
        ("matrix", "0 1 1 0\n1 0 1 0", 1, "square"),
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
        "0 3 0 7\n3 0 2 4\n0 2 0 1\n7 4 1 0",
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
    assert_eq!((graph.nodes.len(), graph.edges.len()), (150, 5000));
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
        ("", &ratings, 948, "1,024"),
    ]);
}

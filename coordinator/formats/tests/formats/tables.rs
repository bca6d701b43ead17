//! Tables that have one reading, or whose reading the user names.

use crate::{assert_read, read_with};

pub const CASES: &[(&str, &str, &str)] = &[
    // Two plain columns, or two and their data
    ("", "0 1\n0 2\n0 3", "0 1 2 3 | 0-1 0-2 0-3"),
    ("", "3\n0 1\n1 2\n2 0", "0 1 2 | 0-1 1-2 2-0"),
    ("", "3\n1 2\n2 3", "1 2 3 | 1-2 2-3"),
    ("", "#nodes 3\n1 2\n2 3", "1 2 3 | 1-2 2-3"),
    ("", "0 1", "0 1 | 0-1"),
    ("", "r1 r2 fibre\nr1 r3 radio", "r1 r2 r3 | r1-r2 r1-r3"),
    ("", "hub,a,fibre\nhub,b,radio\nhub,c,fibre", "hub a b c | hub-a hub-b hub-c"),
    ("", "a hub 1\nb hub 1", "a hub b | a-hub b-hub"),
    ("", "hub a 2\nhub b 3\nhub c 2", "hub a b c | hub-a hub-b hub-c"),
    ("", "0 1 1\n1 2 1\n2 3 1\n3 0 1", "0 1 2 3 | 0-1 1-2 2-3 3-0"),
    ("", "1 2 1\n2 3 1\n3 1 1", "1 2 3 | 1-2 2-3 3-1"),
    ("", "0 1 5\n1 2 7\n2 0 3", "0 1 2 | 0-1 1-2 2-0"),
    ("", "0 1 2.0\n1 2 3.0\n2 3 1.0\n3 4 4.0", "0 1 2 3 4 | 0-1 1-2 2-3 3-4"),
    ("", "0 1 5 7\n1 2 6 8\n2 3 1 1\n3 0 2 2", "0 1 2 3 | 0-1 1-2 2-3 3-0"),
    ("", "a b {'w': 1}\nb c {'w': 2}", "a b c | a-b b-c"),
    ("", "A,B,fibre\nB,C,fibre\nC,A,radio", "A B C | A-B B-C C-A"),
    ("", "node1 node2\nnode2 node3", "node1 node2 node3 | node1-node2 node2-node3"),
    ("", "# ring\n1 2\n#\n2 3\n3 1", "1 2 3 | 1-2 2-3 3-1"),
    ("", "# star\n1 0\n2 0", "1 0 2 | 1-0 2-0"),
    (".net", "a b\nb c", "a b c | a-b b-c"),
    (".edgelist", "0 1 3\n1 2 1\n2 3 2\n3 0 1", "0 1 2 3 | 0-1 1-2 2-3 3-0"),
    // Punctuation inside names
    ("", "a,x b,y 2\nb,y c,z 1", "a,x b,y c,z | a,x-b,y b,y-c,z"),
    ("", "a b\nb c,d", "a b c,d | a-b b-c,d"),
    ("", "from,to\na,#5\n#5,b\n#a,b", "a #5 b | a-#5 #5-b"),
    ("", "a b\t5\nb c\t3", "a b c | a-b b-c"),
    ("", "n#1 n#2\nn#2 C#", "n#1 n#2 C# | n#1-n#2 n#2-C#"),
    ("", "1 2#a remark\n2 3", "1 2 3 | 1-2 2-3"),
    ("", "(0, 0),(0, 1),{'a': 1, 'b': 2}", "(0, 0) (0, 1) | (0, 0)-(0, 1)"),
    ("", "((0, 0), 1) ((0, 0), 2) {}", "(0, 0), 1 (0, 0), 2 | (0, 0), 1-(0, 0), 2"),
    // Headers and indexes
    ("", "\"\",\"V1\",\"V2\"\n\"1\",1,3\n\"2\",3,2\n\"3\",2,4", "1 3 2 4 | 1-3 3-2 2-4"),
    ("", "\"from\" \"to\"\n\"1\" 2 3\n\"2\" 3 4\n\"3\" 4 5", "2 3 4 5 | 2-3 3-4 4-5"),
    ("", "from to\n1 a b\n2 b c", "a b c | a-b b-c"),
    ("", ",Unnamed: 0,here,there\n0,0,a,b\n1,1,b,c", "a b c | a-b b-c"),
    ("", "   source  target\n0       5       6\n1       6       7", "5 6 7 | 5-6 6-7"),
    ("", ",0,1\n0,1,2\n1,2,3", "1 2 3 | 1-2 2-3"),
    ("", "0,1\na,b\nb,c", "a b c | a-b b-c"),
    ("", "Site A,Site B\nSite 1,Site 2", "Site 1 Site 2 | Site 1-Site 2"),
    ("", "Cable,Site A,Site B\n1,x,y\n2,y,z", "x y z | x-y y-z"),
    ("", "A-End,A-End Port,Z-End,Z-End Port\nx,1,y,1\ny,2,z,1", "x y z | x-y y-z"),
    ("", "local_if,local_host,remote_if,remote_host\ne0,x,e0,y", "x y | x-y"),
    ("", "| from | to |\n|:--|--:|\n| a | b |\n| b | c |", "a b c | a-b b-c"),
    ("2,3", "n,here,there\n1,a,b\n2,b,c", "a b c | a-b b-c"),
    (
        "",
        "My net\nNew York,Rio\nRio,Sao Paulo",
        "New York Rio Sao Paulo | New York-Rio Rio-Sao Paulo",
    ),
    ("", "1 - 2\n2 - 3", "1 2 3 | 1-2 2-3"),
    ("", "# km from to\n5 1 2\n1 2 3", "1 2 3 | 1-2 2-3"),
    ("", "here,there\na,b\nb,c", "a b c | a-b b-c"),
    (
        "",
        "Site A,Site B\nSite C,Site D\nSite D,Site E",
        "Site C Site D Site E | Site C-Site D Site D-Site E",
    ),
    (
        "",
        "source,target,km\nsource,a,3\nsource,target,km\na,target,4",
        "source a target | source-a a-target",
    ),
    ("", "1 2 3\n2 3 1\n3 1 2", "1 2 3 | 1-2 2-3 3-1"),
    ("", "r1,r2\nr3,r4\nr4,r5", "r3 r4 r5 | r3-r4 r4-r5"),
    ("", "0,1\n2,0", "0 1 2 | 0-1 2-0"),
    ("", "4 5\n1 2\n2 3\n3 4\n4 1\n1 3", "1 2 3 4 | 1-2 2-3 3-4 4-1 1-3"),
    (
        "",
        "\"V1\" \"V2\"\n\"1\" \"Bonn\" \"New York\"\n\"2\" \"Bonn\" \"Ulm\"",
        "Bonn New York Ulm | Bonn-New York Bonn-Ulm",
    ),
    // Adjacency lists
    ("", "1 2 3 4\n2 1 3\n3 1 2\n4 1", "1 2 3 4 | 1-2 1-3 1-4 2-1 2-3 3-1 3-2 4-1"),
    (".adjlist", "a b c\nb c\nc\nd", "a b c d | a-b a-c b-c"),
    ("", "a: [b, c]\nb: c\nc:", "a b c | a-b a-c b-c"),
    (
        "",
        "#x.py\n# GMT today\n# \n0,1,2\n1,2,3\n2,3,0\n3,0,1",
        "0 1 2 3 | 0-1 0-2 1-2 1-3 2-3 2-0 3-0 3-1",
    ),
    ("", "a 2\nb {}\nc {'w': 1}\nb 0\nc 0", "a b c | a-b a-c"),
    (".adjlist", "a b c # a remark\nd a", "a b c d | a-b a-c d-a"),
    // Matrices
    ("", "0 1 1\n1 0 0\n1 0 0", "0 1 2 | 0-1 0-2 1-0 2-0"),
    ("", "3\n0 1 0\n0 0 1\n1 0 0", "0 1 2 | 0>1 1>2 2>0"),
    ("", "0,4,inf\n4,0,2.5\ninf,2.5,0", "0 1 2 | 0-1 1-0 1-2 2-1"),
    ("", ";B;A;C\nA;1;;\nB;;;0,5\nC;;1;", "A B C | A>B B>C C>A"),
    ("", "\"X1\" \"X2\" \"X3\"\n\"1\" 0 1 0\n\"2\" 0 0 1\n\"3\" 1 0 0", "1 2 3 | 1>2 2>3 3>1"),
    ("", ",4,5,6\n4,0,1,0\n5,0,0,1\n6,1,0,0", "4 5 6 | 4>5 5>6 6>4"),
    ("", "Our distances\n0 2 0 0\n0 0 3 0\n0 0 0 4\n5 0 0 0", "0 1 2 3 | 0>1 1>2 2>3 3>0"),
    ("", "0 6 0\n6 0 7\n0 7 0", "0 1 2 | 0-1 1-0 1-2 2-1"),
    ("", ",1,2,3\n1,0,5,0\n2,0,0,0\n3,0,3,0", "1 2 3 | 1>2 3>2"),
    ("", "a,b,c\n0,1,0\n0,0,1\n1,0,0", "a b c | a>b b>c c>a"),
    ("", "a,0,1,0\nb,0,0,1\nc,1,0,0", "a b c | a>b b>c c>a"),
    ("", "[[0,1,0],[0,0,1],[1,0,0]]", "0 1 2 | 0>1 1>2 2>0"),
    // SIF
    (".sif", "New York\tfibre\tRio\nRio\tradio\tOslo", "New York Rio Oslo | New York-Rio Rio-Oslo"),
    (".sif", "from\tkind\tto\na\tpp\tb", "a b | a-b"),
    // Other separators
    ("", "A-B\nB-C\nC-A", "A B C | A-B B-C C-A"),
    ("", "A-B-C-D\nD-A", "A B C D | A-B B-C C-D D-A"),
    (
        "",
        "Baden-Baden - Ulm\nUlm - New York",
        "Baden-Baden Ulm New York | Baden-Baden-Ulm Ulm-New York",
    ),
    ("", "a -> b\nb -> c;\nc <-> a", "a b c | a>b b>c c>a a>c"),
    ("", "a -> b, c\nb -> c", "a b c | a>b a>c b>c"),
    ("", "1 2;\n2 3;\n3 1;", "1 2 3 | 1-2 2-3 3-1"),
    ("", "('a', 'b'),\n('b', 'c'),", "a b c | a-b b-c"),
    ("", "[0, 1]\n[1, 2]\n[2, 0]", "0 1 2 | 0-1 1-2 2-0"),
    ("", "{1,2}\n{2,3}\n{3,1}", "1 2 3 | 1-2 2-3 3-1"),
    ("", "0 -> 1, 2\n1 -> 2\n2 -> 0", "0 1 2 | 0>1 0>2 1>2 2>0"),
    ("", "source,target\na (old,b&nbsp;", "a (old b&nbsp; | a (old-b&nbsp;"),
    ("", "Edges: 3\n1: 2 3\n2: 4", "1 2 3 4 | 1-2 1-3 2-4"),
    ("", "4 nodes\n1 2\n2 3\n3 4", "1 2 3 4 | 1-2 2-3 3-4"),
    ("", "# links\n1,2\n2,3", "1 2 3 | 1-2 2-3"),
    ("", "# source,target\na,b\nb,c", "a b c | a-b b-c"),
    ("", "src_ip,src_port,dst_ip,dst_port\nx,443,y,80", "x y | x-y"),
    ("", "Adjacency list:\nA: B C\nB: C", "A B C | A-B A-C B-C"),
    ("", "A ↔ B\nB <--> C", "A B C | A-B B-C"),
    ("", "A – B\nB – C", "A B C | A-B B-C"),
    ("", "1 2 // main\n2 3", "1 2 3 | 1-2 2-3"),
    ("", "1 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0", "0 1 2 3 | 0-1 1-0 1-2 2-1 2-3 3-2"),
    ("", "A -> B 5\nB -> C: 7\nC -> A (2 ms)", "A B C | A>B B>C C>A"),
    ("", "A -> B : 5\nB -> C : 3", "A B C | A>B B>C"),
    // Readings that the user chooses with flags
    ("weighted-adjlist", "A: B 5, C 3\nB: D 2", "A B C D | A-B A-C B-D"),
    ("--no-link '' --columns 1,2,3", "from,to,w\na,b,4\na,c,\nb,c,7", "a b c | a-b b-c"),
    ("--separator ::", "a b::c\nc::d", "a b c d | a b-c c-d"),
    ("--separator ':,' --format adjlist", "a:b,c\nb:c", "a b c | a-b a-c b-c"),
    (
        "--separator ' to '",
        "New York to Rio\nRio to Toronto",
        "New York Rio Toronto | New York-Rio Rio-Toronto",
    ),
    ("--comment '#'", "b,c#old\n#5,b\nc,d", "b c d | b-c c-d"),
    ("--comment none", "#a b\nb #c", "#a b #c | #a-b b-#c"),
    ("--skip-rows 2 --skip-footer 1", "a \"b\n\nb c\nc d\nd a\n\n", "b c d | b-c c-d"),
    ("--header off", "source,target\na,b", "source target a b | source-target a-b"),
    ("--header on", "1 2\n2 3\n3 1", "2 3 1 | 2-3 3-1"),
    ("--no-link 0", "0,1,1\n0,2,0\n1,2,1", "0 1 2 | 0-1 1-2"),
    ("--no-link down --columns a,b,state", "a,b,km,state\nx,y,3,up\ny,z,4,down", "x y z | x-y"),
    ("--no-link 7 --format matrix", "0 7 1\n7 0 1\n1 1 0", "0 1 2 | 0-2 1-2 2-0 2-1"),
    ("--format matrix --columns 3,4", "x,a,0,1,9\ny,b,1,0,9", "a b | a-b b-a"),
    ("--format adjlist --columns 1,3", "a 2 b c\nb 1 c", "a b c | a-b a-c b-c"),
    ("weighted-adjlist", "A B 4 C 2\nB C 5", "A B C | A-B A-C B-C"),
    ("adjlist", "0 1 2\n1 0 2", "0 1 2 | 0-1 0-2 1-0 1-2"),
    ("edgelist", "0 1 1\n1 0 0\n1 0 0", "0 1 | 0-1 1-0"),
    ("edgelist", "x,y\na,b", "x y a b | x-y a-b"),
    ("edgelist", "4 3\n1 2\n2 3\n1 4", "4 3 1 2 | 4-3 1-2 2-3 1-4"),
    ("matrix", "1 2\n0 1", "0 1 | 0>1"),
    ("sif", "a to b", "a b | a-b"),
    ("tsv", "a b\tc d", "a b c d | a b-c d"),
    ("2,3", "0,a,b\n1,b,c", "a b c | a-b b-c"),
    ("1,3", "a -> b\nb -> c", "a b c | a-b b-c"),
    ("There,here", "here,there\na,b\nb,c", "b a c | b-a c-b"),
    ("0,1", "0,1\n5,6\n6,7", "5 6 7 | 5-6 6-7"),
];

#[test]
fn each_kind_of_table_is_read_right() {
    assert_read(CASES);
}

#[test]
fn a_table_says_which_columns_were_read() {
    for (text, format, columns) in [
        ("a b", "edgelist", Some(["1", "2"])),
        ("n\tTo\tFrom\n1\ta\tb", "tsv", Some(["From", "To"])),
        (",x,y\n0,a,b", "csv", Some(["x", "y"])),
        ("a b c\nb\nc", "adjlist", None),
    ] {
        let graph = read_with("", text).unwrap();
        assert_eq!(graph.format.unwrap().name(), format);
        assert_eq!(graph.columns, columns.map(|names| names.map(String::from)));
    }
}

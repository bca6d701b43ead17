//! Tables with two readings, or none. Each error names the flag that settles it.

use crate::assert_refused;

#[test]
fn rows_of_differing_length_are_refused() {
    assert_refused(&[
        ("", "1 2 3\n2 4", 2, "--format adjlist"),
        ("", "a,b,c\nb,d,", 2, "--format adjlist"),
        (".edgelist", "Rio Oslo\nOslo New York", 2, "`Oslo New York` has 3 fields"),
        ("", "Paris, TX Rio {}\nParis, TX New York {}", 1, "a bracket"),
        ("", "a Room 1 {}\nb Room 2 {}", 1, "quotes around names"),
        ("", "source,target\na,b\nb,Paris, TX", 3, "quotes around names"),
        ("", "id source target\n1 a b\n2 New York b", 3, "--columns"),
        ("", "#x.py\n# GMT today\nNew York Rio\nRio", 3, "`York` has no line"),
    ]);
}

#[test]
fn other_columns_that_could_be_the_ends_are_named() {
    assert_refused(&[
        ("", "0,a,b\n1,b,c", 1, "--columns 2,3"),
        ("", "0,0,1\n1,0,3\n2,1,2\n3,2,3", 1, "--columns 2,3"),
        ("", "0,1,2\n1,2,3\n2,3,4\n3,4,1", 1, "--columns 2,3"),
        ("", "L1 1 2\nL2 2 3\nL3 3 1", 1, "--columns 2,3"),
        ("", "e 1 2\ne 2 3\ne 3 1\ne 3 4", 1, "--columns 2,3"),
        ("", "20 1 2\n20 2 3\n40 3 4\n60 5 4", 1, "--columns 2,3"),
        ("", "id,one,other\n1,1,2\n2,1,3\n3,3,4", 2, "--columns one,other"),
        ("", "a likes b\nb likes c", 1, "--columns 1,3 (or --format sif)"),
        ("", "1 - 2\n2 - 3", 1, "--columns 1,3"),
        ("", "r1,eth0,r2,eth0\nr2,eth1,r3,eth0", 1, "--columns 1,3"),
        ("", "New York San Jose\nNew York Los Angeles", 1, "--columns"),
        ("", "# km from to\n5 1 2\n1 2 3", 2, "--columns 2,3"),
        ("", "Site A,Host A,Site B,Host B\nx,1,y,2", 1, "--columns \"Host A,Host B\""),
        ("a,b", "x,y\n1,2", 1, "the first row is `x,y`"),
    ]);
}

#[test]
fn rows_that_could_be_neighbours_or_a_matrix_are_refused() {
    assert_refused(&[
        ("", "0 1 3\n1 0 2\n2 1 3\n3 0 2", 1, "--format adjlist, or --format edgelist"),
        ("", "0 1 5\n2 0 5\n1 2 0", 1, "--format matrix, or --format edgelist"),
        ("", "2 -1 -1\n-1 2 -1\n-1 -1 2", 1, "--format matrix"),
        ("", "0 1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0", 2, "--format matrix"),
        ("", "1 1 0\n1 0 1\n0 1 1", 1, "--format matrix"),
        ("", ",a,b\na,about 0,1\nb,1,0", 1, "no index"),
        ("", "4\n1 2 4\n2 1 3\n3 2 4\n4 1 3", 2, "--format adjlist with `#`"),
        ("", "1 2 3\n2 4 5\n3 6 7", 1, "--format adjlist"),
        ("", "2 3 4\n1 3 4\n1 2 4\n1 2 3", 1, "the neighbours of the first node"),
        ("", "a b c\nb d e", 1, "--format adjlist"),
        ("", "0 5 7 9\n5 0 2 4\n7 2 0 6", 1, "not square"),
        ("", "1 0\n0 1\n1 1", 1, "not square"),
        (".adjlist", "Rio New York\nNew York Rio", 1, "`York` has no line"),
        ("", "1 0\n1 1\n0 1 1", 3, "has 3 fields"),
        ("", "1 0 0\n1 1 0\n0 1 1\n0 0 1", 1, "not square"),
        ("", "0 1 2 3\n1 2 3 0", 1, "the first ends of all links"),
        ("", "0 1 1 2 2 0", 1, "all links on one line"),
        ("", "1,2 3\n2,1 3\n3,1 2\n4,1 2", 1, "a list of nodes"),
        ("", "(0, 1)\t1\n(1, 2)\t1", 1, "sparse matrix"),
        ("", r#"{"source": [0, 1], "target": [1, 2]}"#, 1, "columns of a table"),
        ("", r#"{"a": [0, 1.5], "b": [1.5, 0]}"#, 1, "columns of a table"),
        ("matrix", "0 1 1 0\n1 0 1 0", 1, "no square"),
        (".sif", "a pp b\nb c", 2, "no line of SIF"),
        (".sif", "a interacts with b\nb interacts with c", 1, "tabs"),
    ]);
}

#[test]
fn a_line_that_may_or_may_not_be_a_link_is_refused() {
    assert_refused(&[
        ("", "here,there\na,b\nb,c", 1, "--columns here,there"),
        ("2,3", "n,here,there\n1,a,b\n2,b,c", 1, "--columns here,there"),
        ("", "source,target\nsource,a\na,target", 1, "--format edgelist"),
        ("", "3 2\n1 2\n2 1\n2 3\n3 2", 1, "counts"),
        ("", "9\n1 2\n2 3", 1, "neither a link nor the count"),
        ("", "a\nb\nlone\na b", 3, "--format adjlist"),
        ("", "# nodes\n1 North\n2 East\n# edges\n1 2", 4, "a list of nodes"),
        ("", "Site A,Site B\nSite C,Site D\nSite D,Site E", 1, "could be a header"),
        ("", "1 North\n2 East\n\n1 2", 1, "a node with its data"),
        ("", "name,lat,lon\nBonn,50.7,7.1\nJena,50.9,11.5", 2, "a node with its data"),
        ("", "#hub a\na b", 1, "could be a comment"),
        ("", "c a\na b#old\nb c", 2, "could begin a comment"),
        ("", "My net\nNew York,Rio\nRio,Sao Paulo", 1, "--format csv"),
    ]);
}

#[test]
fn every_table_keeps_the_limit_on_parties() {
    let names: Vec<_> = (0..1025).map(|node| format!("n{node}")).collect();
    let matrix = ("0 ".repeat(1025) + "\n").repeat(1025);
    assert_refused(&[
        ("adjlist", &names.join(" "), 1, "1,024"),
        (".sif", &format!("a pp {}", names.join(" ")), 1, "1,024"),
        ("", &matrix, 1, "1,024"),
    ]);
}

//! Writes a random network as a table in a random layout, and reads it back.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use qle_formats::{Graph, read};

use crate::{advised_flags, hints_of};

const CITIES: [&str; 10] =
    ["Bonn", "Jena", "Ulm", "Köln", "Kiel", "Mainz", "Trier", "Hof", "Gera", "Essen"];
const TITLES: [&str; 3] = ["Backbone", "Exported in 2024 by the operator", "Draft"];
const FOOTERS: [&str; 2] = ["Source: the annual report", "All rights reserved"];

/// The links between names, each in both directions.
type Arcs = BTreeSet<[String; 2]>;

#[derive(Clone, Debug)]
struct Case {
    /// For each node after the first, the earlier node that it is linked to. `chords` adds more
    /// links.
    tree: Vec<usize>,
    chords: Vec<(usize, usize)>,
    naming: &'static str,
    layout: &'static str,
    separators: &'static [&'static str],
    comment: Option<&'static str>,
    skip: [usize; 2],
    header: Option<[&'static str; 2]>,
    /// Whether each row starts with an index in an edge list, or with a name in a matrix.
    has_first_column: bool,
    no_link: Option<&'static str>,
}

fn any_case() -> impl Strategy<Value = Case> {
    let separators: &[&[&str]] = &[&[" "], &[","], &[";"], &["\t"], &["|"], &[": ", ","]];
    let network = (
        prop::collection::vec(0..99_usize, 3..9),
        prop::collection::vec((0..99_usize, 0..99_usize), 0..6),
        select(&["from 0", "from 1", "cities", "routers"][..]),
    );
    let reading = (
        select(&["edgelist", "edgelist", "adjlist", "matrix"][..]),
        select(separators),
        prop::option::of(select(&["#", "%", "//", "!"][..])),
        [0..=TITLES.len(), 0..=FOOTERS.len()],
        prop::option::of(select(
            &[["source", "target"], ["here", "there"], ["Site A", "Site B"]][..],
        )),
        any::<bool>(),
        prop::option::of(select(&["-1", "9999", "NA"][..])),
    );
    (network, reading).prop_map(|((tree, chords, naming), reading)| {
        let (layout, separators, comment, skip, header, has_first_column, no_link) = reading;
        let separators =
            if layout == "adjlist" { separators } else { &separators[separators.len() - 1..] };
        Case {
            tree,
            chords,
            naming,
            layout,
            separators,
            comment,
            skip,
            header,
            has_first_column,
            no_link,
        }
    })
}

impl Case {
    fn size(&self) -> usize {
        self.tree.len() + 1
    }

    fn name(&self, node: usize) -> String {
        let is_bare = self.layout == "matrix" && self.header.is_none() && !self.has_first_column;
        match self.naming {
            "from 1" if !is_bare => (node + 1).to_string(),
            "cities" if !is_bare => CITIES[node].into(),
            "routers" if !is_bare => format!("r{node}"),
            _ => node.to_string(),
        }
    }

    fn is_linked(&self, a: usize, b: usize) -> bool {
        let (a, b) = (a.min(b), a.max(b));
        let is_chord = |&(x, y): &(usize, usize)| (x % self.size(), y % self.size()) == (a, b);
        a != b && (self.tree[b - 1] % b == a || self.chords.iter().any(is_chord))
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size()).flat_map(|a| (0..self.size()).map(move |b| (a, b)))
    }

    fn arcs(&self) -> Arcs {
        let linked = self.pairs().filter(|&(a, b)| self.is_linked(a, b));
        linked.map(|(a, b)| [self.name(a), self.name(b)]).collect()
    }

    /// A weight if the two nodes are linked, and otherwise the value that means "no link".
    fn value(&self, a: usize, b: usize) -> String {
        match self.no_link {
            _ if self.is_linked(a, b) => (11 + (a + 1) * (b + 1) % 17).to_string(),
            Some(value) if a != b => value.into(),
            _ => "0".into(),
        }
    }

    /// The header, the rows, and the columns to read.
    fn fields(&self) -> (Vec<String>, Vec<Vec<String>>, String) {
        let (nodes, first) = (0..self.size(), usize::from(self.has_first_column));
        let titles = self.header.unwrap_or_default().map(|name| format!("\"{name}\""));
        let row = |first: String, rest: Vec<String>| {
            Vec::from_iter(self.has_first_column.then_some(first).into_iter().chain(rest))
        };
        match self.layout {
            "matrix" => (
                row("node".into(), nodes.clone().map(|node| self.name(node)).collect()),
                nodes
                    .clone()
                    .map(|a| row(self.name(a), nodes.clone().map(|b| self.value(a, b)).collect()))
                    .collect(),
                format!("{},{}", first + 1, first + self.size()),
            ),
            "adjlist" => {
                let list =
                    |a| [a].into_iter().chain(nodes.clone().filter(move |&b| self.is_linked(a, b)));
                let rows = nodes.clone().map(|a| list(a).map(|node| self.name(node)).collect());
                (vec!["node".into(), "neighbours".into()], rows.collect(), "1,2".into())
            }
            _ => {
                let listed = self
                    .pairs()
                    .filter(|&(a, b)| a < b && (self.no_link.is_some() || self.is_linked(a, b)));
                let rows = listed.zip(100..).map(|((a, b), id)| {
                    row(format!("L{id}"), vec![self.name(a), self.name(b), self.value(a, b)])
                });
                let header = row("link".into(), [&titles[..], &["km".into()]].concat());
                (header, rows.collect(), format!("{},{}", first + 1, first + 2))
            }
        }
    }

    /// The file, and the flags that say how it was written.
    fn write(&self) -> (String, Vec<String>) {
        let (header, rows, columns) = self.fields();
        let line = |fields: &Vec<String>| {
            let last = self.separators[self.separators.len() - 1];
            format!("{}{}{}", fields[0], self.separators[0], fields[1..].join(last))
        };
        let mut lines =
            Vec::from_iter(self.header.map(|_| &header).into_iter().chain(&rows).map(line));
        if let Some(marker) = self.comment {
            lines.insert(2, format!("{marker} checked last week"));
        }
        let (titles, footers) = (TITLES[..self.skip[0]].iter(), FOOTERS[..self.skip[1]].iter());
        let lines = titles.copied().chain(lines.iter().map(String::as_str)).chain(footers.copied());
        let skip = self.skip.map(|lines| lines.to_string());
        let keys = [
            ("format", self.layout),
            ("comment", self.comment.unwrap_or("none")),
            ("skip-rows", &skip[0]),
            ("skip-footer", &skip[1]),
            ("header", if self.header.is_some() { "on" } else { "off" }),
            ("columns", &columns),
            ("no-link", self.no_link.unwrap_or_default()),
        ];
        let keys = keys.into_iter().chain(self.separators.iter().map(|&sign| ("separator", sign)));
        let flags = keys.flat_map(|(key, value)| [format!("--{key}"), value.into()]);
        (Vec::from_iter(lines).join("\n"), flags.collect())
    }
}

fn arcs(graph: &Graph) -> Arcs {
    let named = graph.edges.iter().map(|edge| edge.ends.map(|end| graph.nodes[end].id.clone()));
    named.flat_map(|[a, b]| [[a.clone(), b.clone()], [b, a]]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("QLE_TABLES").map_or(500, |count| count.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn flags_read_it_exactly_and_without_them_it_is_right_or_refused(case in any_case()) {
        let (text, flags) = case.write();
        let is_right = |graph: &Graph| (graph.nodes.len(), arcs(graph)) == (case.size(), case.arcs());
        let read_with = |flags: &[String]| read(&text, &hints_of(flags));
        let exact = read_with(&flags);
        let is_exact = exact.as_ref().is_ok_and(is_right);
        prop_assert!(is_exact, "{text}\n{exact:?}");
        match read_with(&[]) {
            Ok(graph) => prop_assert!(is_right(&graph), "{text}\n{:?}", graph.notes),
            Err(error) => {
                for flags in advised_flags(&error) {
                    prop_assert!(read_with(&flags).is_ok(), "{text}\n{error:?}");
                }
            }
        }
    }
}

//! Compares the interned views with the paper's procedures, and both with plain trees.

extern crate std;

use alloc::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::reference::FoldedView;
use super::*;
use crate::{Knowledge, Ports, Size};

/// For each party and in-port, the neighbour and its out-port.
#[derive(Clone, Debug)]
struct Network {
    two_way: bool,
    sources: Vec<Vec<(usize, u32)>>,
    labels: Vec<u8>,
}

/// A network with `copies` parties for each vertex of a base graph, so that many views are equal.
fn network(max_base: usize, max_copies: usize) -> impl Strategy<Value = Network> {
    let parts = (1..=max_base, 1..=max_copies).prop_flat_map(|(base, copies)| {
        let more = prop::collection::vec((0..base, 0..base, 0..copies), 0..3);
        let cycle: Vec<_> = (0..base).map(|a| (a, (a + 1) % base, usize::from(a == 0))).collect();
        let links =
            more.prop_flat_map(move |more| Just([cycle.clone(), more].concat()).prop_shuffle());
        (links, prop::collection::vec(0_u8..2, base), Just(copies), any::<bool>())
    });
    parts.prop_map(|(links, labels, copies, two_way)| {
        let n = labels.len() * copies;
        let (mut sources, mut out_ports) = (vec![Vec::new(); n], vec![0; n]);
        for (a, b, shift) in links {
            let pairs =
                (0..copies).map(|copy| (a * copies + copy, b * copies + (copy + shift) % copies));
            let fresh =
                |&(a, b): &(usize, usize)| a != b && sources[b].iter().all(|&(from, _)| from != a);
            let pairs: Vec<_> = pairs.filter(fresh).collect();
            for (a, b) in pairs {
                let ways = if two_way { &[(a, b), (b, a)][..] } else { &[(a, b)] };
                if sources[b].iter().all(|&(from, _)| from != a) {
                    for &(from, to) in ways {
                        sources[to].push((from, out_ports[from]));
                        out_ports[from] += 1;
                    }
                }
            }
        }
        Network { two_way, sources, labels: (0..n).map(|party| labels[party / copies]).collect() }
    })
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Tree(u8, Vec<(u32, Tree)>);

impl Network {
    fn parties(&self) -> core::ops::Range<usize> {
        0..self.labels.len()
    }

    fn tree(&self, party: usize, depth: usize) -> Tree {
        let sources = if depth == 0 { &[][..] } else { &self.sources[party] };
        Tree(
            self.labels[party],
            sources.iter().map(|&(from, port)| (port, self.tree(from, depth - 1))).collect(),
        )
    }

    fn folded(&self, depth: usize) -> Vec<FoldedView> {
        let leaves = self.labels.iter().map(|&label| FoldedView::leaf(label)).collect();
        (0..depth).fold(leaves, |views: Vec<_>, _| {
            let received =
                |party: usize| self.sources[party].iter().map(|&(from, port)| (port, &views[from]));
            self.parties()
                .map(|p| FoldedView::join(self.labels[p], &Vec::from_iter(received(p))))
                .collect()
        })
    }

    fn interned(&self, depth: usize, sending: Sending) -> Vec<View> {
        let start = |party: usize| {
            let inward = self.sources[party].len();
            let outward = self.sources.iter().flatten().filter(|(from, _)| *from == party).count();
            let ports = if self.two_way {
                Ports::TwoWay(inward)
            } else {
                Ports::Directed { inward, outward }
            };
            let knowledge = Knowledge::new(ports, Size::Exactly(self.labels.len() as u32));
            Construction::new(knowledge, self.labels[party], &[], sending).unwrap()
        };
        let mut all: Vec<_> = self.parties().map(start).collect();
        for _ in 0..depth {
            let sent: Vec<_> = all.iter_mut().map(Construction::messages).collect();
            for (construction, sources) in all.iter_mut().zip(&self.sources) {
                let incoming: Vec<_> =
                    sources.iter().map(|&(from, port)| sent[from][port as usize].clone()).collect();
                construction.deepen(&incoming).unwrap();
            }
        }
        all.into_iter().map(Construction::finish).collect()
    }
}

fn unfold_interned(table: &Table, view: ViewId) -> Tree {
    let edges =
        table.edges(view).iter().map(|edge| (edge.far_port, unfold_interned(table, edge.child)));
    Tree(table.label(view), edges.collect())
}

fn unfold_reference(view: &FoldedView, vertex: usize) -> Tree {
    let edges =
        view.0[vertex].edges.iter().map(|&(port, child)| (port, unfold_reference(view, child)));
    Tree(view.0[vertex].label, edges.collect())
}

fn subtrees<'a>(tree: &'a Tree, found: &mut BTreeSet<&'a Tree>) {
    if found.insert(tree) {
        tree.1.iter().for_each(|(_, child)| subtrees(child, found));
    }
}

fn receiver() -> Construction<'static> {
    let knowledge = Knowledge::new(Ports::TwoWay(1), Size::Exactly(2));
    Construction::new(knowledge, 0, &[], Sending::NewNodes).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// A folded view has one node per distinct subtree: two nodes are merged exactly when their
    /// views are equal.
    #[test]
    fn all_three_forms_are_the_same_view_and_both_folded_ones_are_minimal(
        network in network(4, 3),
        depth in 0_usize..6,
        sending in prop::sample::select(&[Sending::NewNodes, Sending::WholeViews][..]),
    ) {
        let (interned, folded) = (network.interned(depth, sending), network.folded(depth));
        for (party, (View { table, root, .. }, folded)) in interned.iter().zip(&folded).enumerate() {
            let tree = network.tree(party, depth);
            prop_assert_eq!(&unfold_interned(table, *root), &tree);
            prop_assert_eq!(&unfold_reference(folded, 0), &tree);
            let mut different = BTreeSet::new();
            subtrees(&tree, &mut different);
            prop_assert_eq!((table.nodes_of(*root).len(), folded.0.len()), (different.len(), different.len()));
        }
    }

    #[test]
    fn all_three_forms_count_the_same_classes_and_the_true_number(network in network(4, 2)) {
        let n = network.labels.len();
        let trees: BTreeSet<_> = network.parties().map(|party| network.tree(party, n - 1)).collect();
        let expected: Vec<u8> = trees.iter().map(|tree| tree.0).collect();
        let ones = network.labels.iter().filter(|&&label| label == 1).count() as u32;
        let sorted = |mut labels: Vec<u8>| {
            labels.sort_unstable();
            labels
        };

        let interned = network.interned(2 * (n - 1), Sending::NewNodes);
        for (view, folded) in interned.iter().zip(network.folded(2 * (n - 1))) {
            let labels = view.classes(n as u32).map(|class| view.table.label(class)).collect();
            prop_assert_eq!(&sorted(labels), &expected);
            prop_assert_eq!(&sorted(folded.class_labels(n)), &expected);
            prop_assert_eq!(view.count(1, n as u32), Ok(ones));
        }
        let least = interned.iter().filter(|view| view.is_least_of_distinct(n as u32)).count();
        prop_assert_eq!(least, usize::from(trees.len() == n));
    }

    #[test]
    fn any_bytes_are_read_or_refused_within_the_bound(
        rounds in prop::collection::vec(prop::collection::vec(prop_oneof![4 => 0_u8..3, 1 => any::<u8>()], 0..24), 1..4),
    ) {
        let mut construction = receiver();
        let _ = rounds.into_iter().try_for_each(|bytes| {
            construction.messages();
            construction.deepen(&[bytes])
        });
        prop_assert!(construction.finish().table.ids().len() <= 16);
    }
}

#[test]
fn malformed_views_are_refused_by_name() {
    let refusal = |bytes: &[u8]| {
        let mut construction = receiver();
        construction.messages();
        std::format!("{}", construction.deepen(&[bytes.into()]).unwrap_err())
    };
    assert_eq!(receiver().deepen(&[vec![0, 1, 1, 0, 0]]), Ok(()), "one leaf is in order");
    assert!(refusal(&[0, 1, 1, 0, 8]).contains("never sent"), "a dangling root");
    assert!(refusal(&[0, 1, 1, 1, 0, 0, 0]).contains("never sent"), "a node that is its own child");
    assert!(refusal(&[0, 0xff, 0xff, 0xff, 0xff, 0x0f]).contains("cut short"), "4 billion nodes");
    assert!(refusal(&[0, 1, 1, 0xff, 0xff, 0x03]).contains("too large"), "a huge degree");
    assert!(
        refusal(&[0, 5, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 0]).contains("too large"),
        "too many leaves"
    );
    assert!(refusal(&[0, 2, 1, 0, 1, 1, 0, 0, 0]).contains("too large"), "too deep for round 1");
    assert!(refusal(&[0, 1, 1, 0, 0, 0]).contains("this round"), "bytes left over");
}

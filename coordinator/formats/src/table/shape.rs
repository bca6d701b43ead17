//! How much some pairs of names look like a network, by which two readings are compared.

use std::collections::{HashMap, HashSet};

/// Enough pairs to judge by.
const SAMPLE: usize = 1 << 15;

#[derive(Default)]
pub(super) struct Shape<'t> {
    names: Vec<&'t str>,
    /// Between places in `names`, in order.
    links: Vec<[usize; 2]>,
    pub loops: usize,
    pub repeats: usize,
    /// Its components, whatever the direction.
    pub pieces: usize,
    /// Whether some name is both a first and a second end, of links between different nodes.
    pub shares_names: bool,
}

impl<'t> Shape<'t> {
    pub fn of(pairs: impl Iterator<Item = [&'t str; 2]>) -> Self {
        let (mut shape, mut places, mut seen) = (Self::default(), HashMap::new(), HashSet::new());
        let (mut parents, mut sides) = (Vec::new(), Vec::<[bool; 2]>::new());
        for pair in pairs.take(SAMPLE) {
            let ends = pair.map(|name| {
                *places.entry(name).or_insert_with(|| {
                    shape.names.push(name);
                    sides.push([false; 2]);
                    parents.push(parents.len());
                    parents.len() - 1
                })
            });
            if ends[0] == ends[1] {
                shape.loops += 1;
            } else if !seen.insert(ends) {
                shape.repeats += 1;
            } else {
                shape.links.push(ends);
                (sides[ends[0]][0], sides[ends[1]][1]) = (true, true);
                let [a, b] = ends.map(|end| root(&mut parents, end));
                parents[a] = b;
            }
        }
        shape.pieces = parents.iter().enumerate().filter(|&(node, &parent)| node == parent).count();
        shape.shares_names = sides.contains(&[true; 2]);
        shape
    }

    /// What a file of a network seldom has.
    pub fn flaws(&self) -> usize {
        self.loops + self.repeats + self.pieces.saturating_sub(1)
    }

    /// Whether both give the same seats and ports, whatever the names.
    pub fn is_like(&self, other: &Self) -> bool {
        self.links == other.links && self.names.len() == other.names.len()
    }

    /// Whether both have the same links between the same names, in any order.
    pub fn is_same(&self, other: &Self, directed: bool) -> bool {
        let links = |shape: &Self| -> HashSet<_> {
            let named = shape.links.iter().map(|ends| ends.map(|end| shape.names[end]));
            named.map(|[a, b]| if directed || a < b { [a, b] } else { [b, a] }).collect()
        };
        self.names.len() == other.names.len() && links(self) == links(other)
    }

    /// Whether each link is listed from both ends.
    pub fn is_symmetric(&self) -> bool {
        let links: HashSet<_> = self.links.iter().collect();
        self.links.iter().all(|&[a, b]| links.contains(&[b, a]))
    }
}

fn root(parents: &mut [usize], mut node: usize) -> usize {
    while parents[node] != node {
        parents[node] = parents[parents[node]];
        node = parents[node];
    }
    node
}

/// Whether no value comes twice.
pub(super) fn are_distinct<'t>(mut values: impl Iterator<Item = &'t str>) -> bool {
    let mut seen = HashSet::new();
    values.all(|value| seen.insert(value))
}

pub(super) fn are_constant<'t>(mut values: impl Iterator<Item = &'t str>) -> bool {
    values.next().is_none_or(|first| values.all(|value| value == first))
}

/// Whether they are the numbers from 0 or from 1, in any order.
pub(super) fn are_counting<'t>(values: impl Iterator<Item = &'t str>) -> bool {
    let numbers: Option<Vec<usize>> = values.map(|value| value.parse().ok()).collect();
    numbers.is_some_and(|mut numbers| {
        numbers.sort_unstable();
        (0..=1).any(|first| numbers.iter().copied().eq(first..first + numbers.len()))
    })
}

//! Interned view nodes. Equal views get one id, so every f-view is minimal as it is built.

use alloc::vec::Vec;
use core::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::{Error, Result};

/// A view, by the number of its root. Children have lower numbers than their parents.
pub type ViewId = u32;

/// An edge to the view behind an in-port. The edge's index in its list is that port's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    /// The port by which the neighbour sends, counted from 0.
    pub far_port: u32,
    pub child: ViewId,
}

#[derive(Clone, Copy)]
struct Entry {
    /// The first node that was made with this one as its first child, or 0 if there is none. Node 0
    /// is a leaf, so it is never a parent.
    first_parent: ViewId,
    first_edge: u32,
    degree: u16,
    /// The depth of the view whose root is this node.
    height: u16,
    label: u8,
}

pub struct Table {
    entries: Vec<Entry>,
    edges: Vec<Edge>,
    /// The nodes that are not the `first_parent` of any node. Most nodes are a `first_parent`, so
    /// they are found without hashing or a cache miss.
    index: HashTable<ViewId>,
    /// How many nodes there are of each height.
    widths: Vec<u32>,
    max_width: u32,
}

impl Table {
    /// Creates a table that refuses more than `max_width` different views of one depth.
    pub fn new(max_width: u32) -> Self {
        Self {
            entries: Vec::new(),
            edges: Vec::new(),
            index: HashTable::new(),
            widths: Vec::new(),
            max_width,
        }
    }

    pub fn ids(&self) -> core::ops::Range<ViewId> {
        0..self.entries.len() as ViewId
    }

    pub fn label(&self, view: ViewId) -> u8 {
        self.entries[view as usize].label
    }

    pub fn height(&self, view: ViewId) -> u32 {
        self.entries[view as usize].height.into()
    }

    /// How many nodes have this height.
    pub fn width(&self, height: u32) -> u32 {
        self.widths.get(height as usize).copied().unwrap_or(0)
    }

    pub fn edges(&self, view: ViewId) -> &[Edge] {
        self.entries[view as usize].edges(&self.edges)
    }

    pub fn intern(&mut self, label: u8, edges: &[Edge]) -> Result<ViewId> {
        let hash = || FxBuildHasher.hash_one((label, edges));
        let same = |&view: &ViewId| self.label(view) == label && self.edges(view) == edges;
        let first_child = edges.first().map(|edge| edge.child as usize);
        let first_parent = first_child.map(|child| self.entries[child].first_parent);
        if first_parent != Some(0)
            && let Some(view) =
                first_parent.filter(same).or_else(|| self.index.find(hash(), same).copied())
        {
            return Ok(view);
        }

        let height = edges.first().map_or(0, |edge| self.height(edge.child) + 1);
        if edges.iter().any(|edge| self.height(edge.child) + 1 != height) {
            return Err(Error::Malformed("a view whose branches differ in depth"));
        }
        self.widths.resize(self.widths.len().max(height as usize + 1), 0);
        self.widths[height as usize] += 1;
        let (Ok(first_edge), Ok(degree), Ok(height), true) = (
            self.edges.len().try_into(),
            edges.len().try_into(),
            height.try_into(),
            self.widths[height as usize] <= self.max_width,
        ) else {
            return Err(super::TOO_LARGE);
        };

        let view = self.entries.len() as ViewId;
        self.entries.push(Entry { first_parent: 0, first_edge, degree, height, label });
        self.edges.extend_from_slice(edges);
        if let (Some(child), Some(0)) = (first_child, first_parent) {
            self.entries[child].first_parent = view;
            return Ok(view);
        }
        self.index.insert_unique(hash(), view, |&view| {
            let entry = self.entries[view as usize];
            FxBuildHasher.hash_one((entry.label, entry.edges(&self.edges)))
        });
        Ok(view)
    }

    /// The nodes of one f-view, children first.
    pub fn nodes_of(&self, root: ViewId) -> Vec<ViewId> {
        let mut reached = alloc::vec![false; root as usize + 1];
        reached[root as usize] = true;
        for view in (0..=root).rev() {
            if reached[view as usize] {
                self.edges(view).iter().for_each(|edge| reached[edge.child as usize] = true);
            }
        }
        (0..=root).filter(|&view| reached[view as usize]).collect()
    }
}

impl Entry {
    fn edges(self, all: &[Edge]) -> &[Edge] {
        &all[self.first_edge as usize..][..self.degree.into()]
    }
}

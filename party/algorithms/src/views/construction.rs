//! The f-view construction algorithm, one round at a time.

use alloc::vec;
use alloc::vec::Vec;

use super::link::{Expected, Link};
use super::table::{Table, ViewId};
use super::{Sending, View};
use crate::{Knowledge, Ports, Result, ShownNode, ShownView};

pub struct Construction<'a> {
    table: Table,
    label: u8,
    root: ViewId,
    bound: u32,
    sending: Sending,
    /// For each in-port, whether to negate the lowest bit of the labels that arrive on it.
    negated: &'a [bool],
    /// The out-ports' links, followed by the in-ports' links if those are separate.
    links: Vec<Link>,
    out_ports: usize,
    first_in_link: usize,
    /// Nodes with an id below this have been offered to every link.
    offered: ViewId,
}

impl<'a> Construction<'a> {
    /// Starts with the view of depth 0. `negated` is empty except in Subroutine Ã.
    pub fn new(
        knowledge: Knowledge,
        label: u8,
        negated: &'a [bool],
        sending: Sending,
    ) -> Result<Self> {
        let bound = knowledge.size.bound();
        // There is a view for each party, and under noise Subroutine Ã can receive its negation
        // too.
        let mut table = Table::new(bound.saturating_mul(2));
        let root = table.intern(label, &[])?;

        // A node need not be sent back on the link that it came from, provided that both ends
        // interpret it the same way.
        let ports = knowledge.ports;
        let shared =
            matches!(ports, Ports::TwoWay(_)) && negated.is_empty() && sending == Sending::NewNodes;
        let first_in_link = if shared { 0 } else { ports.outward() };
        let links = vec![Link::default(); first_in_link + ports.inward()];
        Ok(Self {
            table,
            label,
            root,
            bound,
            sending,
            negated,
            links,
            out_ports: ports.outward(),
            first_in_link,
            offered: 0,
        })
    }

    /// Step 2.1: the view so far, for each out-port.
    pub fn messages(&mut self) -> Vec<Vec<u8>> {
        // Every node that was added since the last round is part of the new view.
        let fresh = core::mem::replace(&mut self.offered, self.table.ids().end)..self.offered;
        let whole = (self.sending == Sending::WholeViews).then(|| {
            self.links.fill(Link::default());
            self.table.nodes_of(self.root)
        });
        let write = |(port, link): (usize, &mut Link)| match &whole {
            Some(nodes) => link.write(&self.table, port, nodes.iter().copied(), self.root),
            None => link.write(&self.table, port, fresh.clone(), self.root),
        };
        self.links[..self.out_ports].iter_mut().enumerate().map(write).collect()
    }

    /// Steps 2.2 to 2.4: puts a new root over the neighbours' views.
    pub fn deepen(&mut self, incoming: &[Vec<u8>]) -> Result<()> {
        let height = self.table.height(self.root);
        let mut edges = Vec::with_capacity(incoming.len());
        for (port, (link, bytes)) in
            self.links[self.first_in_link..].iter_mut().zip(incoming).enumerate()
        {
            let flip = u8::from(self.negated.get(port) == Some(&true));
            edges.push(link.read(
                &mut self.table,
                bytes,
                Expected { height, bound: self.bound, flip },
            )?);
        }
        self.root = self.table.intern(self.label, &edges)?;
        Ok(())
    }

    /// How many different views of this depth the party has seen.
    pub(super) fn width(&self, depth: u32) -> u32 {
        self.table.width(depth)
    }

    pub fn finish(self) -> View {
        View {
            table: self.table,
            class_depth: None,
            #[cfg(test)]
            root: self.root,
        }
    }
}

impl ShownView for Construction<'_> {
    fn depth(&self) -> u32 {
        self.table.height(self.root)
    }

    fn nodes(&self) -> impl ExactSizeIterator<Item = ShownNode> {
        let ids = self.table.nodes_of(self.root);
        (0..ids.len()).map(move |index| {
            let edges = self.table.edges(ids[index]).iter();
            ShownNode {
                label: self.table.label(ids[index]),
                depth: self.table.height(ids[index]),
                edges: edges
                    .map(|edge| {
                        (edge.far_port + 1, ids.partition_point(|&id| id < edge.child) as u32)
                    })
                    .collect(),
            }
        })
    }
}

//! Folded views: what a party can learn of an anonymous network by classical messages.
//!
//! This is the implementation that runs use: nodes are interned, and only new nodes are sent on a
//! link. The paper's own procedures are in `reference`, and the tests compare the two.

mod construction;
mod link;
#[cfg(test)]
mod reference;
mod table;
#[cfg(test)]
mod tests;

use alloc::vec;
use alloc::vec::Vec;

pub use self::construction::Construction;
use self::table::{Table, ViewId};
use crate::node::exchange_bytes;
use crate::{Error, Node, Result};

const TOO_LARGE: Error = Error::Malformed("a view too large for any network within the bound");

/// What a party sends of its view in each round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Sending {
    #[default]
    NewNodes,
    /// The whole view, as in the paper. The benchmark compares its cost with that of `NewNodes`.
    WholeViews,
}

/// A party's view, together with all of its shallower ones.
pub struct View {
    table: Table,
    /// The depth at which the classes are known to differ, if that is not n − 1.
    class_depth: Option<u32>,
    #[cfg(test)]
    root: ViewId,
}

/// Builds this party's view in `depth` rounds.
pub(crate) async fn construct(
    node: &mut impl Node,
    label: u8,
    depth: u32,
    negated: &[bool],
    sending: Sending,
) -> Result<View> {
    let mut construction = Construction::new(node.knowledge(), label, negated, sending)?;
    for _ in 0..depth {
        deepen(node, &mut construction).await?;
    }
    Ok(construction.finish())
}

/// Runs one round of the construction, which makes the view one level deeper.
async fn deepen(node: &mut impl Node, construction: &mut Construction<'_>) -> Result<()> {
    let mut messages = construction.messages();
    let incoming = exchange_bytes(node, |port| core::mem::take(&mut messages[port])).await?;
    construction.deepen(&incoming)?;
    node.show(construction);
    Ok(())
}

/// Builds a view deep enough to distinguish the classes of `n` parties.
pub(crate) async fn survey(
    node: &mut impl Node,
    label: u8,
    n: u32,
    sending: Sending,
) -> Result<View> {
    match node.knowledge().diameter {
        Some(diameter) => survey_until_stable(node, label, diameter, sending).await,
        None => construct(node, label, 2 * n.saturating_sub(1), &[], sending).await,
    }
}

/// Builds a view, and stops at the first depth t for which depth t + 1 has no more distinct views
/// than depth t. This is not in the paper.
///
/// After t + 1 + D rounds a party has the views of depth t + 1 of all parties, so all parties stop
/// together.
async fn survey_until_stable(
    node: &mut impl Node,
    label: u8,
    diameter: u32,
    sending: Sending,
) -> Result<View> {
    let mut construction = Construction::new(node.knowledge(), label, &[], sending)?;
    for _ in 0..=diameter {
        deepen(node, &mut construction).await?;
    }
    let mut t = 0;
    // There are at most N classes, so only forged views could go on growing.
    while construction.width(t + 1) > construction.width(t) && t + 1 < node.knowledge().size.bound()
    {
        deepen(node, &mut construction).await?;
        t += 1;
    }
    Ok(View { class_depth: Some(t), ..construction.finish() })
}

impl View {
    pub fn shows(&self, label: u8) -> bool {
        self.table.ids().any(|view| self.table.label(view) == label)
    }

    /// Γ^(n−1), for a view of depth 2(n−1).
    ///
    /// A party at distance t is the root of a node of height n−1 in our view of depth n−1+t, which
    /// the table still holds. So these nodes are the classes, with no comparison left to make.
    fn classes(&self, n: u32) -> impl Iterator<Item = ViewId> {
        let depth = self.class_depth(n);
        self.table.ids().filter(move |&view| self.table.height(view) == depth)
    }

    fn class_depth(&self, n: u32) -> u32 {
        self.class_depth.unwrap_or(n - 1)
    }

    /// How many of `n` parties have `label`. All classes have the same size, n/|Γ|.
    pub fn count(&self, label: u8, n: u32) -> Result<u32> {
        let classes = self.classes(n).count() as u64;
        let with_label =
            self.classes(n).filter(|&view| self.table.label(view) == label).count() as u64;
        match u64::from(n) * with_label {
            shares if classes > 0 && shares.is_multiple_of(classes) => {
                Ok((shares / classes) as u32)
            }
            _ => Err(Error::WrongSize("counted a number of parties that is not whole")),
        }
    }

    /// Whether all `n` views differ, and this party's comes first in an order that all agree on.
    pub(crate) fn is_least_of_distinct(&self, n: u32) -> bool {
        // Ids depend on the order of arrival, so rank the nodes by content, from the leaves up.
        let mut levels = vec![Vec::new(); self.class_depth(n) as usize + 1];
        for view in self.table.ids() {
            levels
                .get_mut(self.table.height(view) as usize)
                .into_iter()
                .for_each(|level| level.push(view));
        }
        let mut ranks = vec![0; self.table.ids().len()];
        for level in &mut levels {
            level.sort_by_cached_key(|&view| {
                let edges = self
                    .table
                    .edges(view)
                    .iter()
                    .map(|edge| (edge.far_port, ranks[edge.child as usize]));
                (self.table.label(view), edges.collect::<Vec<_>>())
            });
            level.iter().enumerate().for_each(|(rank, &view)| ranks[view as usize] = rank);
        }
        // In each round our own root is the first node of its height.
        let own = self.classes(n).next();
        self.classes(n).count() == n as usize && own.is_some_and(|own| ranks[own as usize] == 0)
    }
}

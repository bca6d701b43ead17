//! The paper's procedures on folded views, figure by figure. They are slow and plain, and exist to
//! check the interned form.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec;
use alloc::vec::Vec;

#[derive(Clone)]
pub struct Vertex {
    pub label: u8,
    /// The i-edge of a vertex is labelled (i, far port), and leads to a vertex.
    pub edges: Vec<(u32, usize)>,
}

/// The root is vertex 0.
#[derive(Clone)]
pub struct FoldedView(pub Vec<Vertex>);

impl FoldedView {
    /// Construction, step 1: a view that has only its root.
    pub fn leaf(label: u8) -> Self {
        Self(vec![Vertex { label, edges: Vec::new() }])
    }

    /// Construction, steps 2.3 and 2.4: a root over the views that came in, with their far ports.
    pub fn join(label: u8, received: &[(u32, &Self)]) -> Self {
        let mut joined = Self::leaf(label);
        for &(far_port, view) in received {
            let offset = joined.0.len();
            joined.0[0].edges.push((far_port, offset));
            joined.0.extend(view.renumbered(0..view.0.len(), |vertex| vertex + offset));
        }
        joined.minimize()
    }

    fn renumbered(
        &self,
        vertices: impl Iterator<Item = usize>,
        number: impl Fn(usize) -> usize,
    ) -> Vec<Vertex> {
        let edges =
            |u: usize| self.0[u].edges.iter().map(|&(port, child)| (port, number(child))).collect();
        vertices.map(|u| Vertex { label: self.0[u].label, edges: edges(u) }).collect()
    }

    /// Traversal (I) and (II): the vertices with their depths, breadth first.
    fn traverse(&self) -> Vec<(usize, usize)> {
        let mut traversed = vec![false; self.0.len()];
        let (mut order, mut queue) = (Vec::new(), VecDeque::from([(0, 0)]));
        while let Some((u, depth)) = queue.pop_front() {
            order.push((u, depth));
            for &(_, child) in &self.0[u].edges {
                if !core::mem::replace(&mut traversed[child], true) {
                    queue.push_back((child, depth + 1));
                }
            }
        }
        order
    }

    /// The minimization algorithm: merges equal vertices, level by level from the leaves.
    fn minimize(&self) -> Self {
        let order = self.traverse();
        let mut id: Vec<usize> = (0..self.0.len()).collect();
        for level in order.chunk_by(|a, b| a.1 == b.1).rev() {
            // Every edge is in the key. Traversal (I) as printed leaves out an edge to a visited
            // child.
            let key = |u: usize| {
                let edges = self.0[u].edges.iter().map(|&(port, child)| (port, id[child]));
                (self.0[u].label, edges.collect::<Vec<_>>())
            };
            let mut keyed: Vec<_> = level.iter().map(|&(u, _)| (key(u), u)).collect();
            keyed.sort();
            for equals in keyed.chunk_by(|a, b| a.0 == b.0) {
                let primary = equals[0].1;
                equals.iter().for_each(|(_, u)| id[*u] = primary);
            }
        }
        let kept = || order.iter().map(|&(u, _)| u).filter(|&u| id[u] == u);
        let places: BTreeMap<usize, usize> = kept().zip(0..).collect();
        Self(self.renumbered(kept(), |u| places[&id[u]]))
    }

    /// The view counting algorithm on a view of depth 2(n−1): the root label of each class.
    pub fn class_labels(&self, n: usize) -> Vec<u8> {
        let mut w = Vec::new();
        for (u, _) in self.traverse().into_iter().take_while(|&(_, depth)| depth < n) {
            // u must differ from every member, not just from one. The member is the shallower
            // vertex.
            if w.iter().all(|&member| !self.subroutine_p(member, u, n)) {
                w.push(u);
            }
        }
        w.into_iter().map(|u| self.0[u].label).collect()
    }

    /// Whether two vertices have the same path set of length n−1. `u_root` is not the deeper one.
    fn subroutine_p(&self, u_root: usize, w_root: usize, n: usize) -> bool {
        let mut phi = BTreeMap::from([(u_root, w_root)]);
        let mut queue = VecDeque::from([(u_root, 0)]);
        while let Some((u, depth)) = queue.pop_front() {
            let (here, there) = (&self.0[u], &self.0[phi[&u]]);
            if here.label != there.label {
                return false;
            } else if depth == n - 1 {
                continue;
            } else if here.edges.len() != there.edges.len() {
                return false;
            }
            for (&(u_port, u_child), &(w_port, w_child)) in here.edges.iter().zip(&there.edges) {
                // A vertex is queued on its first visit only, or a ring would take 2^n steps.
                let image = *phi.entry(u_child).or_insert_with(|| {
                    queue.push_back((u_child, depth + 1));
                    w_child
                });
                if u_port != w_port || image != w_child {
                    return false;
                }
            }
        }
        true
    }
}

//! The built-in algorithms, by name.

use crate::{Node, Output, Result, algorithm_1};

/// One party's program. Every party of a run gets the same one.
pub trait Algorithm {
    async fn run(&self, node: &mut impl Node) -> Result<Output>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    Quantum1,
}

impl Kind {
    /// Each kind under the name that scenarios use.
    pub const NAMED: &[(&str, Self)] = &[("quantum-1", Self::Quantum1)];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, kind)| *kind == self).map_or("", |(name, _)| name)
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMED.iter().find(|(known, _)| *known == name).map(|(_, kind)| *kind)
    }
}

/// A built-in algorithm with its options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Builtin {
    pub kind: Kind,
}

impl Algorithm for Builtin {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        match self.kind {
            Kind::Quantum1 => Ok(algorithm_1::elect(node).await?.into()),
        }
    }
}

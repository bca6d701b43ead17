//! The built-in algorithms, by name.

use crate::{
    Error, Node, Output, Result, Size, Status, Tuning, algorithm_1, algorithm_2, census, classical,
    generalized,
};

/// One party's program. Every party of a run gets the same one.
#[warn(missing_docs)]
pub trait Algorithm {
    /// Runs one party from its first round to its output.
    async fn run(&self, node: &mut impl Node) -> Result<Output>;

    /// Whether the algorithm receives empty messages from a neighbour that has finished, rather
    /// than an error.
    #[doc(hidden)]
    fn outlives_neighbours(&self) -> bool {
        false
    }

    /// Whether the algorithm keeps running when a message is lost or lacks a qubit, rather than
    /// getting an error.
    #[doc(hidden)]
    fn tolerates_loss(&self) -> bool {
        true
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Quantum1,
    Quantum2,
    Quantum2Sequential,
    CoinFlip,
    ItaiRodeh,
    Views,
    Tally,
    RandomId,
}

impl Kind {
    /// Each kind under the name that scenarios use.
    pub const NAMED: &[(&str, Self)] = &[
        ("quantum-1", Self::Quantum1),
        ("quantum-2", Self::Quantum2),
        ("quantum-2-sequential", Self::Quantum2Sequential),
        ("coin-flip", Self::CoinFlip),
        ("random-id", Self::RandomId),
        ("itai-rodeh", Self::ItaiRodeh),
        ("views", Self::Views),
        ("tally", Self::Tally),
    ];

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
    /// Follow the election with a census.
    pub census: bool,
    pub tuning: Tuning,
}

impl Algorithm for Builtin {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let output = self.run_kind(node).await?;
        if self.census { census::take(node, output).await } else { Ok(output) }
    }

    fn tolerates_loss(&self) -> bool {
        false
    }
}

impl Builtin {
    async fn run_kind(&self, node: &mut impl Node) -> Result<Output> {
        let Self { kind, tuning, .. } = *self;
        let knowledge = node.knowledge();
        let status = match (kind, knowledge.size) {
            (Kind::ItaiRodeh | Kind::Views | Kind::Tally, Size::AtMost(_)) => {
                return Err(Error::Unsupported("the exact number of parties"));
            }
            (Kind::Tally, Size::Exactly(n)) => {
                return classical::tally(node, n, tuning.sending).await;
            }
            (Kind::Quantum2, Size::AtMost(_)) | (Kind::Quantum2Sequential, _)
                if knowledge.is_alone() =>
            {
                return Ok(Output { parties: Some(1), ..Status::Eligible.into() });
            }
            _ if knowledge.is_alone() => Status::Eligible,
            (Kind::Quantum1, _) => algorithm_1::elect(node, tuning).await?,
            (Kind::Quantum2, Size::Exactly(n)) => {
                // Only noise can leave the election undecided.
                algorithm_2::elect(node, n, tuning, false).await?.status
            }
            (Kind::Quantum2, Size::AtMost(_)) => {
                return generalized::elect_in_parallel(node, tuning).await;
            }
            (Kind::Quantum2Sequential, _) => {
                return generalized::elect_sequentially(node, tuning).await;
            }
            (Kind::CoinFlip, _) => classical::coin_flip(node).await?,
            (Kind::RandomId, _) => classical::random_id(node, tuning.id_bits()).await?,
            (Kind::ItaiRodeh, Size::Exactly(n)) => classical::itai_rodeh(node, n).await?,
            (Kind::Views, Size::Exactly(n)) => {
                classical::elect_by_views(node, n, tuning.sending).await?
            }
        };
        Ok(status.into())
    }
}

//! The built-in algorithms. Each has a [`Kind`], a record in [`ALGORITHMS`], and an arm in
//! `Builtin::run_kind`.

use crate::description::{Costs, Description, Dimensions, Goal, Links, Parameter};
use crate::{
    Algorithm, Error, Node, Output, Result, Size, Status, Tuning, algorithm_1, algorithm_2, census,
    classical, generalized,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    #[default]
    Quantum1,
    Quantum2,
    Quantum2Sequential,
    CoinFlip,
    RandomId,
    ItaiRodeh,
    Views,
    Tally,
}

const NOT_UNIQUE: &str = "without it, no party can tell that it is unique";

/// The record of each kind, in the order of [`Kind`].
pub static ALGORITHMS: &[Description<Kind>] = &[
    Description {
        kind: Kind::Quantum1,
        name: "quantum-1",
        summary: "the paper's Algorithm I",
        is_quantum: true,
        goal: Goal::ElectByDrawing { noun: "label", best: "largest" },
        links: Links::TwoWay(
            "it sends its qubits back to erase its work, and these links are one-way",
        ),
        needs_exact_size: None,
        parameter: None,
        costs: |network| {
            let floods = (network.bound() - 1) * network.flood();
            Costs {
                rounds: Some(3 * floods),
                quantum_rounds: Some(2 * floods),
                qubits_sent: Some(4 * network.ways * floods),
                classical_messages: Some(network.ways * floods),
                ..Costs::default()
            }
        },
    },
    Description {
        kind: Kind::Quantum2,
        name: "quantum-2",
        summary: "the paper's Algorithm II, with one quantum round",
        is_quantum: true,
        goal: Goal::ElectByDrawing { noun: "label", best: "rarest" },
        links: Links::Any,
        needs_exact_size: None,
        parameter: None,
        costs: |network| {
            let bound = network.size.bound();
            let (guesses, depth) = match network.size {
                Size::Exactly(n) => (n..=n, 2),
                Size::AtMost(_) => (2..=bound, network.bound()),
            };
            Costs {
                rounds: Some(algorithm_2_rounds(network, bound)),
                quantum_rounds: Some(1),
                qubits_sent: Some(network.ways * guesses.map(algorithm_2_phases).sum::<u64>()),
                view_levels: depth * network.bound(),
                ..Costs::default()
            }
        },
    },
    Description {
        kind: Kind::Quantum2Sequential,
        name: "quantum-2-sequential",
        summary: "Algorithm II for each guess of the size in turn",
        is_quantum: true,
        goal: Goal::ElectByDrawing { noun: "label", best: "rarest" },
        links: Links::Any,
        needs_exact_size: None,
        parameter: None,
        costs: |network| {
            let guesses = network.parties..=network.size.bound();
            let rounds = guesses.map(|guess| algorithm_2_rounds(network, guess)).sum();
            Costs { rounds: Some(rounds), view_levels: 2 * network.bound(), ..Costs::default() }
        },
    },
    Description {
        kind: Kind::CoinFlip,
        name: "coin-flip",
        summary: "Algorithm I's phases with classical coins, which can tie",
        is_quantum: false,
        goal: Goal::ElectByDrawing { noun: "toss", best: "largest" },
        links: Links::Any,
        needs_exact_size: None,
        parameter: None,
        costs: |network| Costs {
            rounds: Some((network.bound() - 1) * network.flood()),
            ..Costs::default()
        },
    },
    Description {
        kind: Kind::RandomId,
        name: "random-id",
        summary: "one flood of random identifiers, which can tie",
        is_quantum: false,
        goal: Goal::ElectByDrawing { noun: "identifier", best: "largest" },
        links: Links::Any,
        needs_exact_size: None,
        parameter: Some(Parameter {
            key: "id-bits",
            placeholder: "B",
            meaning: "How many bits each party of random-id draws",
            range: 1..=256,
            default: 32,
        }),
        costs: |network| Costs { rounds: Some(network.flood()), ..Costs::default() },
    },
    Description {
        kind: Kind::ItaiRodeh,
        name: "itai-rodeh",
        summary: "a classical election that never errs, but has no bound on its time",
        is_quantum: false,
        goal: Goal::ElectByDrawing { noun: "number", best: "largest" },
        links: Links::DirectedRing("it passes numbers once around a directed ring"),
        needs_exact_size: Some(NOT_UNIQUE),
        parameter: None,
        costs: |_| Costs::default(),
    },
    Description {
        kind: Kind::Views,
        name: "views",
        summary: "a deterministic election, which fails on a symmetric network",
        is_quantum: false,
        goal: Goal::Elect,
        links: Links::Any,
        needs_exact_size: Some(NOT_UNIQUE),
        parameter: None,
        costs: |network| Costs { has_unlabelled_views: true, ..survey_costs(network) },
    },
    Description {
        kind: Kind::Tally,
        name: "tally",
        summary: "counts the inputs that are 1, without a leader",
        is_quantum: false,
        goal: Goal::CountInputs,
        links: Links::Any,
        needs_exact_size: Some(
            "views show only what share of the inputs are 1: a ring with 0,1,1 looks like one with \
             0,1,1,0,1,1",
        ),
        parameter: None,
        costs: survey_costs,
    },
];

fn algorithm_2_phases(n: u32) -> u64 {
    n.next_power_of_two().ilog2().into()
}

fn algorithm_2_rounds(network: Dimensions, n: u32) -> u64 {
    1 + (network.check_rounds(n) + 2 * network.count_rounds(n)) * algorithm_2_phases(n)
}

fn survey_costs(network: Dimensions) -> Costs {
    let rounds = network.count_rounds(network.size.bound());
    Costs { rounds: Some(rounds), view_levels: 2 * network.bound(), ..Costs::default() }
}

impl Kind {
    pub fn description(self) -> &'static Description<Self> {
        &ALGORITHMS[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.description().name
    }

    pub fn from_name(name: &str) -> Option<Self> {
        ALGORITHMS.iter().find(|known| known.name == name).map(|known| known.kind)
    }
}

/// A built-in algorithm with its options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Builtin {
    pub kind: Kind,
    /// Follow the election with a census.
    pub census: bool,
    pub tuning: Tuning,
    /// The value of the algorithm's own parameter, if it is not the default.
    pub parameter: Option<u32>,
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
    /// The value of the algorithm's own parameter, or 0 if it has none.
    fn parameter(&self) -> u32 {
        let Some(Parameter { range, default, .. }) = &self.kind.description().parameter else {
            return 0;
        };
        self.parameter.unwrap_or(*default).clamp(*range.start(), *range.end())
    }

    async fn run_kind(&self, node: &mut impl Node) -> Result<Output> {
        let Self { kind, tuning, .. } = *self;
        let knowledge = node.knowledge();
        let n = knowledge.size.bound();
        let status = match (kind, knowledge.size) {
            (_, Size::AtMost(_)) if kind.description().needs_exact_size.is_some() => {
                return Err(Error::Unsupported("the exact number of parties"));
            }
            (Kind::Tally, _) => return classical::tally(node, n, tuning.sending).await,
            (Kind::Quantum2, Size::AtMost(_)) | (Kind::Quantum2Sequential, _)
                if knowledge.is_alone() =>
            {
                return Ok(Output { parties: Some(1), ..Status::Eligible.into() });
            }
            _ if knowledge.is_alone() => Status::Eligible,
            (Kind::Quantum1, _) => algorithm_1::elect(node, tuning).await?,
            (Kind::Quantum2, Size::Exactly(_)) => {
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
            (Kind::RandomId, _) => classical::random_id(node, self.parameter()).await?,
            (Kind::ItaiRodeh, _) => classical::itai_rodeh(node, n).await?,
            (Kind::Views, _) => classical::elect_by_views(node, n, tuning.sending).await?,
        };
        Ok(status.into())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_kind_finds_its_own_record() {
        for description in super::ALGORITHMS {
            assert_eq!(description.kind.name(), description.name);
        }
    }
}

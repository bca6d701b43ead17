//! What qle knows of a built-in algorithm. The help, a scenario's checks, the progress bar and the
//! dashboard all read these records.

use core::ops::RangeInclusive;

use crate::Size;

/// The record of one algorithm. `K` identifies the algorithm.
pub struct Description<K> {
    pub kind: K,
    /// The name that scenarios use.
    pub name: &'static str,
    pub summary: &'static str,
    /// Whether its links carry qubits.
    pub is_quantum: bool,
    pub goal: Goal,
    pub links: Links,
    /// Why a bound on the number of parties is not enough, if it is not.
    pub needs_exact_size: Option<&'static str>,
    pub parameter: Option<Parameter>,
    pub costs: fn(Dimensions) -> Costs,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// An election in which each party draws a `noun`, and those with the `best` stay eligible.
    ElectByDrawing { noun: &'static str, best: &'static str },
    /// An election without randomness.
    Elect,
    /// Every party learns how many inputs are 1, and no party leads.
    CountInputs,
}

/// The links that an algorithm needs. Each text gives the reason.
pub enum Links {
    Any,
    TwoWay(&'static str),
    DirectedRing(&'static str),
}

/// An algorithm's own number, which is set by a scenario key and a flag.
pub struct Parameter {
    pub key: &'static str,
    /// The value's name in the help.
    pub placeholder: &'static str,
    pub meaning: &'static str,
    pub range: RangeInclusive<u32>,
    pub default: u32,
}

/// The sizes on which an algorithm's costs depend.
#[derive(Clone, Copy)]
pub struct Dimensions {
    pub parties: u32,
    pub size: Size,
    pub diameter: Option<u32>,
    /// The number of links, with each two-way link counted twice.
    pub ways: u64,
}

/// Upper bounds on the costs of one election. A cost without a known bound is `None`.
#[derive(Clone, Copy, Default)]
pub struct Costs {
    pub rounds: Option<u64>,
    pub quantum_rounds: Option<u64>,
    pub qubits_sent: Option<u64>,
    pub classical_messages: Option<u64>,
    /// How many levels of views a party holds at once.
    pub view_levels: u64,
    /// Whether all parties have the same label in those views, so that symmetric parties share a
    /// node.
    pub has_unlabelled_views: bool,
}

impl Dimensions {
    /// The paper's N.
    pub fn bound(self) -> u64 {
        self.size.bound().into()
    }

    /// How many rounds a flood takes.
    pub fn flood(self) -> u64 {
        self.diameter.map_or(self.bound() - 1, u64::from)
    }

    /// The rounds of Subroutine Ã, for a guess of `n` parties.
    pub fn check_rounds(self, n: u32) -> u64 {
        self.diameter.unwrap_or(n - 1).into()
    }

    /// The rounds of a count by views, for a guess of `n` parties.
    pub fn count_rounds(self, n: u32) -> u64 {
        match self.diameter {
            Some(_) => self.flood() + self.bound(),
            None => 2 * u64::from(n - 1),
        }
    }
}

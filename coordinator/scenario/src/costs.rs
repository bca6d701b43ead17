//! Bounds on what a scenario costs, from its algorithm's record.

use qle_algorithms::Size;
use qle_algorithms::description::{Costs, Dimensions};
use qle_proto::wire::OnCrash;

use crate::Scenario;

impl Scenario {
    /// The bounds on the whole run. None are known for a program, or for survivors who elect again.
    pub fn costs(&self) -> Costs {
        if self.program.is_some() || self.on_crash == OnCrash::Reelect {
            return Costs::default();
        }
        let election = self.election_costs(self.size);
        if !self.algorithm.census {
            return election;
        }
        let census = 2 * u64::from(self.size.bound()) - 1;
        let rounds = election.rounds.map(|rounds| rounds + census);
        Costs { rounds, classical_messages: None, ..election }
    }

    /// The most rounds that this run can take.
    pub fn round_bound(&self) -> u64 {
        self.costs().rounds.into_iter().chain(self.max_rounds).min().unwrap_or(u64::MAX)
    }

    /// Whether the scenario's built-in algorithm can go on for any number of rounds.
    pub fn is_unbounded(&self) -> bool {
        self.program.is_none() && self.election_costs(self.size).rounds.is_none()
    }

    /// The most memory that the views of all parties can take together.
    pub fn view_bytes(&self) -> u64 {
        if self.program.is_some() {
            return 0;
        }
        let topology = &self.topology;
        // Survivors know only a bound on their number.
        let is_bounded = self.on_crash == OnCrash::Reelect;
        let costs = self.election_costs(if is_bounded {
            Size::AtMost(self.size.bound())
        } else {
            self.size
        });
        let mut levels = costs.view_levels;
        // With a diameter bound, the view classes usually separate within that depth, and the deeper
        // levels are small.
        if let Some(diameter) = self.diameter {
            levels =
                levels.min((levels * u64::from(diameter + 1)).div_ceil(self.size.bound().into()));
        }
        let classes =
            if costs.has_unlabelled_views { topology.view_classes() } else { topology.parties() };
        // A node takes 24 bytes, and 16 more for each port: its edge, and the link's record of it.
        levels * classes as u64 * (24 * topology.parties() as u64 + 16 * self.ways())
    }

    fn election_costs(&self, size: Size) -> Costs {
        let parties = self.topology.parties() as u32;
        let dimensions = Dimensions { parties, size, diameter: self.diameter, ways: self.ways() };
        (self.algorithm.kind.description().costs)(dimensions)
    }

    fn ways(&self) -> u64 {
        self.topology.links().len() as u64 * if self.topology.directed() { 1 } else { 2 }
    }
}

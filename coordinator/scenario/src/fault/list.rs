//! A scenario's list of faults, and how the faults of flags combine with those of a file.

use qle_proto::Seat;
use qle_proto::wire::FaultKind;

use super::{FaultSpec, Scope};
use crate::Topology;

/// The value of `--fault` that drops a file's faults.
pub(crate) const NONE: &str = "none";

/// The faults of a file and those of flags. They are kept apart until the network is known, because
/// only the network says whether two faults are on the same links.
#[derive(Clone, Debug, Default)]
pub(crate) struct FaultList {
    pub of_file: Vec<FaultSpec>,
    pub of_flags: Vec<FaultSpec>,
}

/// The network on which the scopes of two faults are compared.
#[derive(Clone, Copy)]
pub(crate) struct Comparison<'a> {
    pub topology: &'a Topology,
    /// Whether each seed draws other links. Two scopes are then the same only if they are the same
    /// for every seed.
    pub has_random_links: bool,
}

impl FaultList {
    /// Every fault, including those that a flag replaces.
    pub fn iter(&self) -> impl Iterator<Item = &FaultSpec> {
        self.of_file.iter().chain(&self.of_flags)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut FaultSpec> {
        self.of_file.iter_mut().chain(&mut self.of_flags)
    }

    /// Whether a flag has a kind that the file has too. Otherwise no fault is replaced.
    pub fn may_replace(&self) -> bool {
        self.of_flags.iter().any(|flag| self.of_file.iter().any(|own| own.kind == flag.kind))
    }

    /// Returns the faults that act, in order. A flag replaces the file's faults of its kind on the
    /// same links or party. It takes the first one's position, and so its random stream. The other
    /// flags come last.
    pub fn merged(&self, comparison: Comparison) -> Vec<&FaultSpec> {
        let mut unplaced = Vec::from_iter(&self.of_flags);
        let mut merged = Vec::new();
        for own in &self.of_file {
            let replaces = |flag: &FaultSpec| comparison.is_same_target(own, flag);
            if let Some(index) = unplaced.iter().position(|flag| replaces(flag)) {
                merged.push(unplaced.remove(index));
            } else if !self.of_flags.iter().any(replaces) {
                merged.push(own);
            }
        }
        merged.extend(unplaced);
        merged
    }
}

impl Comparison<'_> {
    /// Whether two faults have the same kind, and the same links or party. A fault whose scope is
    /// invalid is kept, so that checking it reports the error.
    fn is_same_target(self, one: &FaultSpec, other: &FaultSpec) -> bool {
        if one.kind != other.kind {
            return false;
        } else if one.kind == FaultKind::Crash {
            let (Ok(first), Ok(second)) =
                (one.keyword(self.topology), other.keyword(self.topology))
            else {
                return false;
            };
            if first.or(second).is_some() {
                let election =
                    |spec: &FaultSpec| spec.get("election").unwrap_or("1").parse::<u32>();
                return first == second && election(one) == election(other);
            }
        }
        match (one.scope(self.topology), other.scope(self.topology)) {
            (Ok(one), Ok(other)) => self.is_same_scope(&one, &other),
            _ => false,
        }
    }

    fn is_same_scope(self, one: &Scope, other: &Scope) -> bool {
        let topology = self.topology;
        let agree = |from: Seat, to: Seat| one.covers(from, to) == other.covers(from, to);
        match one {
            _ if one == other => true,
            Scope::Party(_) | Scope::AllParties => false,
            _ if [one, other].contains(&&Scope::AnySide) => false,
            _ if self.has_random_links => topology
                .seats()
                .all(|from| topology.seats().all(|to| from == to || agree(from, to))),
            _ => one.out_ports(topology).eq(other.out_ports(topology)),
        }
    }
}

//! Who crashes, when, and which frames are still sent.

use std::ops::RangeInclusive;

use qle_proto::streams::{Purpose, stream};
use qle_proto::wire::{self, OnCrash};
use qle_proto::{End, Port, Seat};
use rand::RngExt;

use super::check::nanoseconds;
use super::{Context, Fault, FaultSpec, Scope, scope};
use crate::input::{number, switch};
use crate::{InputError, Topology};

#[derive(Clone, Debug)]
pub struct Crash {
    pub victim: Victim,
    pub reach: Reach,
    pub is_late: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Victim {
    /// The party of the fault's scope, in the fault's first round.
    Named,
    /// Any party, in any of these rounds. The fault's scope and round are those that the seed drew.
    Any(RangeInclusive<u64>),
    /// The winner of the election of this number, in the round after it ends.
    Leader(u32),
}

/// The frames that a party still sends in the round of its crash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reach {
    /// The frames on these out-ports.
    Ports(Vec<Port>),
    /// Each frame with probability 1/2.
    Partial,
}

impl FaultSpec {
    /// Checks a crash that is added after the scenario's other faults. For `party=any`, the victim
    /// and the round are drawn from `seed`.
    pub(super) fn crash(
        &self,
        context: &Context,
        seed: u64,
    ) -> Result<(Scope, wire::Fault, Crash), InputError> {
        if self.get("restart").is_some() {
            return Err(InputError::new("`restart` needs the time of the crash")
                .advise("crash:party=0,time=100,restart=10, for a program"));
        }
        let topology = context.topology;
        let mut wire = self.effect(&Scope::AllParties)?;
        let (scope, victim) = match self.keyword(topology)? {
            Some("leader") => (Scope::AllParties, self.leader(context)?),
            Some(_) => {
                let rounds = self.drawn_rounds()?;
                let mut rng = stream(seed, Purpose::Victim);
                let free = undrawn(context)?;
                let seat = free[rng.random_range(0..free.len())];
                wire.first_round = rng.random_range(rounds.clone());
                (Scope::Party(seat), Victim::Any(rounds))
            }
            None => (self.scope(topology)?, Victim::Named),
        };
        if self.get("election").is_some() && !matches!(victim, Victim::Leader(_)) {
            return Err(InputError::new("`election` picks whose leader crashes")
                .advise(format!("crash:party={},election=2", topology.keyword_word("leader"))));
        }
        let is_partial = switch("partial", self.get("partial").unwrap_or("off"))?;
        let reach = match (self.get("reaches"), &scope) {
            (None, _) if is_partial => Reach::Partial,
            (None, _) => Reach::Ports(Vec::new()),
            (Some(_), _) if is_partial => {
                return Err(
                    InputError::new("it has both `partial` and `reaches`").advise("one of them")
                );
            }
            (Some(text), &Scope::Party(seat)) if victim == Victim::Named => {
                Reach::Ports(ports_to(text, seat, topology)?)
            }
            (Some(_), _) => {
                return Err(InputError::new(
                    "`reaches` names neighbours, and the party is not known",
                )
                .advise("partial=on, or a party by its seat or name"));
            }
        };
        let is_late = switch("late", self.get("late").unwrap_or("off"))?;
        Ok((scope, wire, Crash { victim, reach, is_late }))
    }

    /// Returns `leader` or `any`, if the crash's `party` is that keyword.
    pub(super) fn keyword(&self, topology: &Topology) -> Result<Option<&'static str>, InputError> {
        let keywords = [("leader", "the election's winner"), ("any", "a random party")];
        topology.keyword("party=", self.get("party").unwrap_or_default(), &keywords)
    }

    /// Checks a crash that has a `time`.
    pub(super) fn timed_crash(
        &self,
        context: &Context,
    ) -> Result<(Scope, wire::Fault, wire::TimedCrash), InputError> {
        let by_round = ["round", "rounds", "partial", "reaches", "late", "election"];
        if let Some(key) = by_round.into_iter().find(|key| self.get(key).is_some()) {
            return Err(InputError::new(format!(
                "it has both `time` and `{key}`, which is for a crash in a round"
            ))
            .advise("one of them"));
        } else if !context.is_scheduled {
            return Err(InputError::new(
                "only a program under the message clock can crash at a time",
            )
            .advise("round=R in place of time, or --program COMMAND without --clock rounds"));
        }
        let wire = self.effect(&Scope::AllParties)?;
        let (scope, victim) = match self.keyword(context.topology)? {
            Some("leader") => (Scope::AllParties, wire::Victim::Leader),
            Some(_) => (Scope::AllParties, wire::Victim::Any),
            None => (self.scope(context.topology)?, wire::Victim::Seat),
        };
        let crash = wire::TimedCrash {
            fault: Some(wire),
            victim: victim.into(),
            seat: if let Scope::Party(seat) = scope { seat.0 } else { 0 },
            restart_ns: self.amount("restart")?.map(nanoseconds),
        };
        let earlier = context.faults.iter().filter_map(|fault| fault.timed_crash);
        if crash.ends_any_party()
            && earlier.filter(wire::TimedCrash::ends_any_party).count()
                >= context.topology.parties()
        {
            return Err(too_many());
        }
        Ok((scope, wire, crash))
    }

    /// Returns the victim of `party=leader`. Without the key `election`, each such fault applies to
    /// the election after that of the previous such fault.
    fn leader(&self, context: &Context) -> Result<Victim, InputError> {
        if context.is_scheduled {
            return Err(InputError::new(
                "a program's leader is the party that has recorded leader=True by some time",
            )
            .advise("time=MS, for when it crashes"));
        } else if context.on_crash != OnCrash::Reelect {
            return Err(InputError::new(
                "the leader is known only when the election is over, and the run then ends",
            )
            .advise("--on-crash reelect, with a built-in election"));
        } else if self.get("round").or(self.get("rounds")).is_some() {
            return Err(InputError::new(
                "the leader crashes in the round after its election, and in no other",
            )
            .advise("leaving out the round"));
        }
        let active = context.faults.iter().filter(|fault| !fault.healed);
        let earlier = active.filter_map(|fault| match fault.crash.as_ref()?.victim {
            Victim::Leader(election) => Some(election),
            _ => None,
        });
        Ok(Victim::Leader(match self.get("election") {
            Some(text) => number("the election", text, 1..=1 << 16)?,
            None => earlier.max().unwrap_or(0) + 1,
        }))
    }

    fn drawn_rounds(&self) -> Result<RangeInclusive<u64>, InputError> {
        let rounds = self.rounds()?;
        match self.get("round").or(self.get("rounds")) {
            None => Ok(1..=1),
            Some(_) if *rounds.end() == u64::MAX => {
                Err(InputError::new("a round cannot be drawn from a range with no end")
                    .advise("rounds=FROM..TO, such as rounds=1..20"))
            }
            Some(_) => Ok(rounds),
        }
    }
}

impl Fault {
    /// Returns the crash as it is sent to the party in this seat, if this fault can crash that
    /// party.
    pub(crate) fn crash_of(&self, topology: &Topology, seat: Seat) -> Option<wire::Crash> {
        let concerns = [Scope::AllParties, Scope::Party(seat)].contains(&self.scope);
        let crash = self.crash.as_ref().filter(|_| concerns && !self.healed)?;
        let reaches = |&port: &Port| match &crash.reach {
            Reach::Ports(ports) => ports.contains(&port),
            Reach::Partial => stream(self.wire.seed, Purpose::Port(End { seat, port })).random(),
        };
        let ports = (0..topology.out_ports(seat).len()).map(Port::from_index);
        Some(wire::Crash {
            id: self.wire.id,
            round: self.wire.first_round,
            election: if let Victim::Leader(election) = crash.victim {
                Some(election)
            } else {
                None
            },
            is_late: crash.is_late,
            reached_ports: ports.filter(reaches).map(|port| port.0).collect(),
        })
    }
}

/// The parties that no earlier `party=any` has drawn.
fn undrawn(context: &Context) -> Result<Vec<Seat>, InputError> {
    let is_drawn = |seat| {
        context.faults.iter().any(|fault| {
            let victim = fault.crash.as_ref().map(|crash| &crash.victim);
            matches!(victim, Some(Victim::Any(_))) && fault.scope == Scope::Party(seat)
        })
    };
    let free: Vec<_> = context.topology.seats().filter(|&seat| !is_drawn(seat)).collect();
    if free.is_empty() {
        return Err(too_many());
    }
    Ok(free)
}

fn too_many() -> InputError {
    InputError::new("there are more such crashes than parties").advise("fewer")
}

/// The out-ports of `seat` that lead to the parties in `A+B`.
fn ports_to(text: &str, seat: Seat, topology: &Topology) -> Result<Vec<Port>, InputError> {
    let port = |peer| {
        let index = topology.out_ports(seat).iter().position(|wire| wire.peer.seat == peer);
        index.map(Port::from_index).ok_or_else(|| {
            let (from, to) = (topology.describe(seat), topology.describe(peer));
            InputError::new(format!("there is no link from {from} to {to}"))
                .advise("reaches=A+B, with neighbours of the party")
        })
    };
    scope::seats(text, topology)?.into_iter().map(port).collect()
}

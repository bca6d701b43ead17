//! Decides, within one branch, which parties crash and which neighbours their last frames reach.
//!
//! A run draws all of that before it starts. A search makes each decision only when it matters, so
//! that the branches share everything before the decision.

use qle_proto::{Port, Round, Seat};
use qle_quantum_oracle::Source;
use qle_scenario::Scenario;
use qle_scenario::fault::{Crash, Fault, Reach, Scope, Victim};
use smallvec::SmallVec;

use super::choices::Chooser;

/// A search treats every classical draw alike, whichever party it is for.
const CRASH: Source = Source::Draw(Seat(0));

#[derive(Clone, Default, Hash)]
pub(super) struct Crashes {
    /// The last round for which the victims of `party=any` have been drawn.
    pub drawn_until: Round,
    /// The id and the victim of each `party=any` fault whose round has come, in sorted order.
    victims: SmallVec<[(u32, Seat); 2]>,
}

impl Crashes {
    /// Creates the initial state, or returns `None` if the scenario has no crash fault.
    pub fn new(scenario: &Scenario) -> Option<Self> {
        crashes(scenario).next().map(|_| Self::default())
    }

    /// Decides for each `party=any` fault whether it occurs in this round, and if so, who crashes.
    pub fn draw(&mut self, scenario: &Scenario, round: Round, chooser: &mut Chooser) {
        self.drawn_until = round;
        for (fault, crash) in crashes(scenario) {
            let Victim::Any(rounds) = &crash.victim else { continue };
            let is_open = rounds.contains(&round.0) && self.victim(fault).is_none();
            let rounds_left = || (rounds.end() - round.0) as f64 + 1.0;
            if !(is_open && chooser.decide(CRASH, rounds_left().recip())) {
                continue;
            }
            let is_free = |seat: &Seat| self.victims.iter().all(|(_, victim)| victim != seat);
            let free: Vec<_> = scenario.topology.seats().filter(is_free).collect();
            self.victims
                .extend(free.get(chooser.pick(free.len())).map(|&seat| (fault.wire.id, seat)));
            self.victims.sort_unstable();
        }
    }

    /// Decides whether the party crashes while it sends this round's frames. If so, returns the
    /// out-ports on which frames are still sent.
    pub fn decide(
        &self,
        scenario: &Scenario,
        (seat, round): (Seat, Round),
        won: Option<u32>,
        chooser: &mut Chooser,
    ) -> Option<Vec<Port>> {
        let (fault, crash) = crashes(scenario).find(|(fault, crash)| match crash.victim {
            Victim::Named => fault.scope == Scope::Party(seat) && fault.wire.first_round <= round.0,
            Victim::Any(_) => self.victim(fault) == Some(seat),
            Victim::Leader(election) => won == Some(election),
        })?;
        chooser.crashes.insert(fault.wire.id);
        let topology = &scenario.topology;
        let wires = topology.out_ports(seat);
        let ports = (0..wires.len()).map(Port::from_index);
        let reached = match &crash.reach {
            Reach::Ports(ports) => ports.clone(),
            Reach::Partial => ports.filter(|_| chooser.decide(CRASH, 0.5)).collect(),
        };
        chooser.record(|| {
            let peers =
                reached.iter().map(|port| topology.seat_word(wires[port.index()].peer.seat));
            let party = topology.seat_word(seat);
            let key = if reached.is_empty() { "" } else { ",reaches=" };
            format!("crash:party={party},round={round}{key}{}", Vec::from_iter(peers).join("+"))
        });
        Some(reached)
    }

    /// Whether this party, which has not halted, may yet crash in a later round.
    pub fn may_crash(&self, scenario: &Scenario, seat: Seat) -> bool {
        let is_in_time = |round| scenario.max_rounds.is_none_or(|last| round <= last);
        crashes(scenario).any(|(fault, crash)| match crash.victim {
            Victim::Named => {
                fault.scope == Scope::Party(seat) && is_in_time(fault.wire.first_round)
            }
            Victim::Any(ref rounds) => {
                self.victim(fault).is_none()
                    && is_in_time(self.drawn_until.next().0.max(*rounds.start()))
            }
            Victim::Leader(_) => false,
        })
    }

    fn victim(&self, fault: &Fault) -> Option<Seat> {
        self.victims.iter().find(|(id, _)| *id == fault.wire.id).map(|&(_, seat)| seat)
    }
}

fn crashes(scenario: &Scenario) -> impl Iterator<Item = (&Fault, &Crash)> {
    scenario.faults.iter().filter_map(|fault| Some((fault, fault.crash.as_ref()?)))
}

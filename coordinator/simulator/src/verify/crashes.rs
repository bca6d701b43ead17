//! Applies the crashes of one branch to its parties.

use qle_party::{HaltReason, Next};
use qle_quantum_oracle::Oracle;
use qle_scenario::Scenario;

use super::automaton::Automaton;
use super::choices::Chooser;
use super::parties::{Log, Parties};

impl Parties {
    /// Whether the round has begun, and its crashes have yet to be decided on.
    pub fn awaits_crashes(&self, automaton: &Automaton) -> bool {
        self.crashes.as_ref().is_some_and(|crashes| crashes.drawn_until < self.position.0)
            && !self.have_halted(automaton)
    }

    /// Draws the round's victims if it has just begun, and crashes those that are about to send or
    /// are waiting for a message.
    pub fn decide_crashes(
        &mut self,
        scenario: &Scenario,
        automaton: &mut Automaton,
        oracle: &mut Oracle<Chooser>,
    ) {
        let Some(crashes) = &mut self.crashes else { return };
        let round = self.position.0;
        if crashes.drawn_until < round {
            crashes.draw(scenario, round, oracle.random());
        }
        for (seat, party) in scenario.topology.seats().zip(&mut self.seats) {
            let step = automaton.step(party.node);
            let is_waiting = oracle.is_waiting(seat);
            if (matches!(step.next, Next::Exchanges | Next::Sends(_)) || is_waiting)
                && let Some(reached) =
                    crashes.decide(scenario, (seat, round), step.won, oracle.random())
            {
                if is_waiting {
                    oracle.interrupt(seat);
                }
                party.node =
                    automaton.crash(party.node, round, &reached, crash_halt_reason(scenario));
                self.unread.forget(seat);
                party.due = true;
            }
        }
    }

    /// Makes each party that has crashed in this round send a halt frame after its last frames.
    pub fn silence_crashed(
        &mut self,
        scenario: &Scenario,
        automaton: &mut Automaton,
        log: &mut Log,
    ) {
        let (round, halt) = (self.position.0, crash_halt_reason(scenario));
        for party in &mut self.seats {
            if automaton.has_crashed(party.node) && automaton.round(party.node).next() >= round {
                party.node = automaton.after_crash(party.node, halt);
                log.forgot = true;
            }
        }
    }
}

/// Returns the halt reason that a crashed party's neighbours receive. If a crash ends the run, each
/// survivor continues only until it is missing a frame.
pub(super) fn crash_halt_reason(scenario: &Scenario) -> HaltReason {
    if scenario.survives_crashes() { HaltReason::Crashed } else { HaltReason::Failed }
}

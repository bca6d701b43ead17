//! Applies the crashes of one branch to its parties.

use qle_party::{FrameBody, HaltReason, Next};
use qle_proto::{End, Port};
use qle_scenario::Scenario;

use super::SearchError;
use super::automaton::Automaton;
use super::choices::Chooser;
use super::parties::{Log, Parties};

impl Parties {
    /// Whether the round has begun, and its crashes have yet to be decided on.
    pub fn awaits_crashes(&self, automaton: &Automaton) -> bool {
        self.crashes.as_ref().is_some_and(|crashes| crashes.drawn_until < self.position.0)
            && !self.have_halted(automaton)
    }

    /// Draws the round's victims if it has just begun, and crashes those that are about to send.
    pub fn decide_crashes(
        &mut self,
        scenario: &Scenario,
        automaton: &mut Automaton,
        chooser: &mut Chooser,
    ) {
        let Some(crashes) = &mut self.crashes else { return };
        let round = self.position.0;
        if crashes.drawn_until < round {
            crashes.draw(scenario, round, chooser);
        }
        for (seat, party) in scenario.topology.seats().zip(&mut self.seats) {
            let step = automaton.step(party.node);
            if matches!(step.next, Next::Exchanges)
                && let Some(reached) = crashes.decide(scenario, (seat, round), step.won, chooser)
            {
                party.node = automaton.crash(party.node, &reached, crash_halt_reason(scenario));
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
    ) -> Result<(), SearchError> {
        let (round, halt) = (self.position.0, crash_halt_reason(scenario));
        for (seat, party) in scenario.topology.seats().zip(&mut self.seats) {
            if !automaton.has_crashed(party.node) || automaton.round(party.node).next() < round {
                continue;
            }
            for (index, &number) in automaton.step(party.node).bodies.iter().enumerate() {
                if let Some(clocks) = &mut self.clocks
                    && automaton.body(number).halt.is_none()
                {
                    let from = End { seat, port: Port::from_index(index) };
                    clocks.send(scenario, from, &FrameBody::halt(halt), round.next())?;
                }
            }
            party.node = automaton.after_crash(party.node, halt);
            log.forgot = true;
        }
        Ok(())
    }
}

/// Returns the halt reason that a crashed party's neighbours receive. If a crash ends the run, each
/// survivor continues only until it is missing a frame.
fn crash_halt_reason(scenario: &Scenario) -> HaltReason {
    if scenario.survives_crashes() { HaltReason::Crashed } else { HaltReason::Failed }
}

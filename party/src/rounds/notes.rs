//! Passes on what an algorithm reports to the observer and adds to the history.

use qle_algorithms::{Note, Status};
use qle_proto::wire::{self, event};

use super::{Action, Rounds};

impl Rounds<'_> {
    #[inline]
    pub(super) fn pass_on_notes(&mut self) {
        let mut pending = self.pending.borrow_mut();
        if pending.view.is_none()
            && pending.notes.is_empty()
            && pending.records.is_empty()
            && pending.calls.is_empty()
        {
            return;
        }
        self.actions.extend(pending.records.drain(..).map(Action::History));
        self.actions.extend(pending.calls.drain(..).map(|call| {
            let call = wire::ProgramCall { step: self.measurements, ..call };
            Action::Record(self.round.next(), event::Kind::Call(call).into())
        }));
        let view = pending.view.take().map(event::Kind::View);
        self.actions.extend(view.map(|view| Action::Record(self.round.next(), view.into())));
        for note in pending.notes.drain(..) {
            let event = match note {
                Note::PhaseEnded(status) => {
                    let eligible = status == Status::Eligible;
                    self.report.eligible_by_phase.push(eligible);
                    self.actions.push_back(Action::PhaseEnded { eligible });
                    event::Kind::Eligible(eligible)
                }
                Note::Step(label) if self.observed => event::Kind::Step(wire::StepBegun {
                    step: self.measurements,
                    label: label.into(),
                }),
                Note::Remark(line) => {
                    self.actions.push_back(Action::Remark(line));
                    continue;
                }
                Note::Receiving { port } => {
                    self.receives_next = Some(port);
                    continue;
                }
                Note::Unseeded(source) => {
                    self.report.unseeded = source;
                    continue;
                }
                Note::ElectionBegun => {
                    self.report.elections.push(wire::Election {
                        first_round: self.round.next().0,
                        earlier_phases: self.report.eligible_by_phase.len() as u32,
                        won_after: None,
                    });
                    event::Kind::Election(self.report.elections.len() as u32)
                }
                Note::ElectionWon => {
                    if let Some(election) = self.report.elections.last_mut() {
                        election.won_after = Some(self.round.0);
                    }
                    event::Kind::Won(self.report.elections.len() as u32)
                }
                Note::Alarm { rounds } => {
                    event::Kind::Alarm(self.round.next().0 + u64::from(rounds))
                }
                _ => continue,
            };
            self.actions.push_back(Action::Record(self.round.next(), event.into()));
        }
    }
}

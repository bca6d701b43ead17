//! Runs the oracle for a search that follows every branch. The search keeps the canonical order
//! itself, and backtracks to saved copies of the qubits.

use std::hash::{Hash, Hasher};

use qle_proto::ops::{Notice, Op};
use qle_proto::wire::oracle_report::Ending;
use qle_proto::{Round, Seat};

use super::Oracle;
use super::noisy::Passages;
use crate::custody::Custody;
use crate::decay::Decay;
use crate::error::Stop;
use crate::leftovers::{Assumption, Evidence, Leftovers, Marks, Release};
use crate::random::{RandomSource, Source};
use crate::scheduler::Scheduler;
use crate::state::{Cancellation, QubitId, State};
use crate::turns::Turn;

/// Everything that an oracle's future behaviour depends on: the qubits' state, holders and ages,
/// and the schedule.
pub struct Qubits {
    state: State,
    custody: Custody,
    decay: Decay,
    marks: Marks,
    scheduler: Option<Box<Scheduler>>,
    passages: Option<Passages>,
}

impl Qubits {
    pub fn copy(&self) -> Option<Self> {
        let copy = Self::copy_of(&self.state, &self.custody, &self.decay, &self.marks)?;
        Some(Self { scheduler: self.scheduler.clone(), passages: self.passages.clone(), ..copy })
    }

    fn copy_of(state: &State, custody: &Custody, decay: &Decay, marks: &Marks) -> Option<Self> {
        let mut qubits = Vec::with_capacity(state.live_qubits());
        let custody = custody.renamed(|qubit| {
            qubits.push(qubit);
            QubitId::at(qubits.len() - 1)
        });
        Some(Self {
            state: state.copy(&qubits)?,
            custody,
            decay: decay.renamed(&qubits),
            marks: marks.renamed(&qubits),
            scheduler: None,
            passages: None,
        })
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.state.bytes()
            + self.custody.bytes()
            + self.decay.bytes()
            + self.marks.bytes()
            + self.passages.as_ref().map_or(0, |passages| 48 * passages.len())
            + self.scheduler.as_ref().map_or(0, |scheduler| scheduler.bytes())
    }
}

impl<C: RandomSource> Oracle<C> {
    /// Prepares the oracle for a search. With no `assumption`, both results of a release count.
    pub fn for_search(mut self, assumption: Option<Assumption>) -> Self {
        self.state.cancellation = Cancellation::Tracked;
        let next = Release { round: Round(0), seat: Seat(0), ordinal: 0 };
        self.leftovers = assumption.map(|assumption| Leftovers {
            assumption,
            evidence: Evidence::default(),
            next,
        });
        self
    }

    /// What the steps so far have shown about the assumption.
    pub fn evidence(&self) -> Evidence {
        self.leftovers.as_ref().map(|leftovers| leftovers.evidence).unwrap_or_default()
    }

    /// Performs one step of a party at once, and returns the answer to it.
    pub fn perform_step(
        &mut self,
        seat: Seat,
        round: Round,
        ops: &[Op],
    ) -> Result<Option<Notice>, Ending> {
        self.state.activity.toggle_busy();
        let turn = Turn { round, step: 0, seat };
        let performed = match &mut self.leftovers {
            None => self.perform(turn, ops),
            Some(leftovers) => {
                leftovers.next = Release { round, seat, ordinal: 0 };
                ops.iter().try_for_each(|op| {
                    self.check_marks(seat, op);
                    self.perform(turn, std::slice::from_ref(op))
                })
            }
        };
        if let Err(stop) = performed {
            self.stop(seat, round, stop);
        }
        self.state.activity.toggle_busy();
        let answer = self.notices.pop().map(|(_, notice)| notice);
        self.report.ending.take().map_or(Ok(answer), Err)
    }

    /// Closes this round of the schedule, and returns the notices for the parties.
    pub fn close_round(&mut self, round: Round) -> Result<Vec<(Seat, Notice)>, Ending> {
        self.state.activity.toggle_busy();
        if let Some(leftovers) = &mut self.leftovers {
            // These releases belong to no party.
            leftovers.next = Release { round, seat: Seat(u32::MAX), ordinal: 0 };
        }
        let closed = self.close().map_err(|stop| self.ending_for(Seat(0), round, stop));
        self.state.activity.toggle_busy();
        let notices = std::mem::take(&mut self.notices);
        closed.map(|()| notices)
    }

    /// Notes a measurement or a probe of a marked qubit, and passes the mark on through a gate.
    fn check_marks(&mut self, seat: Seat, op: &Op) {
        let handles = match op {
            Op::Not { target, controls } => {
                controls.iter().map(|control| control.0).chain([*target]).collect()
            }
            Op::Unitary(gate) => gate.targets.to_vec(),
            Op::Measure(handles) => handles.clone(),
            Op::Probe(probe) => probe.qubits.clone(),
            _ => return,
        };
        let held = handles.iter().filter_map(|&handle| self.custody.held(seat, handle).ok());
        let qubits: Vec<_> = held.collect();
        let mark = qubits.iter().find_map(|&qubit| self.marks.get(qubit));
        let (Some(release), Some(leftovers)) = (mark, &mut self.leftovers) else { return };
        let is_alone = matches!(qubits[..], [qubit] if self.state.partners(qubit).0.len() <= 1);
        let measures = matches!(op, Op::Measure(_) | Op::Probe(_));
        if measures || !(is_alone || leftovers.assumption.covers_unlike) {
            leftovers.evidence.refuted.get_or_insert(release);
        } else if !is_alone {
            leftovers.evidence.is_unlike = true;
            self.marks.set(&qubits, release);
        }
    }

    /// Releases a qubit under an assumption, and returns whether it was dirty.
    pub(super) fn release_leftover(&mut self, qubit: QubitId) -> Result<bool, Stop> {
        let mut source = None;
        if let Some(Leftovers { assumption, evidence, next }) = &mut self.leftovers {
            next.ordinal += 1;
            if !assumption.exceptions.contains(next) && self.state.is_entangled(qubit)? {
                let (partners, alike) = self.state.partners(qubit);
                let is_seen = self.custody.probes.qubits().any(|(_, own)| partners.contains(&own));
                if !is_seen && (alike || assumption.covers_unlike) {
                    self.marks.set(partners, *next);
                    evidence.is_unlike |= !alike;
                    source = Some(Source::Leftover { alike });
                }
            }
        }
        self.marks.clear(qubit);
        match source {
            Some(source) => {
                Ok(self.state.measure(qubit, source, &mut self.random).map(|_| true)?)
            }
            None => Ok(self.state.release(qubit, &mut self.random)?),
        }
    }

    pub fn random(&mut self) -> &mut C {
        &mut self.random
    }

    /// Copies the qubits. Returns `None` while a group is in a form that cannot be copied.
    pub fn save(&self) -> Option<Qubits> {
        let copy = Qubits::copy_of(&self.state, &self.custody, &self.decay, &self.marks)?;
        Some(Qubits { scheduler: self.scheduler.clone(), passages: self.passages.clone(), ..copy })
    }

    pub fn restore(&mut self, qubits: Qubits) {
        Qubits {
            state: self.state,
            custody: self.custody,
            decay: self.decay,
            marks: self.marks,
            scheduler: self.scheduler,
            passages: self.passages,
        } = qubits;
        self.may_lose_arrivals = self.halt_apart || self.custody.has_crashes();
    }

    /// Hashes what [`save`](Self::save) copies. Returns `None` while a group is too large to
    /// compare.
    pub fn fingerprint(&self, hasher: &mut impl Hasher) -> Option<()> {
        let held = self.custody.fingerprint(hasher);
        self.decay.fingerprint(&held, hasher);
        self.custody.probes.fingerprint(hasher);
        self.passages.iter().for_each(|passages| passages.hash(hasher));
        self.scheduler.iter().for_each(|scheduler| scheduler.fingerprint(hasher));
        let mut qubits = Vec::from_iter(held.into_iter().map(|(_, qubit)| qubit));
        qubits.extend(self.custody.probes.qubits().map(|(_, qubit)| qubit));
        self.marks.fingerprint(&qubits, hasher);
        self.state.fingerprint(&qubits, hasher)
    }
}

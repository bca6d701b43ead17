//! Runs the oracle for an observer: one whole step of all parties at a time, with snapshots of the
//! state around the step. The order of the operations and the results are the same as without an
//! observer.

use qle_proto::ops::Op;
use qle_proto::wire::{self, OutcomePolicy, event::Kind};
use qle_proto::{Round, Seat};

use super::Oracle;
use super::operations::gate_targets;
use crate::activity::Task;
use crate::error::Stop;
use crate::gate::Gate;
use crate::random::{RandomSource, Seeded};
use crate::state::{Change, Origin};
use crate::turns::Turn;

/// The memory limit of a preview. It is enough for V_k on ten parties' shares of a cat state, which
/// makes 3^10 terms.
const PREVIEW_BYTES: usize = 24 << 20;

impl<C: RandomSource> Oracle<C> {
    /// Runs the steps up to the round `last`.
    pub(super) fn run_whole_steps(&mut self, last: Round) -> Result<(), (Turn, Stop)> {
        while let (Some(first @ Turn { round, step, .. }), Some(steps)) =
            (self.turns.upcoming().filter(|turn| turn.round <= last), self.turns.whole_step())
        {
            let ops = || steps.iter().flat_map(|(_, ops)| ops);
            let measures = ops().any(|op| matches!(op, Op::Measure(_)));
            let acts = ops().any(|op| {
                let is_timing =
                    matches!(op, Op::Clock(_) | Op::Wait(_) | Op::Flight(..) | Op::Renew { .. });
                !(is_timing
                    || op.needs_scheduler()
                    || matches!(op, Op::EndRound(_) | Op::Halt | Op::Draw(_)))
            });
            if measures {
                self.begin_snapshot(first).map_err(|stop| (first, stop))?;
                let too_large = wire::Snapshot {
                    too_large: true,
                    live_qubits: self.state.live_qubits() as u64,
                    ..Default::default()
                };
                let preview = self.preview(&steps).unwrap_or(too_large);
                self.recorder.record(Seat(0), round, || {
                    Kind::State(wire::Snapshot { step, measures, pending: true, ..preview })
                });
            }
            self.run_while(|turn| (turn.round, turn.step) == (round, step))?;
            if acts {
                self.begin_snapshot(first).map_err(|stop| (first, stop))?;
                let state = self.recorder.snapshot(&self.state, &self.custody, None);
                self.recorder.record(Seat(0), round, || {
                    Kind::State(wire::Snapshot { step, measures, ..state })
                });
            }
            let passed = self.turns.upcoming().map_or(u64::MAX, |next| next.round.0 - 1);
            // Under a schedule, a round is ready only once the schedule says so.
            if passed >= round.0 && (self.scheduler.is_none() || self.turns.all_halted()) {
                self.recorder.record(Seat(0), Round(passed), || Kind::Ready(true));
            }
        }
        Ok(())
    }

    fn begin_snapshot(&self, turn: Turn) -> Result<(), Stop> {
        Ok(self.state.activity.begin(Task::Snapshot, turn.seat, turn.round)?)
    }

    /// Returns a snapshot of a copy of the state, with every seat's gates applied and nothing
    /// measured.
    fn preview(&self, steps: &[(Turn, Vec<&Op>)]) -> Result<wire::Snapshot, Stop> {
        let mut copy = Oracle {
            state: self.state.scratch_copy(PREVIEW_BYTES)?,
            custody: self.custody.clone(),
            recorder: self.recorder.fork(),
            ..Oracle::new(
                &wire::OracleAssignment::default(),
                Seeded::new(0, OutcomePolicy::PreferZero),
            )
        };
        let mut origin = Origin { before: &self.state, changes: Vec::new() };
        for (turn, ops) in steps {
            let ends = |op: &Op| matches!(op, Op::Measure(_) | Op::Draw(_) | Op::Halt | Op::Crash);
            for &op in ops.iter().filter(|op| !(ends(op) || op.needs_scheduler())) {
                origin.changes.extend(copy.change(turn.seat, op));
                copy.perform(*turn, std::slice::from_ref(op))?;
            }
        }
        Ok(copy.recorder.snapshot(&copy.state, &copy.custody, Some(&origin)))
    }

    /// Returns what `op` is about to do to existing qubits. Returns `None` if it changes none, or
    /// if the operation will be refused.
    fn change(&self, seat: Seat, op: &Op) -> Option<Change> {
        let held = |handle| self.custody.held(seat, handle).ok();
        Some(match op {
            Op::Release(handle) | Op::Discard(handle) => Change::Release(held(*handle)?),
            Op::Not { target, controls } => {
                let controls = controls.iter().map(|&(handle, value)| Some((held(handle)?, value)));
                Change::Not(held(*target)?, controls.collect::<Option<_>>()?)
            }
            Op::Unitary(unitary) => Change::Unitary(
                Gate::new(unitary.targets.len(), unitary.matrix.to_vec()).ok()?,
                gate_targets(&self.custody, seat, &unitary.targets).ok()?.into_vec(),
            ),
            _ => return None,
        })
    }
}

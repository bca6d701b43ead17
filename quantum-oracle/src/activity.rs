//! The oracle's current work, stored so that another thread can read it during an operation.

use std::fmt::Write;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use num_complex::Complex64;
use qle_proto::ops::Op;
use qle_proto::{Round, Seat};

use crate::gate;
use crate::limit::Limit;

#[derive(Clone, Copy)]
pub(crate) enum Task {
    Queueing,
    Allocation,
    Not,
    Unitary,
    Transfer,
    Measurement,
    Release,
    Snapshot,
    Probes,
}

/// The size of a group, or of several groups that a gate is joining. The group has at most `listed`
/// · 2^`variables` terms.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub qubits: usize,
    pub listed: usize,
    pub variables: usize,
}

impl Size {
    pub fn joined(self, other: Self) -> Self {
        Self {
            qubits: self.qubits + other.qubits,
            listed: self.listed.saturating_mul(other.listed),
            variables: self.variables + other.variables,
        }
    }
}

/// The oracle's current work. Only the oracle's thread writes the numbers, which costs a few plain
/// stores per operation.
#[derive(Default)]
pub(crate) struct Activity {
    /// Counts each start and each end of work, so it is odd while the oracle works.
    busy_period: AtomicU64,
    /// Counts the operations begun. Each qubit of a measurement counts as one operation.
    step: AtomicU64,
    task: AtomicU64,
    controls: AtomicU64,
    matrix: Mutex<Vec<Complex64>>,
    seat: AtomicU64,
    round: AtomicU64,
    /// The number of qubits in the task's group, or 0 if the task has not reached a group yet.
    qubits: AtomicU64,
    listed: AtomicU64,
    variables: AtomicU64,
    /// The reason why the oracle must stop, once there is one.
    pub overdue: OnceLock<String>,
}

impl Activity {
    pub fn busy_period(&self) -> u64 {
        self.busy_period.load(Relaxed)
    }

    #[inline]
    pub fn step(&self) -> u64 {
        self.step.load(Relaxed)
    }

    pub fn toggle_busy(&self) {
        self.busy_period.store(self.busy_period() + 1, Relaxed);
    }

    #[inline(always)]
    pub fn begin_op(&self, op: &Op, seat: Seat, round: Round) -> Result<(), Limit> {
        match op {
            Op::Not { controls, .. } => self.controls.store(controls.len() as u64, Relaxed),
            Op::Unitary(unitary) => unitary.matrix[..].clone_into(&mut self.matrix()),
            _ => {}
        }
        // This `match` is separate from the one above, so that it compiles to a lookup table.
        let task = match op {
            Op::Allocate(_) => Task::Allocation,
            Op::Not { .. } => Task::Not,
            Op::Unitary(_) => Task::Unitary,
            Op::Send { .. } | Op::Receive { .. } | Op::Probe(_) => Task::Transfer,
            Op::Measure(_) => Task::Measurement,
            Op::Release(_) | Op::Halt => Task::Release,
            Op::Discard(_) | Op::DiscardArrivals(_) | Op::Crash => Task::Release,
            Op::EndRound(_) | Op::Clock(_) | Op::Flight(..) | Op::Draw(_) => Task::Queueing,
            Op::Name(..) | Op::Wait(_) | Op::Renew { .. } => Task::Queueing,
            Op::Post(_) | Op::Await(_) | Op::SendOnly | Op::Ready | Op::Claim(_) => Task::Queueing,
        };
        self.begin(task, seat, round)
    }

    #[inline]
    pub fn begin(&self, task: Task, seat: Seat, round: Round) -> Result<(), Limit> {
        self.task.store(task as u64, Relaxed);
        self.seat.store(seat.0.into(), Relaxed);
        self.round.store(round.0, Relaxed);
        self.advance()
    }

    /// Records that the task has moved to its next qubit.
    #[inline]
    pub fn advance(&self) -> Result<(), Limit> {
        self.step.store(self.step() + 1, Relaxed);
        self.qubits.store(0, Relaxed);
        self.overdue.get().map_or(Ok(()), |_| Err(Limit::Time))
    }

    #[inline]
    pub fn meet(&self, size: Size) {
        self.qubits.store(size.qubits as u64, Relaxed);
        self.listed.store(size.listed as u64, Relaxed);
        self.variables.store(size.variables as u64, Relaxed);
    }

    /// Describes the current work, such as "the gate H of party 3 in round 2, on a group of 25
    /// qubits and 4096 terms".
    pub fn describe(&self) -> String {
        let [task, controls, seat, round] =
            [&self.task, &self.controls, &self.seat, &self.round].map(|each| each.load(Relaxed));
        let is = |kind: Task| task == kind as u64;
        let name = match controls {
            _ if is(Task::Snapshot) => return format!("showing the state in round {round}"),
            _ if is(Task::Probes) => "the density matrix of a probe".into(),
            0 if is(Task::Not) => "the gate X".into(),
            1 if is(Task::Not) => "the gate CNOT".into(),
            _ if is(Task::Not) => format!("a NOT with {controls} controls"),
            _ if is(Task::Unitary) => format!("the gate {}", gate::name(&self.matrix())),
            _ if is(Task::Allocation) => "a new qubit".into(),
            _ if is(Task::Transfer) => "the transfer of a qubit".into(),
            _ if is(Task::Measurement) => "a measurement".into(),
            _ if is(Task::Release) => "the release of a qubit".into(),
            _ => "the operations".to_owned(),
        };
        let mut text = format!("{name} of party {seat} in round {round}");
        let _ = match [&self.qubits, &self.listed, &self.variables].map(|each| each.load(Relaxed)) {
            [0, ..] => Ok(()),
            [qubits, terms, 0] => write!(text, ", on a group of {qubits} qubits and {terms} terms"),
            [qubits, listed, variables] => {
                let bits =
                    variables + u64::from(u64::BITS - listed.saturating_sub(1).leading_zeros());
                write!(text, ", on a group of {qubits} qubits and up to 2^{bits} terms")
            }
        };
        text
    }

    fn matrix(&self) -> MutexGuard<'_, Vec<Complex64>> {
        self.matrix.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

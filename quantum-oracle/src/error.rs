//! Why the oracle stops a run.

use qle_proto::ops::Handle;
use qle_proto::{Port, Round};

use crate::limit::Limit;

/// An operation that breaks a rule.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error(
        "it does not hold qubit {0}: that was never its own, or was sent, measured, probed or released"
    )]
    NotHeld(Handle),
    #[error("handle {0} already names one of its qubits")]
    HandleTaken(Handle),
    #[error("handle {0} is not below 2^24")]
    HandleTooLarge(Handle),
    #[error("qubit {0} appears twice in one gate")]
    Repeated(Handle),
    #[error("it has no {direction}-port {port}: it has {ports}, counted from 1")]
    NoSuchPort { direction: &'static str, port: Port, ports: usize },
    #[error("no qubit has arrived on its port {0}")]
    NothingArrived(Port),
    #[error(
        "a gate is a 2×2 matrix on one qubit or a 4×4 matrix on two, not {entries} entries on {targets}"
    )]
    Shape { targets: usize, entries: usize },
    #[error("its matrix is not unitary: U·U† is off the identity by {0:.1e}")]
    NotUnitary(f64),
    #[error("{0} is no probability from 0 to 1")]
    NoProbability(f64),
    #[error("a probe's name must have 1 to 64 bytes, and no control character")]
    ProbeName,
    #[error("a qubit's name may have at most 16 bytes")]
    QubitName,
    #[error("the probe `{0}` would have more than 8 qubits, from all parties together")]
    ProbeTooLarge(String),
    #[error(
        "a probe's target is a state of 1 to 8 qubits: 2, 4, … or 256 finite amplitudes, not all 0"
    )]
    ProbeTarget,
    #[error("the probe `{0}` already has another target")]
    TwoTargets(String),
    #[error("the probe `{0}` has more qubits than its target, from all parties together")]
    TargetTooSmall(String),
    #[error("there would be more than 1,024 probes, or 262,144 entries in their matrices")]
    TooManyProbes,
    #[error("it has already ended round {0}")]
    RoundEnded(Round),
    #[error("only a program under the message clock has a schedule")]
    NoSchedule,
    #[error("{0}")]
    Undecodable(String),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stop {
    Refused(Refusal),
    Exceeded(Limit),
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        Self::Exceeded(limit)
    }
}

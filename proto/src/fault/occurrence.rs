//! One time at which a fault has acted, with all that is needed to make it act like that again.

use crate::wire::QubitError;
use crate::{Port, Round, Seat};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurrence {
    /// The fault's id.
    pub id: u32,
    pub seat: Seat,
    /// The out-port, unless the fault has acted at the party itself.
    pub port: Option<Port>,
    pub round: Round,
    pub clock_ns: u64,
    /// As in `Fault.nth`.
    pub nth: u64,
    pub harm: Harm,
}

/// What a fault has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Harm {
    Crash,
    /// The frame is lost for good.
    Loss,
    /// The frame's qubit at this index is erased.
    Erasure(u32),
    /// The frame arrives this many nanoseconds later.
    Delay(u64),
    /// The message's bit at this index is flipped.
    Flip(u64),
    Error(QubitError),
    /// A channel has applied its operator at this index.
    Operator(u64),
    Misreading,
}

/// What has happened in a run that lists it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Journal {
    pub occurrences: Vec<Occurrence>,
    /// Each emulated time at which a party has sent, with its seat.
    pub departures: Vec<(Seat, u64)>,
}

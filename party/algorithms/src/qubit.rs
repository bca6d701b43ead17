//! A qubit, as the party that holds it sees it.
// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

/// A qubit that this party holds. It cannot be cloned; sending, measuring or releasing consumes it.
#[derive(Debug, PartialEq, Eq, Hash)]
#[must_use = "a qubit must be sent, measured or released"]
pub struct Qubit(u32);

impl Qubit {
    /// Wraps a handle, for implementers of [`Node`](crate::Node). The oracle refuses a handle that the party
    /// does not hold.
    pub fn from_handle(handle: u32) -> Self {
        Self(handle)
    }

    /// Returns the party's own number for the qubit. Every party counts from 0, so a handle does
    /// not identify its party.
    pub fn handle(&self) -> u32 {
        self.0
    }

    /// Returns a control that is met where this qubit is `|value⟩`.
    pub fn is(&self, value: bool) -> Control<'_> {
        Control { qubit: self, value }
    }
}

/// A condition on a NOT gate.
#[derive(Clone, Copy, Debug)]
pub struct Control<'a> {
    /// The qubit on which the gate depends.
    pub qubit: &'a Qubit,
    /// The basis state in which the control is met.
    pub value: bool,
}

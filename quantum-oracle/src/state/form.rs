//! The three exact forms of a group, and the operations that they share.

use std::borrow::Cow;

use super::listed::Listed;
use super::rounding::Cancellation;
use super::stabilizer::Stabilizer;
use super::symbolic::Symbolic;
use crate::activity::Size;
use crate::limit::Limit;
use crate::random::Odds;

/// The most terms that a stabilizer or symbolic group may have to be listed for display.
pub(super) const MAX_SHOWN_TERMS: usize = 1 << 10;

pub(super) enum Form {
    Listed(Listed),
    Stabilizer(Stabilizer),
    Symbolic(Symbolic),
}

/// Calls a method that every form has.
macro_rules! whichever {
    ($form:expr, $group:ident => $call:expr) => {
        match $form {
            Form::Listed($group) => $call,
            Form::Stabilizer($group) => $call,
            Form::Symbolic($group) => $call,
        }
    };
}

impl Form {
    /// Lists the terms, unless there are too many to show.
    pub fn list_for_display(&self) -> Option<Cow<'_, Listed>> {
        const MAX_BYTES: usize = 1 << 16;
        let few = matches!(self, Self::Listed(_)) || self.terms() <= MAX_SHOWN_TERMS;
        few.then(|| self.list(MAX_BYTES).ok()).flatten()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        whichever!(self, group => group.bytes())
    }

    /// The number of terms, capped at `usize::MAX`. The symbolic form has to count them, which is
    /// slow.
    pub fn terms(&self) -> usize {
        whichever!(self, group => group.terms())
    }

    #[inline]
    pub fn size(&self, qubits: usize) -> Size {
        match self {
            Self::Listed(listed) => Size { qubits, listed: listed.terms(), variables: 0 },
            Self::Stabilizer(group) => Size { qubits, listed: 1, variables: group.dimension() },
            Self::Symbolic(group) => Size { qubits, listed: 1, variables: group.variable_count() },
        }
    }

    pub fn push(&mut self, value: bool) {
        whichever!(self, group => group.push(value));
    }

    /// Drops a column that is constant. The last one takes its place.
    pub fn swap_remove(&mut self, column: usize) {
        whichever!(self, group => group.swap_remove(column));
    }

    /// The column's value, if it is the same in every term.
    pub fn constant(&self, column: usize) -> Result<Option<bool>, Limit> {
        match self {
            Self::Listed(listed) => Ok(listed.constant(column)),
            Self::Stabilizer(stabilizer) => Ok(stabilizer.constant(column)),
            Self::Symbolic(symbolic) => symbolic.constant(column),
        }
    }

    /// The columns that are the same in every term, each with its value, the last column first.
    pub fn constants(&self, width: usize) -> Result<Vec<(usize, bool)>, Limit> {
        let varying =
            if let Self::Symbolic(symbolic) = self { symbolic.varying() } else { Vec::new() };
        let mut constants = Vec::new();
        for column in (0..width).rev().filter(|&column| varying.get(column) != Some(&true)) {
            constants.extend(self.constant(column)?.map(|value| (column, value)));
        }
        Ok(constants)
    }

    /// Applies a controlled NOT. The stabilizer form supports at most one control.
    pub fn controlled_not(
        &mut self,
        target: usize,
        controls: &[(usize, bool)],
    ) -> Result<(), Limit> {
        match self {
            Self::Listed(listed) => listed.controlled_not(target, controls),
            Self::Stabilizer(group) => group.controlled_not(target, controls.first().copied()),
            Self::Symbolic(symbolic) => symbolic.controlled_not(target, controls)?,
        }
        Ok(())
    }

    pub fn odds(&self, column: usize) -> Result<Odds, Limit> {
        match self {
            Self::Listed(listed) => Ok(listed.odds(column)),
            Self::Stabilizer(stabilizer) => Ok(stabilizer.odds(column)),
            Self::Symbolic(symbolic) => symbolic.odds(column),
        }
    }

    /// Keeps the terms in which the qubit has `value`, which must be possible.
    pub fn collapse(&mut self, column: usize, value: bool) -> Result<(), Limit> {
        match self {
            Self::Listed(listed) => listed.collapse(column, value),
            Self::Stabilizer(stabilizer) => stabilizer.collapse(column, value),
            Self::Symbolic(symbolic) => symbolic.collapse(column, value)?,
        }
        Ok(())
    }

    pub fn is_entangled(
        &self,
        column: usize,
        rule: Cancellation,
        room: usize,
    ) -> Result<bool, Limit> {
        match self {
            Self::Listed(listed) => listed.is_entangled(column, rule, room),
            Self::Stabilizer(stabilizer) => Ok(stabilizer.is_entangled(column)),
            Self::Symbolic(symbolic) => symbolic.is_entangled(column),
        }
    }

    /// Whether both results of measuring a qubit are certain to leave the same qubits entangled.
    pub fn collapses_alike(&self) -> bool {
        match self {
            Self::Listed(listed) => {
                listed.width() <= 2
                    || listed.terms() <= 2
                    || Stabilizer::from_listed(listed).is_some()
            }
            Self::Stabilizer(_) => true,
            Self::Symbolic(_) => false,
        }
    }

    /// Returns the group as a list. Building a new list may use up to `room` bytes.
    pub fn list(&self, room: usize) -> Result<Cow<'_, Listed>, Limit> {
        match self {
            Self::Listed(listed) => Ok(Cow::Borrowed(listed)),
            Self::Stabilizer(stabilizer) => stabilizer.list(room).map(Cow::Owned),
            Self::Symbolic(symbolic) => symbolic.list(room).map(Cow::Owned),
        }
    }

    pub fn make_listed(&mut self, room: usize) -> Result<&mut Listed, Limit> {
        match self {
            Self::Listed(listed) => Ok(listed),
            _ => {
                *self = Self::Listed(self.list(room)?.into_owned());
                self.make_listed(room)
            }
        }
    }
}

//! The controlled NOT within a list of at most 64 terms, where each qubit is one word.
//!
//! Most gates of a long run act on such a list. Here they take a few word operations, whereas the
//! general path spends most of its time deciding what to do.

use super::form::Form;
use super::{Place, QubitId, State};
use crate::limit::Limit;

impl State {
    /// Applies a controlled NOT if every qubit is either classical or in the same short list.
    /// Otherwise does nothing and returns `None`.
    #[inline]
    pub(super) fn not_in_short_list(
        &mut self,
        target: QubitId,
        controls: &[(QubitId, bool)],
    ) -> Option<Result<(), Limit>> {
        let (mut shared, mut met) = (None, u64::MAX);
        for &(qubit, wanted) in controls {
            let ones = self.word(qubit, &mut shared)?;
            met &= if wanted { ones } else { !ones };
        }
        let word = self.word(target, &mut shared)? ^ met;
        let Some(group) = shared else {
            self.places[target.index()] = Place::Classical(word != 0);
            return Some(Ok(()));
        };

        let place = self.place(target);
        let Form::Listed(listed) = &mut self.groups[group].form else { return None };
        let columns = listed.columns_mut();
        match (place, columns.constant_word(word)) {
            (Place::Classical(_), Some(value)) => {
                self.places[target.index()] = Place::Classical(value);
                return Some(Ok(()));
            }
            (Place::Classical(_), None) => {
                columns.push_word(word);
                self.enrol(group, target);
            }
            (Place::Member { column, .. }, Some(value)) => {
                columns.swap_remove(column as usize);
                self.detach(group, column as usize, value);
            }
            (Place::Member { column, .. }, None) => {
                columns.set_word(column as usize, word);
                return Some(Ok(()));
            }
        }
        self.activity.meet(self.groups[group].size());
        Some(self.settle(group))
    }

    /// Returns a bit mask of the terms in which the qubit is 1. `shared` is the group of the gate's
    /// earlier qubits.
    #[inline]
    fn word(&self, qubit: QubitId, shared: &mut Option<usize>) -> Option<u64> {
        match self.place(qubit) {
            Place::Classical(value) => Some(if value { u64::MAX } else { 0 }),
            Place::Member { group, column } => {
                let group = group as usize;
                match &self.groups[group].form {
                    Form::Listed(listed) if *shared.get_or_insert(group) == group => {
                        listed.columns().word(column as usize)
                    }
                    _ => None,
                }
            }
        }
    }
}

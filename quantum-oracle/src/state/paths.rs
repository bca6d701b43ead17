//! Shows where an amplitude comes from, by following each of two terms through one step's gates.

use num_complex::Complex64;

use super::listed::Listed;
use super::{Place, QubitId, State};
use crate::gate::Gate;

/// The memory limit of one holder's share, which is ample for a gate on two qubits.
const SHARE_ROOM: usize = 1 << 12;

/// What an operation did to the state.
pub(crate) enum Change {
    Release(QubitId),
    Not(QubitId, Vec<(QubitId, bool)>),
    Unitary(Gate, Vec<QubitId>),
}

/// The state before a step, and the changes that the step made.
pub(crate) struct Origin<'a> {
    pub before: &'a State,
    pub changes: Vec<Change>,
}

/// One term after the step's gates. Gates are local, so the result is still a product of the
/// holders' shares.
pub(super) struct Path {
    pub bits: String,
    amplitude: Complex64,
    shares: Vec<Listed>,
}

impl Path {
    /// The amplitude that this path adds to the term in which every holder has `bits`.
    pub fn contribution(&self, bits: &[bool]) -> Complex64 {
        let factor = |share: &Listed| {
            (0..share.terms())
                .find(|&row| (0..).zip(bits).all(|(column, &bit)| share.value(column, row) == bit))
                .map_or(Complex64::ZERO, |row| share.amplitude(row))
        };
        self.shares.iter().map(factor).fold(self.amplitude, |product, factor| product * factor)
    }
}

impl Origin<'_> {
    /// Returns the path of each of the two terms. Returns `None` unless the qubits' group came from
    /// a group of two terms, through gates on these qubits alone.
    pub(super) fn paths(&self, by_holder: &[Vec<QubitId>]) -> Option<Vec<Path>> {
        let qubits = by_holder.concat();
        let turned = self.changes.iter().any(|change| {
            matches!(change, Change::Unitary(_, targets) if targets.iter().any(|q| qubits.contains(q)))
        });
        let source =
            qubits.iter().filter(|_| turned).find_map(|&qubit| match self.place(qubit) {
                Place::Member { group, .. } => Some(group),
                Place::Classical(_) => None,
            })?;
        let group = &self.before.groups[source as usize];
        let whole = group.qubits.iter().all(|qubit| qubits.contains(qubit));
        let listed = group.form.list_for_display().filter(|listed| whole && listed.terms() == 2)?;

        let path = |row| {
            let bit = |&qubit: &QubitId| match self.place(qubit) {
                Place::Classical(value) => Some(value),
                Place::Member { group, column } => {
                    (group == source).then(|| listed.value(column as usize, row))
                }
            };
            let share =
                |own: &Vec<QubitId>| self.follow(own, own.iter().map(bit).collect::<Option<_>>()?);
            let members = qubits.iter().filter(|qubit| group.qubits.contains(qubit));
            Some(Path {
                bits: members.filter_map(bit).map(|bit| if bit { '1' } else { '0' }).collect(),
                amplitude: listed.amplitude(row),
                shares: by_holder.iter().map(share).collect::<Option<_>>()?,
            })
        };
        let mut paths = vec![path(0)?, path(1)?];
        paths.sort_by(|a, b| a.bits.cmp(&b.bits));
        Some(paths)
    }

    /// The qubit's place before the step. A qubit that is allocated in this step starts as |0⟩.
    fn place(&self, qubit: QubitId) -> Place {
        self.before.places.get(qubit.index()).copied().unwrap_or(Place::Classical(false))
    }

    /// The state of one holder's qubits after the step, if they were `bits` before it. Returns
    /// `None` if they interacted with other qubits, or if one was released.
    fn follow(&self, own: &[QubitId], bits: Vec<bool>) -> Option<Listed> {
        let column = |qubit: &QubitId| own.iter().position(|each| each == qubit);
        let mut share = Listed::empty();
        bits.into_iter().for_each(|bit| share.push(bit));
        for change in &self.changes {
            match change {
                Change::Release(qubit) if own.contains(qubit) => return None,
                Change::Not(target, controls)
                    if own.contains(target) || controls.iter().any(|(q, _)| own.contains(q)) =>
                {
                    let controls = controls.iter().map(|(q, value)| Some((column(q)?, *value)));
                    share.controlled_not(column(target)?, &controls.collect::<Option<Vec<_>>>()?);
                }
                Change::Unitary(gate, targets) if targets.iter().any(|q| own.contains(q)) => {
                    let targets: Vec<_> = targets.iter().map(column).collect::<Option<_>>()?;
                    share.apply(gate, &targets, self.before.cancellation, SHARE_ROOM).ok()?;
                }
                _ => {}
            }
        }
        Some(share)
    }
}

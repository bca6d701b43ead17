//! Copying and comparing states, for a search that follows every branch.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};

use num_complex::Complex64;

use super::form::Form;
use super::listed::Listed;
use super::{Group, Place, QubitId, State};

/// The most terms that a group may have if it must be listed just to be copied or compared.
const MAX_TERMS: usize = 1 << 16;

/// The relative precision, in bits, with which amplitudes are compared, however small they are. It
/// is finer than the threshold at which a sum counts as cancelled.
const COMPARED_BITS: i32 = 42;

impl State {
    /// Returns a copy in which the qubits are renumbered in this order. `qubits` must list every
    /// live qubit.
    pub fn copy(&self, qubits: &[QubitId]) -> Option<Self> {
        let mut copy = Self {
            places: slab::Slab::with_capacity(qubits.len()),
            groups: slab::Slab::with_capacity(self.groups.len()),
            chooser: self.chooser.clone(),
            activity: self.activity.clone(),
            group_bytes: 0,
            ..*self
        };
        let mut copied = vec![None; self.groups.capacity()];
        for &qubit in qubits {
            let id = QubitId::at(copy.places.vacant_key());
            let mut place = self.place(qubit);
            if let Place::Member { group, column } = &mut place {
                let original = &self.groups[*group as usize];
                let index = match copied[*group as usize] {
                    Some(index) => index,
                    None => {
                        let form = self.copy_form(&original.form)?;
                        let bytes = size_of::<Group>() + form.bytes();
                        copy.group_bytes += bytes;
                        let qubits = original.qubits.clone();
                        let index = copy.groups.insert(Group { qubits, form, bytes });
                        *copied[*group as usize].insert(index)
                    }
                };
                copy.groups[index].qubits[*column as usize] = id;
                *group = index as u32;
            }
            copy.places.insert(place);
        }
        Some(copy)
    }

    /// Copies a group's form. A symbolic group is listed, because copies would share its variables.
    fn copy_form(&self, form: &Form) -> Option<Form> {
        match form {
            Form::Stabilizer(stabilizer) => Some(Form::Stabilizer(stabilizer.clone())),
            _ => Some(Form::Listed(self.list_if_small(form)?.into_owned())),
        }
    }

    fn list_if_small<'a>(&self, form: &'a Form) -> Option<Cow<'a, Listed>> {
        let is_small = matches!(form, Form::Listed(_)) || form.terms() <= MAX_TERMS;
        is_small.then(|| form.list(self.room().ok()?).ok())?
    }

    /// The size of a copy in bytes.
    pub fn bytes(&self) -> usize {
        self.group_bytes + self.places.len() * (size_of::<Place>() + 2 * size_of::<QubitId>())
    }

    /// Hashes the state of all the qubits, in this order, up to a global phase. The hash depends
    /// neither on the qubits' ids nor on the order of a group's terms and columns. Returns `None`
    /// if a group is too large.
    pub fn fingerprint(&self, qubits: &[QubitId], hasher: &mut impl Hasher) -> Option<()> {
        let mut numbers = vec![None; self.groups.capacity()];
        let mut members: Vec<(usize, Vec<usize>)> = Vec::new();
        for &qubit in qubits {
            let code = match self.place(qubit) {
                Place::Classical(value) => usize::from(value),
                Place::Member { group, column } => {
                    let number = *numbers[group as usize].get_or_insert_with(|| {
                        members.push((group as usize, Vec::new()));
                        members.len() - 1
                    });
                    members[number].1.push(column as usize);
                    2 + number
                }
            };
            hasher.write_u32(code as u32);
        }
        for (group, columns) in members {
            hash_terms(&*self.list_if_small(&self.groups[group].form)?, &columns, hasher);
        }
        Some(())
    }
}

fn hash_terms(listed: &Listed, columns: &[usize], hasher: &mut impl Hasher) {
    let (terms, width) = (listed.terms(), columns.len().div_ceil(64));
    let mut bits = vec![0_u64; terms * width];
    for (place, &column) in columns.iter().enumerate() {
        for row in 0..terms {
            bits[row * width + place / 64] |= u64::from(listed.value(column, row)) << (place % 64);
        }
    }
    let mut rows: Vec<_> = bits.chunks(width).zip(0..).collect();
    rows.sort_unstable();

    let first = listed.amplitude(rows[0].1);
    let turn = first.conj().unscale(first.norm());
    terms.hash(hasher);
    for (basis_state, row) in rows {
        u64::hash_slice(basis_state, hasher);
        rounded(listed.amplitude(row) * turn).hash(hasher);
    }
}

/// Rounds an amplitude to an exponent, and the real and imaginary parts scaled by that exponent.
fn rounded(amplitude: Complex64) -> (i32, i64, i64) {
    // Powers of two are common amplitudes, so the factor 1.1 keeps the exponent from changing
    // exactly at them.
    let exponent = (1.1 * amplitude.l1_norm()).max(f64::MIN_POSITIVE).to_bits() >> 52;
    let scaled = amplitude.unscale(f64::from_bits(exponent << 52)) * 2_f64.powi(COMPARED_BITS);
    (exponent as i32, scaled.re.round() as i64, scaled.im.round() as i64)
}

#[cfg(test)]
mod tests {
    use std::hash::DefaultHasher;

    use super::*;
    use crate::Forms;
    use crate::gate::Gate;

    /// A pair `cos θ |00⟩ + e^{iφ} sin θ |11⟩` times `e^{iγ}`, made from the qubit `from`.
    fn pair(theta: f64, phi: f64, gamma: f64, from: usize) -> u64 {
        let mut state = State::new(1 << 20, Forms::Automatic);
        let qubits = [state.allocate().unwrap(), state.allocate().unwrap()];
        let (cos, sin) = (Complex64::from(theta.cos()), Complex64::from_polar(theta.sin(), phi));
        let entries = [cos, -sin.conj(), sin, cos].map(|entry| entry * Complex64::cis(gamma));
        state.apply(&Gate::new(1, entries.into()).unwrap(), &[qubits[from]]).unwrap();
        state.controlled_not(qubits[1 - from], &[(qubits[from], true)]).unwrap();

        let mut hasher = DefaultHasher::new();
        let ids = [QubitId::at(0), QubitId::at(1)];
        state.copy(&qubits).unwrap().fingerprint(&ids, &mut hasher).unwrap();
        hasher.finish()
    }

    #[test]
    fn a_global_phase_and_the_way_of_making_a_state_do_not_show() {
        assert_eq!(pair(0.7, 0.3, 0.0, 0), pair(0.7, 0.3, 2.0, 1));
    }

    #[test]
    fn a_relative_phase_shows_and_so_does_the_size_of_a_tiny_amplitude() {
        assert_ne!(pair(0.7, 0.0, 0.0, 0), pair(0.7, std::f64::consts::PI, 0.0, 0));
        assert_ne!(pair(0.7, 0.0, 0.0, 0), pair(0.7, 1e-11, 0.0, 0));
        assert_ne!(pair(1e-14, 0.0, 0.0, 0), pair(1.001e-14, 0.0, 0.0, 0));
    }
}

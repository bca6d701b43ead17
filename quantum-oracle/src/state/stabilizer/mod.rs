//! The stabilizer form of a group: Σ i^Q(x) |p₁(x) p₂(x) …⟩ over all x, where each p is a parity
//! and Q is quadratic. This form holds exactly the states that Clifford gates and measurements
//! make.
//!
//! Each variable has a pivot: a qubit whose parity has that variable alone. So no two x give the
//! same basis state. A gate that takes a pivot away finds another, or sums over the variable.

mod convert;
mod phase;

use fixedbitset::FixedBitSet;
use slab::Slab;

use self::phase::{Parity, Phase};
use crate::clifford::Generator;
use crate::limit::{self, Limit};
use crate::random::Odds;

#[derive(Clone, Default)]
pub(super) struct Stabilizer {
    /// The value of each column's qubit.
    values: Vec<Parity>,
    phase: Phase,
    /// The keys are the variables, and the entries their pivots' columns.
    pivots: Slab<usize>,
}

impl Stabilizer {
    /// The number of variables. The group has 2 to this power terms.
    pub fn dimension(&self) -> usize {
        self.pivots.len()
    }

    /// The number of terms, capped at `usize::MAX`.
    pub fn terms(&self) -> usize {
        2_usize.saturating_pow(self.dimension() as u32)
    }

    pub fn bytes(&self) -> usize {
        bytes_for(self.values.len(), self.phase.len())
    }

    pub fn push(&mut self, value: bool) {
        self.values.push(Parity { constant: value, ..Parity::default() });
    }

    /// Removes a column, which must be constant.
    pub fn swap_remove(&mut self, column: usize) {
        let last = self.values.len() - 1;
        if let Some(variable) = self.pivot_of(last) {
            self.pivots[variable] = column;
        }
        self.values.swap_remove(column);
    }

    /// Appends another group's qubits as the last columns. This may use `room` more bytes.
    pub fn absorb(&mut self, other: &Self, room: usize) -> Result<(), Limit> {
        let width = self.values.len();
        let variables = self.phase.len().max(self.dimension() + other.dimension());
        limit::claim(bytes_for(width + other.values.len(), variables) - self.bytes(), room)?;

        let mut names = vec![0; other.phase.len()];
        for (variable, &column) in &other.pivots {
            names[variable] = self.add_variable(width + column);
        }
        let renamed = |set: &FixedBitSet| set.ones().map(|variable| names[variable]).collect();
        for (j, _) in &other.pivots {
            self.phase.set(names[j], other.phase.turns(j), renamed(other.phase.partners(j)));
        }
        let value = |own: &Parity| Parity { variables: renamed(&own.variables), ..*own };
        self.values.extend(other.values.iter().map(value));
        Ok(())
    }

    pub fn constant(&self, column: usize) -> Option<bool> {
        let Parity { variables, constant } = &self.values[column];
        variables.is_clear().then_some(*constant)
    }

    pub fn controlled_not(&mut self, target: usize, control: Option<(usize, bool)>) {
        let Some((control, wanted)) = control else {
            self.values[target].constant ^= true;
            return;
        };
        let displaced = self.pivot_of(target);
        let mut flip = self.values[control].clone();
        flip.constant ^= !wanted;
        self.values[target].add(&flip);
        if let Some(variable) = displaced {
            // The target still has the variable, unless the control has it.
            self.find_pivot(variable);
        }
    }

    pub fn apply(&mut self, generators: &[Generator], targets: &[usize]) {
        let column = |place: u8| targets[usize::from(place)];
        for &generator in generators {
            match generator {
                Generator::Not(q) => self.controlled_not(column(q), None),
                Generator::Phase(q, turns) => self.phase.turn(&self.values[column(q)], turns),
                Generator::Hadamard(q) => self.hadamard(column(q)),
                Generator::ControlledNot(q) => {
                    self.controlled_not(column(q), Some((column(1 - q), true)));
                }
                Generator::ControlledZ => {
                    self.phase.negate(&self.values[column(0)], &self.values[column(1)]);
                }
            }
        }
    }

    pub fn odds(&self, column: usize) -> Odds {
        let possible = |value| self.constant(column).is_none_or(|only| only == value);
        Odds::from_weights([false, true].map(|value| possible(value).then_some(1.0)))
    }

    pub fn collapse(&mut self, column: usize, value: bool) {
        let mut zero = self.values[column].clone();
        zero.constant ^= value;
        if let Some(variable) = zero.variables.maximum() {
            self.solve(variable, zero);
        }
    }

    /// Whether the qubit is entangled. A qubit in superposition is unentangled if its variable
    /// occurs in no other qubit's value, and in no pair of the phase.
    pub fn is_entangled(&self, column: usize) -> bool {
        match self.pivot_of(column) {
            Some(j) => !self.phase.partners(j).is_clear() || self.columns_with(j).nth(1).is_some(),
            None => self.constant(column).is_none(),
        }
    }

    /// Applies H: |p⟩ becomes Σ (−1)^(p·y) |y⟩ over a new variable y.
    fn hadamard(&mut self, column: usize) {
        let displaced = self.pivot_of(column);
        let fresh = self.add_variable(column);
        let before = std::mem::replace(&mut self.values[column], Parity::of([fresh]));
        self.phase.negate(&before, &self.values[column]);
        let Some(hidden) = displaced.filter(|&variable| !self.find_pivot(variable)) else { return };

        // Terms that differ only in the hidden variable add up, to 1 + i^turns · (−1)^partners.
        let (turns, mut partners) = self.phase.take(hidden);
        self.pivots.remove(hidden);
        if turns % 2 == 1 {
            self.phase.turn(&partners, 4 - turns);
        } else {
            partners.constant = turns == 2;
            self.solve(fresh, partners);
        }
    }

    fn add_variable(&mut self, pivot: usize) -> usize {
        let variable = self.pivots.insert(pivot);
        self.phase.make_room(variable);
        variable
    }

    /// The variable whose pivot this column is.
    fn pivot_of(&self, column: usize) -> Option<usize> {
        self.values[column].variables.minimum().filter(|&variable| self.pivots[variable] == column)
    }

    fn columns_with(&self, variable: usize) -> impl Iterator<Item = usize> {
        let values = self.values.iter().enumerate();
        values
            .filter(move |(_, value)| value.variables.contains(variable))
            .map(|(column, _)| column)
    }

    /// Changes variables so that this one has a pivot again. Returns whether any qubit's value
    /// contains the variable.
    fn find_pivot(&mut self, variable: usize) -> bool {
        // The shortest parity disturbs the others least.
        let length = |&column: &usize| self.values[column].variables.count_ones(..);
        let Some(column) = self.columns_with(variable).min_by_key(length) else { return false };
        self.pivots[variable] = column;
        let mut others = self.values[column].clone();
        others.variables.remove(variable);
        if !others.variables.is_clear() {
            self.shift(variable, &others);
        }
        true
    }

    /// Keeps the terms in which `zero` is 0. That determines `variable`, which must occur in
    /// `zero`.
    fn solve(&mut self, variable: usize, zero: Parity) {
        self.shift(variable, &zero);
        self.pivots.remove(variable);
    }

    /// Puts `variable` XOR `by` in place of `variable`.
    fn shift(&mut self, variable: usize, by: &Parity) {
        for value in self.values.iter_mut().filter(|value| value.variables.contains(variable)) {
            value.add(by);
        }
        let (turns, partners) = self.phase.take(variable);
        let mut shifted = Parity::of([variable]);
        shifted.add(by);
        self.phase.turn(&shifted, turns);
        self.phase.negate(&shifted, &partners);
    }
}

/// Estimates a group's size in bytes. Each qubit and each variable has a set of variables.
fn bytes_for(qubits: usize, variables: usize) -> usize {
    (qubits + variables).saturating_mul(2 * size_of::<Parity>() + variables / 8)
}

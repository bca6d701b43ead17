//! Conversions between the stabilizer form and the other forms.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_1_SQRT_2;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use num_complex::Complex64;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::Stabilizer;
use super::phase::Parity;
use crate::gate::{SignedPermutation, quarter_turns, turned};
use crate::limit::Limit;
use crate::state::diagrams::Diagrams;
use crate::state::listed::Listed;
use crate::state::symbolic::Symbolic;

/// The largest dimension that is sampled. Above it, the square of an amplitude is too small for a
/// float.
const MAX_SAMPLED_DIMENSIONS: usize = 1000;

impl Stabilizer {
    /// Converts a list. Returns `None` unless the list is a stabilizer state, to within rounding.
    pub fn from_listed(listed: &Listed) -> Option<Self> {
        let terms = Some(listed.terms()).filter(|terms| terms.is_power_of_two())?;
        let turns = (0..terms).map(|row| quarter_turns(listed.amplitude(0), listed.amplitude(row)));
        let turns: Vec<u8> = turns.collect::<Option<_>>()?;
        let mut group = Self::spanning(listed)?;

        // The first term is the one in which every variable is 0.
        let mut table = vec![0; terms];
        for (row, &turns) in turns.iter().enumerate() {
            let differs = |column| listed.value(column, row) != listed.value(column, 0);
            let bits = group.pivots.iter().map(|(j, &column)| usize::from(differs(column)) << j);
            table[bits.sum::<usize>()] = turns;
        }
        let variables = 0..group.dimension();
        for j in variables.clone() {
            let paired = |&k: &usize| table[1 << j | 1 << k] != (table[1 << j] + table[1 << k]) % 4;
            let partners = variables.clone().filter(|&k| k != j).filter(paired);
            group.phase.set(j, table[1 << j], partners.collect());
        }
        let fits = group.points().zip(table).all(|(x, turns)| group.phase.at(&x) == turns);
        fits.then_some(group)
    }

    /// The list's basis states with no phases, if they are an affine space.
    fn spanning(listed: &Listed) -> Option<Self> {
        let mut group = Self::default();
        // Sums of pivots in echelon form: each one's first row, all its rows, and its variables.
        let mut sums = Vec::<(usize, FixedBitSet, Parity)>::new();
        for column in 0..listed.width() {
            let constant = listed.value(column, 0);
            let differs = |&row: &usize| listed.value(column, row) != constant;
            let mut rows = FixedBitSet::with_capacity(listed.terms());
            rows.extend((0..listed.terms()).filter(differs));
            let mut value = Parity::default();
            for (first, own_rows, sum) in &sums {
                if rows.contains(*first) {
                    rows.symmetric_difference_with(own_rows);
                    value.add(sum);
                }
            }
            if let Some(first) = rows.minimum() {
                let own = Parity::of([group.add_variable(column)]);
                value.add(&own);
                sums.push((first, rows, std::mem::replace(&mut value, own)));
            }
            if group.terms() > listed.terms() {
                return None;
            }
            group.values.push(Parity { constant, ..value });
        }
        Some(group)
    }

    /// The same state term by term, if that fits in `room` bytes.
    pub fn list(&self, room: usize) -> Result<Listed, Limit> {
        self.terms_at(self.points(), self.terms(), room)
    }

    /// Lists up to `count` scattered terms, plus each basis state in `wanted` that is a term.
    pub fn sample(&self, count: usize, wanted: &[Vec<bool>]) -> Option<Listed> {
        if self.dimension() > MAX_SAMPLED_DIMENSIONS {
            return None;
        }
        let point = |bits: &Vec<bool>| {
            let ones = self.pivots.iter().filter(|&(_, &c)| bits[c] != self.values[c].constant);
            let x: FixedBitSet = ones.map(|(variable, _)| variable).collect();
            self.values.iter().map(|value| value.at(&x)).eq(bits.iter().copied()).then_some(x)
        };
        // A fixed seed, so that the same state is always shown the same way.
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let scattered = |_| self.pivots.iter().map(|(j, _)| j).filter(|_| rng.random()).collect();
        let points = (0..count).map(scattered).chain(wanted.iter().filter_map(point));
        let points: BTreeSet<FixedBitSet> = points.collect();
        self.terms_at(points.iter().cloned(), points.len(), usize::MAX).ok()
    }

    /// Whether the group's phases are all ±1, which the symbolic form needs.
    pub fn is_real(&self) -> bool {
        self.pivots.iter().all(|(variable, _)| self.phase.turns(variable).is_multiple_of(2))
    }

    /// Converts the state, which must be real, to the symbolic form. The conversion puts each pivot
    /// in an equal superposition, and then applies gates.
    pub fn to_symbolic(&self, diagrams: &Rc<Diagrams>) -> Result<Symbolic, Limit> {
        let mut coin = Listed::blank(2, 1, usize::MAX)?;
        for side in [false, true] {
            coin.set_term(side.into(), FRAC_1_SQRT_2.into(), [side].into_iter());
        }
        let mut symbolic = Symbolic::from_listed(&Listed::empty(), &[false], diagrams)?;
        for column in 0..self.values.len() {
            if let Some(variable) = self.pivot_of(column) {
                let signs = [false, self.phase.turns(variable) == 2];
                symbolic.absorb(Symbolic::from_listed(&coin, &signs, diagrams)?)?;
            } else {
                symbolic.push(false);
            }
        }

        // Start from the last variable, so that a step mostly adds nodes on top of the existing
        // ones.
        let cz: SignedPermutation = (0..4).map(|basis| (basis, basis == 3)).collect();
        for (j, &column) in self.pivots.iter().rev() {
            for k in self.phase.partners(j).ones().filter(|&k| k > j) {
                symbolic.permute(&cz, &[column, self.pivots[k]])?;
            }
        }
        for (column, value) in self.values.iter().enumerate() {
            let pivots = value.variables.ones().rev().map(|variable| self.pivots[variable]);
            for pivot in pivots.filter(|&pivot| pivot != column) {
                symbolic.controlled_not(column, &[(pivot, true)])?;
            }
        }
        for (column, _) in self.values.iter().enumerate().filter(|(_, value)| value.constant) {
            symbolic.controlled_not(column, &[])?;
        }
        Ok(symbolic)
    }

    /// Every x, as the set of its variables that are 1. The first variable changes fastest.
    fn points(&self) -> impl Iterator<Item = FixedBitSet> {
        (0..self.terms()).map(|number| {
            let variables = self.pivots.iter().enumerate();
            variables.filter(|(bit, _)| number >> bit & 1 == 1).map(|(_, (j, _))| j).collect()
        })
    }

    fn terms_at(
        &self,
        points: impl Iterator<Item = FixedBitSet>,
        count: usize,
        room: usize,
    ) -> Result<Listed, Limit> {
        let mut listed = Listed::blank(count, self.values.len(), room)?;
        let size = Complex64::from(0.5_f64.powi(self.dimension() as i32).sqrt());
        for (row, x) in points.enumerate() {
            let bits = self.values.iter().map(|value| value.at(&x));
            listed.set_term(row, turned(size, self.phase.at(&x)), bits);
        }
        Ok(listed)
    }
}

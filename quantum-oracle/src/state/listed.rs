//! The listed form of a group: its non-zero amplitudes, for any number of qubits.

use num_complex::Complex64;
use smallvec::SmallVec;

use super::columns::Columns;
use super::rounding::{Amplitude, Cancellation, Roundings, SmallestTerm, Sum};
use crate::gate::{Gate, relative_sign};
use crate::limit::{self, Limit};
use crate::random::Odds;

/// The working memory that a gate needs per term: a table entry, and the amplitudes of the term's
/// class.
const WORKING_BYTES_PER_TERM: usize = 144;

#[derive(Clone)]
pub(super) struct Listed {
    amplitudes: Vec<Amplitude>,
    columns: Columns,
    roundings: Roundings,
    /// Tracks whether the group has had a tiny term, which is one so small that rounding could
    /// hide it. From then on, sums that cancel stay listed, and count as zero only in a
    /// measurement. Such a sum may hide the tiny term, and a later gate may reveal that term
    /// again.
    smallest_term: SmallestTerm,
}

impl Listed {
    /// A group of no qubits.
    pub fn empty() -> Self {
        let amplitudes = vec![Amplitude::exact(Complex64::ONE)];
        Self {
            amplitudes,
            columns: Columns::new(1),
            roundings: Roundings::ONE,
            smallest_term: SmallestTerm::NONE,
        }
    }

    /// Allocates a list of `terms` terms, each of which the caller must then set.
    pub fn blank(terms: usize, width: usize, room: usize) -> Result<Self, Limit> {
        check_room(terms, width, room)?;
        let mut columns = Columns::new(terms);
        (0..width).for_each(|_| columns.push_constant(false));
        Ok(Self {
            amplitudes: vec![Amplitude::default(); terms],
            columns,
            roundings: Roundings::ONE,
            smallest_term: SmallestTerm::NONE,
        })
    }

    pub fn set_term(&mut self, row: usize, amplitude: Complex64, bits: impl Iterator<Item = bool>) {
        self.amplitudes[row] = Amplitude::exact(amplitude);
        bits.enumerate().for_each(|(column, bit)| self.columns.set(column, row, bit));
    }

    pub fn amplitude(&self, row: usize) -> Complex64 {
        self.amplitudes[row].value
    }

    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    /// Gives write access to the columns. The caller must keep the number of terms, and keep the
    /// terms distinct.
    pub fn columns_mut(&mut self) -> &mut Columns {
        &mut self.columns
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn value(&self, column: usize, row: usize) -> bool {
        self.columns.get(column, row)
    }

    /// For each term, whether its amplitude is the negative of the first. Returns `None` unless
    /// every amplitude is the first or its negative.
    pub fn signs(&self) -> Option<Vec<bool>> {
        self.amplitudes
            .iter()
            .map(|amplitude| relative_sign(self.amplitude(0), amplitude.value))
            .collect()
    }

    pub fn terms(&self) -> usize {
        self.amplitudes.len()
    }

    pub fn bytes(&self) -> usize {
        bytes_for(self.terms(), self.columns.len())
    }

    pub fn push(&mut self, value: bool) {
        self.columns.push_constant(value);
    }

    pub fn swap_remove(&mut self, column: usize) {
        self.columns.swap_remove(column);
    }

    pub fn constant(&self, column: usize) -> Option<bool> {
        self.columns.constant(column)
    }

    pub fn controlled_not(&mut self, target: usize, controls: &[(usize, bool)]) {
        self.columns.controlled_not(target, controls);
    }

    /// The joint state, with the columns of `other` last. Building it may use `room` more bytes.
    pub fn product(&self, other: &Self, room: usize) -> Result<Self, Limit> {
        let terms = self.terms().saturating_mul(other.terms());
        check_room(terms, self.columns.len() + other.columns.len(), room)?;
        let (width, height) = (self.terms() as u32, other.terms() as u32);
        let (own, others): (Vec<u32>, Vec<u32>) =
            (0..height).flat_map(|j| (0..width).map(move |i| (i, j))).unzip();

        let mut columns = self.columns.gather(&own);
        columns.push_gathered(&other.columns, &others);
        let amplitudes = other.amplitudes.iter();
        let amplitudes = amplitudes.flat_map(|&b| self.amplitudes.iter().map(move |a| a.times(b)));
        let roundings = self.roundings.joined(other.roundings);
        Ok(Self {
            amplitudes: amplitudes.collect(),
            columns,
            roundings,
            smallest_term: self.smallest_term.joined(other.smallest_term),
        })
    }

    pub fn apply(
        &mut self,
        gate: &Gate,
        targets: &[usize],
        rule: Cancellation,
        room: usize,
    ) -> Result<(), Limit> {
        let (vectors, first_rows) = self.split(targets, room)?;
        check_room(vectors.len(), self.columns.len(), room)?;

        self.roundings = self.roundings.after(gate);
        if rule == Cancellation::Tracked {
            self.smallest_term = self.smallest_term.after(gate, &self.amplitudes);
        }
        let mut amplitudes = Vec::new();
        let (mut rows, mut values) = (SmallVec::<[u32; 8]>::new(), SmallVec::<[u8; 16]>::new());
        for (vector, &first_row) in vectors.chunks(1 << targets.len()).zip(&first_rows) {
            for (value, entries) in (0_u8..).zip(gate.rows()) {
                let sum = Sum::of_row(gate, entries, vector);
                let sum = if self.smallest_term.is_tiny() {
                    sum.kept()
                } else {
                    sum.unless_cancelled(rule, self.roundings)
                };
                if let Some(sum) = sum {
                    amplitudes.push(sum);
                    rows.push(first_row);
                    values.push(value);
                }
            }
        }

        self.amplitudes = amplitudes;
        self.columns = self.columns.gather(&rows);
        for (shift, &column) in targets.iter().rev().enumerate() {
            for (row, value) in values.iter().enumerate() {
                self.columns.set(column, row, value >> shift & 1 == 1);
            }
        }
        Ok(())
    }

    /// For each basis state of the other qubits, returns the amplitudes of `targets` and one row
    /// that has that basis state.
    fn split(&self, targets: &[usize], room: usize) -> Result<(Vec<Amplitude>, Vec<u32>), Limit> {
        limit::claim(self.bytes() + self.terms() * WORKING_BYTES_PER_TERM, room)?;
        let (classes, first_rows) = self.columns.classes(targets);
        let mut vectors = vec![Amplitude::default(); first_rows.len() << targets.len()];
        for (row, (&class, &amplitude)) in classes.iter().zip(&self.amplitudes).enumerate() {
            let bits = targets.iter().map(|&column| usize::from(self.columns.get(column, row)));
            vectors[bits.fold(class as usize, |index, bit| index << 1 | bit)] = amplitude;
        }
        Ok((vectors, first_rows))
    }

    pub fn odds(&self, column: usize) -> Odds {
        let mut weights = [None; 2];
        let mut is_real = [!self.smallest_term.is_tiny(); 2];
        for (row, amplitude) in self.amplitudes.iter().enumerate() {
            let value = usize::from(self.columns.get(column, row));
            *weights[value].get_or_insert(0.0) += amplitude.value.norm_sqr();
            is_real[value] = is_real[value] || !amplitude.is_noise(self.roundings);
        }
        // If neither value stands out from rounding error, both stay possible.
        for value in [0, 1] {
            weights[value].take_if(|_| !is_real[value] && is_real[1 - value]);
        }
        Odds::from_weights(weights)
    }

    /// The likely relative error of the ratio between the probabilities of a column's two values.
    pub fn odds_error(&self, column: usize) -> f64 {
        let mut sums = [(0.0, f64::MIN_POSITIVE); 2];
        for (row, amplitude) in self.amplitudes.iter().enumerate() {
            let (error, weight) = &mut sums[usize::from(self.columns.get(column, row))];
            *error += amplitude.weight_error(self.roundings);
            *weight += amplitude.value.norm_sqr();
        }
        sums.iter().map(|(error, weight)| error / weight).sum()
    }

    pub fn collapse(&mut self, column: usize, value: bool) {
        let kept = |&row: &u32| self.columns.get(column, row as usize) == value;
        let rows: Vec<u32> = (0..self.terms() as u32).filter(kept).collect();
        self.columns = self.columns.gather(&rows);
        self.amplitudes = rows.iter().map(|&row| self.amplitudes[row as usize]).collect();

        // Scale up first, because the squares of a rare branch's amplitudes can underflow.
        let values = || self.amplitudes.iter().map(|amplitude| amplitude.value);
        let largest = values().map(|value| value.l1_norm()).fold(0.0, f64::max);
        let length = values().map(|value| (value / largest).norm_sqr()).sum::<f64>().sqrt();
        for amplitude in &mut self.amplitudes {
            *amplitude = amplitude.over(largest).over(length);
        }
    }

    /// Whether the qubit is entangled. It is unentangled if its two amplitudes have the same ratio
    /// for every basis state of the other qubits.
    pub fn is_entangled(
        &self,
        column: usize,
        rule: Cancellation,
        room: usize,
    ) -> Result<bool, Limit> {
        let (vectors, _) = self.split(&[column], room)?;
        let real = |amplitude: Amplitude| match amplitude.is_noise(self.roundings) {
            true => Amplitude::default(),
            false => amplitude,
        };
        let mut pairs = vectors.chunks(2).filter_map(|pair| {
            let [zero, one] = [real(pair[0]), real(pair[1])];
            let size = zero.value.l1_norm() + one.value.l1_norm();
            (size > 0.0).then(|| (zero.over(size), one.over(size)))
        });
        let Some((zero, one)) = pairs.next() else { return Ok(false) };
        Ok(pairs.any(|(a, b)| {
            let difference = || Sum::of([a.times(one), b.times(zero).negated()].into_iter());
            [rule, Cancellation::Tracked]
                .into_iter()
                .all(|rule| difference().unless_cancelled(rule, self.roundings).is_some())
        }))
    }

    /// Each term's amplitude, with its value in every column.
    #[cfg(test)]
    pub fn list(&self) -> Vec<(Complex64, Vec<bool>)> {
        let bits =
            |row| (0..self.columns.len()).map(|column| self.columns.get(column, row)).collect();
        self.amplitudes
            .iter()
            .enumerate()
            .map(|(row, amplitude)| (amplitude.value, bits(row)))
            .collect()
    }
}

fn bytes_for(terms: usize, columns: usize) -> usize {
    Columns::bytes_for(terms, columns).saturating_add(terms.saturating_mul(size_of::<Amplitude>()))
}

/// Checks that a new list fits in `room`. The list is built beside the old one, with two row
/// numbers for each of its terms.
fn check_room(terms: usize, columns: usize, room: usize) -> Result<(), Limit> {
    let needed =
        bytes_for(terms, columns).saturating_add(terms.saturating_mul(size_of::<[u32; 2]>()));
    limit::claim(needed, room)?;
    u32::try_from(terms).map(drop).map_err(|_| Limit::Terms)
}

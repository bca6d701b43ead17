//! The listed form of a group: its non-zero amplitudes, for any number of qubits.

use num_complex::Complex64;

use super::columns::Columns;
use crate::chance::Odds;
use crate::gate::{Gate, relative_sign};
use crate::limit::{self, Limit};

/// A sum has cancelled when it is this much smaller than the terms that were added. The cut-off is
/// relative, because a rare branch has tiny amplitudes that are not zero.
const CANCELLED: f64 = 1e-11;

/// What a gate needs for each term while it runs: a table entry, and the amplitudes of its class.
const WORKING_BYTES_PER_TERM: usize = 160;

#[derive(Clone)]
pub(super) struct Listed {
    amplitudes: Vec<Complex64>,
    columns: Columns,
}

impl Listed {
    /// A group of no qubits.
    pub fn empty() -> Self {
        Self { amplitudes: vec![Complex64::ONE], columns: Columns::new(1) }
    }

    /// Room for `terms` terms, each of which must then be set.
    pub fn blank(terms: usize, width: usize, room: usize) -> Result<Self, Limit> {
        check_room(terms, width, room)?;
        let mut columns = Columns::new(terms);
        (0..width).for_each(|_| columns.push_constant(false));
        Ok(Self { amplitudes: vec![Complex64::ZERO; terms], columns })
    }

    pub fn set_term(&mut self, row: usize, amplitude: Complex64, bits: impl Iterator<Item = bool>) {
        self.amplitudes[row] = amplitude;
        bits.enumerate().for_each(|(column, bit)| self.columns.set(column, row, bit));
    }

    pub fn amplitude(&self, row: usize) -> Complex64 {
        self.amplitudes[row]
    }

    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    /// The terms must stay as many, and different.
    pub fn columns_mut(&mut self) -> &mut Columns {
        &mut self.columns
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn value(&self, column: usize, row: usize) -> bool {
        self.columns.get(column, row)
    }

    /// Which terms are minus the first, if every amplitude is the first or its negative.
    pub fn signs(&self) -> Option<Vec<bool>> {
        self.amplitudes
            .iter()
            .map(|&amplitude| relative_sign(self.amplitudes[0], amplitude))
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

    /// The joint state, with the columns of `other` last. It may take `room` more bytes.
    pub fn product(&self, other: &Self, room: usize) -> Result<Self, Limit> {
        let terms = self.terms().saturating_mul(other.terms());
        check_room(terms, self.columns.len() + other.columns.len(), room)?;
        let (width, height) = (self.terms() as u32, other.terms() as u32);
        let (own, others): (Vec<u32>, Vec<u32>) =
            (0..height).flat_map(|j| (0..width).map(move |i| (i, j))).unzip();

        let mut columns = self.columns.gather(&own);
        columns.push_gathered(&other.columns, &others);
        let amplitudes = other.amplitudes.iter();
        let amplitudes = amplitudes.flat_map(|b| self.amplitudes.iter().map(move |a| a * b));
        Ok(Self { amplitudes: amplitudes.collect(), columns })
    }

    pub fn apply(&mut self, gate: &Gate, targets: &[usize], room: usize) -> Result<(), Limit> {
        let (vectors, first_rows) = self.split(targets, room)?;
        check_room(vectors.len(), self.columns.len(), room)?;

        let (mut amplitudes, mut rows, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (vector, &first_row) in vectors.chunks(1 << targets.len()).zip(&first_rows) {
            for (value, entries) in (0_u8..).zip(gate.rows()) {
                if let Some(sum) =
                    sum_unless_cancelled(entries.iter().zip(vector).map(|(m, a)| m * a))
                {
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

    /// For each basis state of the other qubits, the amplitudes of `targets` and one row with it.
    fn split(&self, targets: &[usize], room: usize) -> Result<(Vec<Complex64>, Vec<u32>), Limit> {
        limit::claim(self.bytes() + self.terms() * WORKING_BYTES_PER_TERM, room)?;
        let (classes, first_rows) = self.columns.classes(targets);
        let mut vectors = vec![Complex64::ZERO; first_rows.len() << targets.len()];
        for (row, (&class, &amplitude)) in classes.iter().zip(&self.amplitudes).enumerate() {
            let bits = targets.iter().map(|&column| usize::from(self.columns.get(column, row)));
            vectors[bits.fold(class as usize, |index, bit| index << 1 | bit)] = amplitude;
        }
        Ok((vectors, first_rows))
    }

    pub fn odds(&self, column: usize) -> Odds {
        let mut weights = [None; 2];
        for (row, amplitude) in self.amplitudes.iter().enumerate() {
            let value = usize::from(self.columns.get(column, row));
            *weights[value].get_or_insert(0.0) += amplitude.norm_sqr();
        }
        Odds::from_weights(weights)
    }

    pub fn collapse(&mut self, column: usize, value: bool) {
        let kept = |&row: &u32| self.columns.get(column, row as usize) == value;
        let rows: Vec<u32> = (0..self.terms() as u32).filter(kept).collect();
        self.columns = self.columns.gather(&rows);
        self.amplitudes = rows.iter().map(|&row| self.amplitudes[row as usize]).collect();

        // Scaled up first, since the squares of a rare branch's amplitudes can underflow.
        let largest = self.amplitudes.iter().map(|a| a.l1_norm()).fold(0.0, f64::max);
        let length = self.amplitudes.iter().map(|a| (a / largest).norm_sqr()).sum::<f64>().sqrt();
        for amplitude in &mut self.amplitudes {
            *amplitude = *amplitude / largest / length;
        }
    }

    /// A qubit is unentangled if its two amplitudes keep one ratio, whatever the others hold.
    pub fn is_entangled(&self, column: usize, room: usize) -> Result<bool, Limit> {
        let (vectors, _) = self.split(&[column], room)?;
        let mut pairs = vectors.chunks(2).map(|pair| {
            let scale = pair[0].l1_norm() + pair[1].l1_norm();
            (pair[0] / scale, pair[1] / scale)
        });
        let Some((zero, one)) = pairs.next() else { return Ok(false) };
        Ok(pairs.any(|(a, b)| sum_unless_cancelled([a * one, -b * zero]).is_some()))
    }

    /// Each term's amplitude, with its value in every column.
    #[cfg(test)]
    pub fn list(&self) -> Vec<(Complex64, Vec<bool>)> {
        let bits =
            |row| (0..self.columns.len()).map(|column| self.columns.get(column, row)).collect();
        self.amplitudes.iter().enumerate().map(|(row, &amplitude)| (amplitude, bits(row))).collect()
    }
}

fn sum_unless_cancelled(terms: impl IntoIterator<Item = Complex64>) -> Option<Complex64> {
    let add = |(sum, size): (Complex64, f64), term: Complex64| (sum + term, size + term.l1_norm());
    let (sum, size) = terms.into_iter().fold((Complex64::ZERO, 0.0), add);
    (sum.l1_norm() > CANCELLED * size).then_some(sum)
}

fn bytes_for(terms: usize, columns: usize) -> usize {
    Columns::bytes_for(terms, columns).saturating_add(terms.saturating_mul(size_of::<Complex64>()))
}

/// A new list is built beside the old one, with two row numbers for each of its terms.
fn check_room(terms: usize, columns: usize, room: usize) -> Result<(), Limit> {
    let needed =
        bytes_for(terms, columns).saturating_add(terms.saturating_mul(size_of::<[u32; 2]>()));
    limit::claim(needed, room)?;
    u32::try_from(terms).map(drop).map_err(|_| Limit::Terms)
}

//! A one-qubit channel, as a series of choices between one Kraus operator and all later ones.
//!
//! The operators, stacked on each other, are an isometry. The rows below the first operator factor
//! into a smaller isometry and a 2×2 matrix. So each choice needs only one qubit of the environment,
//! and the smaller isometry gives the next choice.

use num_complex::Complex64;
use qle_proto::fault::{Harm, likeliest_operator};
use qle_proto::ops::from_parts;
use qle_proto::wire;

use crate::error::Stop;
use crate::gate::Gate;
use crate::random::{Forced, Odds, RandomSource, Source};
use crate::state::{QubitId, State};

/// The largest relative size of a number that counts as rounding error.
const ROUNDING: f64 = 1e-14;

/// The two columns of a matrix.
type Columns = [Vec<Complex64>; 2];

pub(crate) struct Channel {
    /// Each choice, with the index of its operator. The first operator stands for no error.
    choices: Vec<(u64, Choice)>,
}

enum Choice {
    /// The operator is a multiple of this gate, so the odds do not depend on the state.
    Classical(Odds, Gate),
    /// A gate on the environment and the qubit. The operator has acted if the environment stays 0.
    Quantum(Gate),
}

impl Channel {
    /// Returns `None` unless `parts` are the entries of 2×2 matrices.
    pub fn new(parts: &[f64]) -> Option<Self> {
        let entries = from_parts(parts).ok()?;
        let (operators @ [_, ..], []) = entries.as_chunks::<4>() else { return None };
        let mut order = Vec::from_iter(0..operators.len());
        order[..=likeliest_operator(operators)].rotate_right(1);
        let column = |column: usize| {
            order
                .iter()
                .flat_map(|&index| [0, 2].map(|row| operators[index][row + column]))
                .collect()
        };
        let (mut stack, _) = factor([column(0), column(1)]);
        let mut choices = Vec::new();
        for &index in &order {
            let below = stack.each_mut().map(|column| column.split_off(2));
            let (rest, remainder) = factor(below);
            choices.push((index as u64, Choice::new(&stack, &remainder)?));
            stack = rest;
        }
        Some(Self { choices })
    }

    /// Applies one operator, and returns it unless it is the one that stands for no error.
    pub fn apply(
        &self,
        fault: &wire::Fault,
        qubit: QubitId,
        state: &mut State,
        random: &mut impl RandomSource,
    ) -> Result<Option<Harm>, Stop> {
        let source = Source::Noise { seed: fault.seed };
        for (place, (index, choice)) in self.choices.iter().enumerate() {
            let is_passed_over = match fault.index {
                Some(wanted) => choice.make(qubit, state, source, &mut Forced(wanted != *index))?,
                None => choice.make(qubit, state, source, random)?,
            };
            if !is_passed_over {
                return Ok((place > 0).then_some(Harm::Operator(*index)));
            }
        }
        Ok(None)
    }
}

impl Choice {
    /// `operator` on top of `remainder` must be an isometry.
    fn new(operator: &Columns, remainder: &Columns) -> Option<Self> {
        let weight =
            |columns: &Columns| columns.iter().map(|own| dot(own, own).re).sum::<f64>() / 2.0;
        let odds = Odds { zero: weight(operator), one: weight(remainder) };
        if is_scaled_unitary(operator) && is_scaled_unitary(remainder) {
            let (unitary, _) = factor(operator.clone());
            return Some(Self::Classical(odds, gate(&unitary)?));
        }
        let mut columns =
            Vec::from_iter([0, 1].map(|at| [&operator[at][..], &remainder[at]].concat()));
        while columns.len() < 4 {
            columns.push(orthogonal_to(&columns, 4));
        }
        Some(Self::Quantum(gate(&columns)?))
    }

    /// Returns false if the operator has acted.
    fn make(
        &self,
        qubit: QubitId,
        state: &mut State,
        source: Source,
        random: &mut impl RandomSource,
    ) -> Result<bool, Stop> {
        match self {
            Self::Classical(odds, _) if odds.draw(source, random) => Ok(true),
            Self::Classical(_, gate) => Ok(state.apply(gate, &[qubit]).map(|()| false)?),
            Self::Quantum(gate) => {
                let environment = state.allocate()?;
                state.apply(gate, &[environment, qubit])?;
                Ok(state.measure(environment, source, random)?)
            }
        }
    }
}

fn gate(columns: &[Vec<Complex64>]) -> Option<Gate> {
    let row = |row| columns.iter().map(move |column: &Vec<_>| column[row]);
    Gate::new(columns.len() / 2, (0..columns.len()).flat_map(row).collect()).ok()
}

fn is_scaled_unitary([first, second]: &Columns) -> bool {
    let (one, other) = (dot(first, first).re, dot(second, second).re);
    (one - other).abs() + dot(first, second).norm() <= ROUNDING * one
}

/// Writes a matrix as an isometry times an upper triangular matrix, by Gram and Schmidt's method.
fn factor(matrix: Columns) -> (Columns, Columns) {
    let mut isometry: Vec<Vec<Complex64>> = Vec::new();
    let mut triangle = [0, 1].map(|_| vec![Complex64::ZERO; 2]);
    for (index, mut column) in matrix.into_iter().enumerate() {
        let whole = length(&column);
        // The second pass removes the rounding error of the first.
        for _ in 0..2 {
            for (row, unit) in isometry.iter().enumerate() {
                triangle[index][row] += subtract(&mut column, unit);
            }
        }
        let rest = length(&column);
        if rest > ROUNDING * whole {
            triangle[index][index] = rest.into();
            isometry.push(column.iter().map(|entry| entry / rest).collect());
        } else {
            isometry.push(orthogonal_to(&isometry, column.len()));
        }
    }
    (isometry.try_into().unwrap_or_default(), triangle)
}

/// Returns a unit vector of this size that is orthogonal to these unit vectors.
fn orthogonal_to(units: &[Vec<Complex64>], size: usize) -> Vec<Complex64> {
    let candidate = |axis: usize| {
        let mut vector = Vec::from_iter((0..size).map(|row| f64::from(row == axis).into()));
        for unit in units {
            subtract(&mut vector, unit);
        }
        vector
    };
    let longest = (0..size).map(candidate).max_by(|a, b| length(a).total_cmp(&length(b)));
    let longest = longest.unwrap_or_default();
    longest.iter().map(|entry| entry / length(&longest)).collect()
}

/// Removes a vector's part along `unit`, and returns its coefficient.
fn subtract(vector: &mut [Complex64], unit: &[Complex64]) -> Complex64 {
    let coefficient = dot(unit, vector);
    for (entry, along) in vector.iter_mut().zip(unit) {
        *entry -= coefficient * along;
    }
    coefficient
}

fn dot(one: &[Complex64], other: &[Complex64]) -> Complex64 {
    one.iter().zip(other).map(|(a, b)| a.conj() * b).sum()
}

fn length(vector: &[Complex64]) -> f64 {
    dot(vector, vector).re.sqrt()
}

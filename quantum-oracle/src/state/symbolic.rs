//! The symbolic form of a group: Σ ±|f₁(x) f₂(x) …⟩ over the x that satisfy a constraint.
//!
//! No two such x give the same basis state, so terms never interfere and all have the same
//! magnitude. Every operation here permutes basis states or drops terms, which keeps that true.

use std::collections::HashSet;
use std::rc::Rc;

use num_complex::Complex64;
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, FunctionSubst, Subst};

use super::diagrams::{Diagram, Diagrams, Models, Variable, literal_level, model, top_level};
use super::listed::Listed;
use crate::gate::SignedPermutation;
use crate::limit::Limit;
use crate::random::Odds;

pub(super) struct Symbolic {
    diagrams: Rc<Diagrams>,
    variables: Vec<Variable>,
    constraint: Diagram,
    /// True for the x whose term is negative.
    negative: Diagram,
    /// The value of each column's qubit.
    values: Vec<Diagram>,
}

impl Drop for Symbolic {
    fn drop(&mut self) {
        self.diagrams.return_variables(&self.variables);
    }
}

impl Symbolic {
    /// Converts a list. The variables are the bits of a term's index. `signs` says which terms are
    /// negative.
    pub fn from_listed(
        listed: &Listed,
        signs: &[bool],
        diagrams: &Rc<Diagrams>,
    ) -> Result<Self, Limit> {
        let mut group = Self {
            diagrams: Rc::clone(diagrams),
            variables: Vec::new(),
            constraint: diagrams.constant(true),
            negative: diagrams.constant(false),
            values: Vec::new(),
        };
        let terms = listed.terms();
        for _ in 0..terms.next_power_of_two().ilog2() {
            group.variables.push(diagrams.take_variable()?);
        }
        let variables = group.variables.clone();
        let tabulate = |value: &dyn Fn(usize) -> bool| {
            diagrams.build(|| from_table(diagrams, &variables, 0, &|row| row < terms && value(row)))
        };
        group.constraint = tabulate(&|_| true)?;
        group.negative = tabulate(&|row| signs[row])?;
        for column in 0..listed.width() {
            group.values.push(tabulate(&|row| listed.value(column, row))?);
        }
        Ok(group)
    }

    /// The same state term by term, if that fits in `room` bytes.
    pub fn list(&self, room: usize) -> Result<Listed, Limit> {
        let terms = self.terms();
        let mut listed = Listed::blank(terms, self.values.len(), room)?;
        let size = (terms as f64).sqrt().recip();
        let mut levels = self.variables.clone();
        levels.sort_unstable();

        // Depth first, with every function narrowed to the variables chosen so far.
        let all = [&self.constraint, &self.negative].into_iter().chain(&self.values);
        let mut pending = vec![(&levels[..], all.cloned().collect::<Vec<_>>())];
        let mut row = 0;
        while let Some((levels, functions)) = pending.pop() {
            let Some((&level, deeper)) = levels.split_first() else {
                let amplitude = Complex64::from(if functions[1].valid() { -size } else { size });
                listed.set_term(row, amplitude, functions[2..].iter().map(Diagram::valid));
                row += 1;
                continue;
            };
            let split = |function: Diagram| {
                let halves = function.cofactors().filter(|_| top_level(&function) == Some(level));
                halves.unwrap_or_else(|| (function.clone(), function))
            };
            let (ones, zeros): (Vec<_>, Vec<_>) = functions.into_iter().map(split).unzip();
            let possible = [ones, zeros].into_iter().filter(|half| half[0].satisfiable());
            pending.extend(possible.map(|half| (deeper, half)));
        }
        Ok(listed)
    }

    /// The number of terms, capped at `usize::MAX`.
    pub fn terms(&self) -> usize {
        self.term_count() as usize
    }

    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    pub fn term_count(&self) -> f64 {
        Models::of(&self.constraint).among(self.variables.len())
    }

    /// The group's size in bytes, without the diagrams' nodes, which the store counts.
    pub fn bytes(&self) -> usize {
        self.values.len() * size_of::<Diagram>()
    }

    pub fn push(&mut self, value: bool) {
        self.values.push(self.diagrams.constant(value));
    }

    pub fn swap_remove(&mut self, column: usize) {
        self.values.swap_remove(column);
    }

    /// Appends another group's qubits as the last columns.
    pub fn absorb(&mut self, mut other: Self) -> Result<(), Limit> {
        (self.constraint, self.negative) = self.diagrams.build(|| {
            Ok((self.constraint.and(&other.constraint)?, self.negative.xor(&other.negative)?))
        })?;
        self.variables.append(&mut other.variables);
        self.values.append(&mut other.values);
        Ok(())
    }

    pub fn constant(&self, column: usize) -> Result<Option<bool>, Limit> {
        let value = &self.values[column];
        if top_level(value).is_none() {
            return Ok(Some(value.valid()));
        } else if self.constraint.valid() {
            return Ok(None);
        }
        let ones = self.terms_with(column, true)?;
        Ok(if ones == self.constraint {
            Some(true)
        } else {
            (!ones.satisfiable()).then_some(false)
        })
    }

    /// For each column, whether a quick test shows that it is not constant: it holds a bare
    /// variable, on which two terms differ.
    pub fn varying(&self) -> Vec<bool> {
        let [low, high] = [false, true].map(|preferred| model(&self.constraint, preferred));
        let differs = |level: u32| low[level as usize] != high[level as usize];
        self.values.iter().map(|value| literal_level(value).is_some_and(differs)).collect()
    }

    pub fn controlled_not(
        &mut self,
        target: usize,
        controls: &[(usize, bool)],
    ) -> Result<(), Limit> {
        let flipped = || self.values[target].xor(&self.where_met(controls.iter().copied())?);
        self.values[target] = self.diagrams.build(flipped)?;
        Ok(())
    }

    pub fn permute(&mut self, gate: &SignedPermutation, targets: &[usize]) -> Result<(), Limit> {
        let bit = |basis: usize, target: usize| basis >> (targets.len() - 1 - target) & 1 == 1;
        let (values, negative) = self.diagrams.build(|| {
            let mut values = vec![self.diagrams.constant(false); targets.len()];
            let mut negative = self.negative.clone();
            for (from, &(to, minus)) in gate.iter().enumerate() {
                let controls =
                    targets.iter().enumerate().map(|(i, &column)| (column, bit(from, i)));
                let met = self.where_met(controls)?;
                for (_, value) in values.iter_mut().enumerate().filter(|(i, _)| bit(to, *i)) {
                    *value = value.or(&met)?;
                }
                if minus {
                    negative = negative.xor(&met)?;
                }
            }
            Ok((values, negative))
        })?;
        self.negative = negative;
        for (&column, value) in targets.iter().zip(values) {
            self.values[column] = value;
        }
        Ok(())
    }

    /// The odds of measuring this column. A result is impossible only if no x gives it, so even the
    /// rarest result stays possible.
    pub fn odds(&self, column: usize) -> Result<Odds, Limit> {
        let sides = [self.terms_with(column, false)?, self.terms_with(column, true)?];
        let counts = sides.map(|side| side.satisfiable().then(|| Models::of(&side)));
        let bits = counts.iter().flatten().map(Models::bits).max().unwrap_or(0);
        Ok(Odds::from_weights(counts.map(|count| count.map(|count| count.scaled(bits)))))
    }

    pub fn collapse(&mut self, column: usize, value: bool) -> Result<(), Limit> {
        self.constraint = self.terms_with(column, value)?;
        Ok(())
    }

    /// Whether the qubit is entangled. A qubit in superposition is unentangled if each term in
    /// which it is 0 has a partner term that differs only in that qubit, and all such pairs have
    /// the same relative sign.
    pub fn is_entangled(&self, column: usize) -> Result<bool, Limit> {
        let (zeros, ones) = (self.terms_with(column, false)?, self.terms_with(column, true)?);
        if !zeros.satisfiable() || !ones.satisfiable() {
            return Ok(false);
        } else if Models::of(&zeros) != Models::of(&ones) {
            return Ok(true);
        } else if self.is_free_variable(column)? {
            return Ok(false);
        }

        // A qubit that holds a bare variable rules pairs out the soonest, so those come first.
        #[expect(
            clippy::mutable_key_type,
            reason = "a diagram is hashed by its root, which never changes"
        )]
        let mut seen = HashSet::new();
        let others = self.values.iter().enumerate().filter(|&(other, _)| other != column);
        let mut others: Vec<_> = others.map(|(_, f)| f).filter(|&f| seen.insert(f)).collect();
        others.sort_by_cached_key(|f| literal_level(f).is_none());

        self.diagrams.build(|| {
            let twins = self.variables.iter().map(|variable| self.diagrams.literal(variable + 1));
            let twins = Subst::new(&self.variables, twins.collect::<AllocResult<Vec<_>>>()?);
            let mut pairs = zeros.and(&ones.substitute(&twins)?)?;
            for value in &others {
                pairs = pairs.and(&value.equiv(&value.substitute(&twins)?)?)?;
                if !pairs.satisfiable() {
                    return Ok(true);
                }
            }
            let opposite = pairs.and(&self.negative.xor(&self.negative.substitute(&twins)?)?)?;
            let all_paired = Models::of(&pairs).freeing(self.variables.len()) == Models::of(&zeros);
            Ok(!all_paired || (opposite.satisfiable() && opposite != pairs))
        })
    }

    /// Whether the column holds a bare variable on which nothing else depends, except for a sign
    /// that is the same in all terms.
    fn is_free_variable(&self, column: usize) -> Result<bool, Limit> {
        let Some(level) = literal_level(&self.values[column]) else { return Ok(false) };
        self.diagrams.build(|| {
            let one = self.diagrams.literal(level)?;
            let zero = one.not()?;
            // `change(f)` is true where `f` changes with the variable.
            let change = |f: &Diagram| f.restrict(&one)?.xor(&f.restrict(&zero)?);
            if change(&self.constraint)?.satisfiable() {
                return Ok(false);
            }
            for (_, value) in self.values.iter().enumerate().filter(|&(other, _)| other != column) {
                let depends = match literal_level(value) {
                    Some(own) => own == level,
                    None => change(value)?.and(&self.constraint)?.satisfiable(),
                };
                if depends {
                    return Ok(false);
                }
            }
            let opposite = change(&self.negative)?.and(&self.constraint)?;
            Ok(!opposite.satisfiable() || opposite == self.constraint)
        })
    }

    fn terms_with(&self, column: usize, value: bool) -> Result<Diagram, Limit> {
        self.diagrams.build(|| self.constraint.and(&self.literal(column, value)?))
    }

    fn literal(&self, column: usize, value: bool) -> AllocResult<Diagram> {
        if value { Ok(self.values[column].clone()) } else { self.values[column].not() }
    }

    fn where_met(&self, mut controls: impl Iterator<Item = (usize, bool)>) -> AllocResult<Diagram> {
        let Some((column, value)) = controls.next() else {
            return Ok(self.diagrams.constant(true));
        };
        let first = self.literal(column, value)?;
        controls.try_fold(first, |met, (column, value)| met.and(&self.literal(column, value)?))
    }
}

/// The function with this truth table from row `first` on. The first variable is the highest bit.
fn from_table(
    diagrams: &Diagrams,
    variables: &[Variable],
    first: usize,
    table: &impl Fn(usize) -> bool,
) -> AllocResult<Diagram> {
    let value = table(first);
    let varies = (first..first + (1 << variables.len())).any(|row| table(row) != value);
    let Some((&variable, rest)) = variables.split_first().filter(|_| varies) else {
        return Ok(diagrams.constant(value));
    };
    let upper = from_table(diagrams, rest, first + (1 << rest.len()), table)?;
    diagrams.literal(variable)?.ite(&upper, &from_table(diagrams, rest, first, table)?)
}

//! The two exact forms of a group, and the choice between them.

use std::cell::OnceCell;
use std::rc::Rc;

use super::diagrams::Diagrams;
use super::listed::Listed;
use super::symbolic::Symbolic;
use crate::chance::Odds;
use crate::gate::Gate;
use crate::limit::Limit;

/// Which forms a state uses. They give the same results, and tests hold them against each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Forms {
    /// Listed while that is faster, and then symbolic.
    #[default]
    Automatic,
    Listed,
    /// Symbolic wherever that can express the group.
    Symbolic,
}

/// Up to here a gate on a list takes a few word operations, which no diagram can beat.
const MOST_LISTED_TERMS: usize = 1 << 10;

pub(super) enum Form {
    Listed(Listed),
    Symbolic(Symbolic),
}

/// Joins groups, in the form that suits their product.
pub(super) struct Joiner {
    most_listed_terms: usize,
    diagram_limit: usize,
    /// Made on first use, since it starts threads.
    diagrams: OnceCell<Result<Rc<Diagrams>, Limit>>,
}

impl Joiner {
    pub fn new(forms: Forms, diagram_limit: usize) -> Self {
        let most_listed_terms = match forms {
            Forms::Automatic => MOST_LISTED_TERMS,
            Forms::Listed => usize::MAX,
            Forms::Symbolic => 0,
        };
        Self { most_listed_terms, diagram_limit, diagrams: OnceCell::new() }
    }

    pub fn bytes(&self) -> usize {
        self.diagrams.get().and_then(|made| made.as_ref().ok()).map_or(0, |store| store.bytes())
    }

    /// Makes `kept` the joint state, with the columns of `taken` last.
    pub fn join(&self, kept: &mut Form, mut taken: Form, room: usize) -> Result<(), Limit> {
        let small = matches!((&*kept, &taken), (Form::Listed(a), Form::Listed(b))
            if a.terms().saturating_mul(b.terms()) <= self.most_listed_terms);
        if !small && self.make_symbolic(&mut taken) {
            self.make_symbolic(kept);
        }
        match (kept, taken) {
            (Form::Symbolic(kept), Form::Symbolic(taken)) => kept.absorb(taken),
            (kept, mut taken) => {
                let product = kept.listed(room)?.product(taken.listed(room)?, room)?;
                *kept = Form::Listed(product);
                Ok(())
            }
        }
    }

    /// Tells whether the form is now symbolic.
    fn make_symbolic(&self, form: &mut Form) -> bool {
        if let Form::Listed(listed) = form
            && let Some(signs) = listed.signs()
            && let Ok(diagrams) =
                self.diagrams.get_or_init(|| Diagrams::new(self.diagram_limit).map(Rc::new))
            && let Ok(symbolic) = Symbolic::from_listed(listed, &signs, diagrams)
        {
            *form = Form::Symbolic(symbolic);
        }
        matches!(form, Form::Symbolic(_))
    }
}

/// Calls a method that both forms have.
macro_rules! either {
    ($form:expr, $group:ident => $call:expr) => {
        match $form {
            Form::Listed($group) => $call,
            Form::Symbolic($group) => $call,
        }
    };
}

impl Form {
    pub fn bytes(&self) -> usize {
        either!(self, group => group.bytes())
    }

    pub fn push(&mut self, value: bool) {
        either!(self, group => group.push(value));
    }

    /// Drops a column that is constant. The last one takes its place.
    pub fn swap_remove(&mut self, column: usize) {
        either!(self, group => group.swap_remove(column));
    }

    /// The column's value, if it is the same in every term.
    pub fn constant(&self, column: usize) -> Result<Option<bool>, Limit> {
        match self {
            Self::Listed(listed) => Ok(listed.constant(column)),
            Self::Symbolic(symbolic) => symbolic.constant(column),
        }
    }

    pub fn controlled_not(
        &mut self,
        target: usize,
        controls: &[(usize, bool)],
    ) -> Result<(), Limit> {
        match self {
            Self::Listed(listed) => listed.controlled_not(target, controls),
            Self::Symbolic(symbolic) => symbolic.controlled_not(target, controls)?,
        }
        Ok(())
    }

    /// A gate that the symbolic form cannot express lists the group first.
    pub fn apply(&mut self, gate: &Gate, targets: &[usize], room: usize) -> Result<(), Limit> {
        if let Self::Symbolic(symbolic) = self
            && let Some(permutation) = gate.signed_permutation()
        {
            return symbolic.permute(&permutation, targets);
        }
        self.listed(room)?.apply(gate, targets, room)
    }

    pub fn odds(&self, column: usize) -> Result<Odds, Limit> {
        match self {
            Self::Listed(listed) => Ok(listed.odds(column)),
            Self::Symbolic(symbolic) => symbolic.odds(column),
        }
    }

    /// Keeps the terms in which the qubit has `value`, which must be possible.
    pub fn collapse(&mut self, column: usize, value: bool) -> Result<(), Limit> {
        match self {
            Self::Listed(listed) => listed.collapse(column, value),
            Self::Symbolic(symbolic) => symbolic.collapse(column, value)?,
        }
        Ok(())
    }

    pub fn is_entangled(&self, column: usize, room: usize) -> Result<bool, Limit> {
        match self {
            Self::Listed(listed) => listed.is_entangled(column, room),
            Self::Symbolic(symbolic) => symbolic.is_entangled(column),
        }
    }

    fn listed(&mut self, room: usize) -> Result<&mut Listed, Limit> {
        match self {
            Self::Listed(listed) => Ok(listed),
            Self::Symbolic(symbolic) => {
                *self = Self::Listed(symbolic.list(room)?);
                self.listed(room)
            }
        }
    }
}

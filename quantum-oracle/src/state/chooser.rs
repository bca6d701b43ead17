//! Chooses the form of each group. A small group is listed. A large group is a stabilizer group
//! while its gates are Clifford gates. Otherwise it is symbolic if that form can express it, and
//! listed if not.

use std::cell::OnceCell;
use std::rc::Rc;

use super::diagrams::Diagrams;
use super::form::Form;
use super::rounding::Cancellation;
use super::stabilizer::Stabilizer;
use super::symbolic::Symbolic;
use crate::gate::Gate;
use crate::limit::Limit;

/// Which forms a state uses. All forms give the same results, and tests compare them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Forms {
    /// A group is listed while that is faster.
    #[default]
    Automatic,
    Listed,
    /// A group is symbolic wherever that form can express it.
    Symbolic,
    /// Forms are chosen as if no group were small.
    Stabilizer,
}

/// The most terms that a small group has. Up to this size, a gate on a list takes a few word
/// operations, which is faster than any diagram.
const MAX_LISTED_TERMS: usize = 1 << 10;

/// The same limit for a preview. It is higher, because only a list shows how its terms arise.
const MAX_PREVIEWED_TERMS: usize = 1 << 16;

/// The class of the gate for which groups are joined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum GateClass {
    Clifford,
    /// A NOT with several controls.
    Toffoli,
    Other,
}

#[derive(Clone)]
pub(super) struct Chooser {
    pub max_listed_terms: usize,
    uses_stabilizers: bool,
    /// The memory limit of the diagrams, or `None` if no group may be symbolic.
    diagram_limit: Option<usize>,
    /// The store of diagrams, which copies of a state share. It is created on first use, because it
    /// starts threads.
    diagrams: Rc<OnceCell<Result<Rc<Diagrams>, Limit>>>,
}

impl Chooser {
    pub fn new(forms: Forms, diagram_limit: usize) -> Self {
        Self {
            max_listed_terms: match forms {
                Forms::Automatic => MAX_LISTED_TERMS,
                Forms::Listed => usize::MAX,
                Forms::Symbolic | Forms::Stabilizer => 0,
            },
            uses_stabilizers: forms != Forms::Symbolic,
            diagram_limit: Some(diagram_limit),
            diagrams: Rc::default(),
        }
    }

    pub fn for_preview() -> Self {
        let automatic = Self::new(Forms::Automatic, 0);
        Self { max_listed_terms: MAX_PREVIEWED_TERMS, diagram_limit: None, ..automatic }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.diagrams.get().and_then(|made| made.as_ref().ok()).map_or(0, |store| store.bytes())
    }

    /// Makes `kept` the joint state, with the columns of `taken` last.
    pub fn join(
        &self,
        kept: &mut Form,
        mut taken: Form,
        gate: GateClass,
        room: usize,
    ) -> Result<(), Limit> {
        let mut symbolic = Ok(false);
        if gate != GateClass::Other && !self.are_small(&[kept, &taken]) {
            if gate == GateClass::Clifford
                && self.make_stabilizers(kept, &mut taken)
                && let (Form::Stabilizer(kept), Form::Stabilizer(taken)) = (&mut *kept, &taken)
            {
                return kept.absorb(taken, room);
            }
            symbolic = self.make_symbolic(&mut taken);
            if symbolic == Ok(true) {
                symbolic = self.make_symbolic(kept);
            }
        }
        match (kept, taken) {
            (Form::Symbolic(kept), Form::Symbolic(taken)) => kept.absorb(taken),
            (kept, taken) => {
                let product = || kept.list(room)?.product(&*taken.list(room)?, room);
                // Listing was only the last resort, so report the first error.
                *kept = Form::Listed(product().map_err(|last| symbolic.err().unwrap_or(last))?);
                Ok(())
            }
        }
    }

    /// Moves a stabilizer group to a form that supports a NOT with several controls.
    pub fn prepare_for_toffoli(&self, form: &mut Form, room: usize) -> Result<(), Limit> {
        let symbolic = if self.are_small(&[form]) { Ok(false) } else { self.make_symbolic(form) };
        if symbolic != Ok(true) {
            form.make_listed(room).map_err(|last| symbolic.err().unwrap_or(last))?;
        }
        Ok(())
    }

    /// Applies a gate, first converting the group if its form does not support the gate.
    pub fn apply(
        &self,
        form: &mut Form,
        gate: &Gate,
        targets: &[usize],
        rule: Cancellation,
        room: usize,
    ) -> Result<(), Limit> {
        if let Form::Symbolic(symbolic) = form {
            if let Some(permutation) = gate.signed_permutation() {
                return symbolic.permute(&permutation, targets);
            }
            form.make_listed(room)?;
        }
        if gate.looks_clifford() && !self.are_small(&[form]) {
            self.make_stabilizer(form);
        }
        if let Form::Stabilizer(stabilizer) = form
            && let Some(generators) = gate.generators()
        {
            stabilizer.apply(generators, targets);
            return Ok(());
        }
        form.make_listed(room)?.apply(gate, targets, rule, room)
    }

    /// Whether the product of these groups is small enough that a list is the best form.
    fn are_small(&self, forms: &[&Form]) -> bool {
        let terms = forms.iter().map(|form| form.terms());
        !forms.iter().any(|form| matches!(form, Form::Symbolic(_)))
            && terms.fold(1, usize::saturating_mul) <= self.max_listed_terms
    }

    /// Tries to convert both groups to the stabilizer form, and returns whether both now have it.
    fn make_stabilizers(&self, a: &mut Form, b: &mut Form) -> bool {
        // Converting a symbolic group is worth trying only when the other group is a stabilizer
        // group, which would otherwise become symbolic too.
        let is_symbolic = |form: &Form| matches!(form, Form::Symbolic(_));
        let is_stabilizer = |form: &Form| matches!(form, Form::Stabilizer(_));
        (is_stabilizer(a) || is_stabilizer(b) || !(is_symbolic(a) || is_symbolic(b)))
            && self.make_stabilizer(b)
            && self.make_stabilizer(a)
    }

    /// Tries to convert a group to the stabilizer form, and returns whether it now has that form.
    fn make_stabilizer(&self, form: &mut Form) -> bool {
        let listed = match form {
            Form::Stabilizer(_) => return true,
            _ if !self.uses_stabilizers => return false,
            Form::Symbolic(symbolic) if symbolic.terms() > MAX_LISTED_TERMS => return false,
            _ => form.list(usize::MAX),
        };
        let stabilizer = listed.ok().and_then(|listed| Stabilizer::from_listed(&listed));
        stabilizer.map(|stabilizer| *form = Form::Stabilizer(stabilizer)).is_some()
    }

    /// Tries to convert a group to the symbolic form, and returns whether it now has that form.
    /// Returns an error if only a limit prevents the conversion.
    fn make_symbolic(&self, form: &mut Form) -> Result<bool, Limit> {
        let Some(limit) = self.diagram_limit else { return Ok(false) };
        let diagrams = || {
            self.diagrams.get_or_init(|| Diagrams::new(limit).map(Rc::new)).as_ref().map_err(|e| *e)
        };
        *form = Form::Symbolic(match form {
            Form::Symbolic(_) => return Ok(true),
            Form::Stabilizer(group) if group.is_real() => group.to_symbolic(diagrams()?)?,
            Form::Stabilizer(_) => return Ok(false),
            Form::Listed(listed) => match listed.signs() {
                Some(signs) => Symbolic::from_listed(listed, &signs, diagrams()?)?,
                None => return Ok(false),
            },
        });
        Ok(true)
    }
}

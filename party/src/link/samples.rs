//! The measured values from which delays are drawn.

use std::rc::Rc;

use qle_proto::wire::{self, Fault};

/// The values of each fault that has some. The links of a party share them.
#[derive(Clone, Default)]
pub(crate) struct Samples(Option<Rc<[wire::Samples]>>);

impl Samples {
    pub fn new(all: &[wire::Samples]) -> Self {
        Self((!all.is_empty()).then(|| all.into()))
    }

    /// The fault's values in milliseconds, if it has any.
    pub fn of(&self, fault: &Fault) -> Option<&[f64]> {
        let mut all = self.0.iter().flat_map(|all| all.iter());
        all.find(|samples| samples.id == fault.id).map(|samples| &samples.ms[..])
    }
}

/// The value that a `uniform` number below 1 picks.
pub(super) fn pick(values: &[f64], uniform: f64) -> f64 {
    values.get((uniform * values.len() as f64) as usize).copied().unwrap_or(0.0)
}

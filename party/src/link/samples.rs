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

    /// The value in milliseconds that a `uniform` number below 1 picks, or 0 if the fault has no
    /// samples.
    pub fn draw(&self, fault: &Fault, uniform: impl FnOnce() -> f64) -> f64 {
        let mut all = self.0.iter().flat_map(|all| all.iter());
        let Some(samples) = all.find(|samples| samples.id == fault.id) else { return 0.0 };
        let index = (uniform() * samples.ms.len() as f64) as usize;
        samples.ms.get(index).copied().unwrap_or(0.0)
    }
}

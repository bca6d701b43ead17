//! Adds and compares probabilities in ways that barely depend on their order.

use crate::digits::Inexact;

/// A compensated sum: it keeps what rounding drops. It also adds up the errors of its terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    total: f64,
    dropped: f64,
    error: f64,
}

impl Sum {
    pub fn add(&mut self, Inexact { value: term, error }: Inexact) {
        let total = self.total + term;
        self.dropped += (self.total.max(term) - total) + self.total.min(term);
        self.total = total;
        self.error += error;
    }

    pub fn get(self) -> Inexact {
        Inexact { value: self.total + self.dropped, error: self.error }
    }

    pub fn rounded(self) -> f64 {
        self.get().rounded()
    }
}

/// Whether `branch` is likelier than `than`. Each is a probability with its choices. A near tie is
/// decided by the choices, so that rounding does not affect the result.
pub(super) fn is_likelier(branch: (f64, &[bool]), than: (f64, &[bool])) -> bool {
    let is_tie = (branch.0 - than.0).abs() <= 1e-13 * than.0;
    if is_tie { branch.1 < than.1 } else { branch.0 > than.0 }
}

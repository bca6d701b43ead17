//! Adding and comparing probabilities so that their order hardly shows.

use crate::outputs::significant;

/// A sum that keeps what rounding drops.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    total: f64,
    dropped: f64,
}

impl Sum {
    pub fn add(&mut self, term: f64) {
        let total = self.total + term;
        self.dropped += (self.total.max(term) - total) + self.total.min(term);
        self.total = total;
    }

    pub fn value(self) -> f64 {
        self.total + self.dropped
    }

    pub fn rounded(self) -> f64 {
        significant(self.value())
    }
}

/// Of two branches, each with its probability. Ties go by the choices, so that rounding does not show.
pub(super) fn is_likelier(branch: (f64, &[bool]), than: (f64, &[bool])) -> bool {
    let is_tie = (branch.0 - than.0).abs() <= 1e-13 * than.0;
    if is_tie { branch.1 < than.1 } else { branch.0 > than.0 }
}

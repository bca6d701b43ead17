//! The line that the user at a party is shown at the end of each phase.

/// The most results that one line shows, because a program may measure any number of times.
const MAX_RESULTS: usize = 12;
const MAX_BITS: usize = 32;

#[derive(Default)]
pub(crate) struct PhaseLines {
    ended: u64,
    results: Vec<String>,
}

impl PhaseLines {
    pub fn measured(&mut self, bits: &[bool]) {
        let digits = bits.iter().take(MAX_BITS + 1).map(|&bit| if bit { '1' } else { '0' });
        match self.results.len() {
            ..MAX_RESULTS => {
                self.results.push(qle_text::shortened(&String::from_iter(digits), MAX_BITS))
            }
            MAX_RESULTS => self.results.push("…".into()),
            _ => {}
        }
    }

    pub fn ended(&mut self, eligible: bool) -> String {
        self.ended += 1;
        let results = std::mem::take(&mut self.results).join(", ");
        let results = if results.is_empty() { "nothing" } else { &results };
        let status = if eligible { "still eligible" } else { "no longer eligible" };
        format!("phase {}: measured {results}; {status}", self.ended)
    }
}

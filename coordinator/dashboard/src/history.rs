//! The latest lines of a run, within a fixed amount of memory.

use std::collections::VecDeque;

const MAX_BYTES: usize = 32 << 20;

/// The size at which a response takes no further line. A viewer that is behind asks again.
const PAGE_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct History {
    lines: VecDeque<String>,
    /// How many lines have been dropped.
    first: u64,
    bytes: usize,
}

impl History {
    pub fn push(&mut self, mut line: String) {
        line.shrink_to_fit();
        self.bytes += line.len();
        self.lines.push_back(line);
        while self.bytes > MAX_BYTES
            && let Some(oldest) = self.lines.pop_front()
        {
            self.bytes -= oldest.len();
            self.first += 1;
        }
    }

    pub fn end(&self) -> u64 {
        self.first + self.lines.len() as u64
    }

    /// Returns the number of the page's first line, and its lines. The page starts at line `from`,
    /// or at the oldest line that is kept.
    pub fn page(&self, from: u64) -> (u64, Vec<&str>) {
        let first = from.clamp(self.first, self.end());
        let mut bytes = 0;
        let fits = |line: &&String| {
            bytes += line.len();
            bytes - line.len() < PAGE_BYTES
        };
        (
            first,
            self.lines
                .range((first - self.first) as usize..)
                .take_while(fits)
                .map(String::as_str)
                .collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_lines_make_room_and_keep_their_numbers() {
        let mut history = History::default();
        (0..100).for_each(|number| history.push(format!("{number:02}").repeat(1 << 18)));
        let (first, lines) = history.page(0);
        assert_eq!((first, lines.len(), &lines[0][..2], history.end()), (36, 2, "36", 100));
        assert_eq!(history.page(u64::MAX), (100, Vec::new()));
    }
}

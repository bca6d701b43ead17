//! One share of a sweep's runs, as `--shard` names it.

use std::ops::Range;

/// Share `index` of `count`.
#[derive(Clone, Copy)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        let shard = numbers.map(|(index, count)| Self { index, count });
        shard
            .filter(|shard| shard.index < shard.count)
            .ok_or("it must be I/N, with I from 0 to N − 1, such as 0/4")
    }

    /// Returns this shard's runs of the row with this index. The shares rotate from row to row, so
    /// that all shards have work even if a row has fewer runs than there are shards.
    pub fn runs_of_row(self, row: usize, runs: u64) -> Range<u64> {
        let count = u128::from(self.count);
        let share = (u128::from(self.index) + row as u128) % count;
        let border = |share: u128| (u128::from(runs) * share / count) as u64;
        border(share)..border(share + 1)
    }
}

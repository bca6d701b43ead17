//! The basis states of a listed group: a row per term, a column per qubit.
//!
//! Bits are packed by column, so a controlled NOT treats 64 terms at a time.

use std::collections::HashMap;

use rustc_hash::FxBuildHasher;

#[derive(Clone)]
pub(super) struct Columns {
    rows: usize,
    len: usize,
    /// The bits, one column after another. The bits past the last row are 0.
    words: Vec<u64>,
}

impl Columns {
    /// Creates a table with no columns. `rows` must not be 0.
    pub fn new(rows: usize) -> Self {
        Self { rows, len: 0, words: Vec::new() }
    }

    pub fn bytes_for(rows: usize, columns: usize) -> usize {
        rows.div_ceil(64).saturating_mul(columns).saturating_mul(size_of::<u64>())
    }

    pub fn len(&self) -> usize {
        self.len
    }

    fn stride(&self) -> usize {
        self.rows.div_ceil(64)
    }

    /// The bits of a column's `word`-th word that stand for rows.
    fn mask(&self, word: usize) -> u64 {
        u64::MAX >> (64 * (word + 1)).saturating_sub(self.rows)
    }

    pub fn get(&self, column: usize, row: usize) -> bool {
        self.words[column * self.stride() + row / 64] >> (row % 64) & 1 == 1
    }

    pub fn set(&mut self, column: usize, row: usize, value: bool) {
        let word = column * self.stride() + row / 64;
        self.words[word] = self.words[word] & !(1 << (row % 64)) | u64::from(value) << (row % 64);
    }

    pub fn push_constant(&mut self, value: bool) {
        self.len += 1;
        for word in 0..self.stride() {
            self.words.push(if value { self.mask(word) } else { 0 });
        }
    }

    /// Returns the whole column, if it fits in one word. The next three methods are only for such
    /// columns.
    pub fn word(&self, column: usize) -> Option<u64> {
        (self.rows <= 64).then(|| self.words[column])
    }

    pub fn set_word(&mut self, column: usize, word: u64) {
        self.words[column] = word & self.mask(0);
    }

    pub fn push_word(&mut self, word: u64) {
        self.len += 1;
        self.words.push(word & self.mask(0));
    }

    /// The word's value, if it is the same in every row.
    pub fn constant_word(&self, word: u64) -> Option<bool> {
        let ones = word & self.mask(0);
        (ones == 0 || ones == self.mask(0)).then_some(ones != 0)
    }

    /// Adds every column of `source`, with its rows picked in the order of `rows`.
    pub fn push_gathered(&mut self, source: &Self, rows: &[u32]) {
        self.len += source.len;
        self.words.reserve(self.stride() * source.len());
        for column in source.words.chunks(source.stride()) {
            let bit = |row: u32| column[row as usize / 64] >> (row % 64) & 1;
            let pack = |rows: &[u32]| rows.iter().rev().fold(0, |word, &row| word << 1 | bit(row));
            self.words.extend(rows.chunks(64).map(pack));
        }
    }

    pub fn gather(&self, rows: &[u32]) -> Self {
        let mut gathered = Self::new(rows.len());
        gathered.push_gathered(self, rows);
        gathered
    }

    /// Removes a column, and moves the last column into its place.
    pub fn swap_remove(&mut self, column: usize) {
        self.len -= 1;
        for word in (0..self.stride()).rev() {
            self.words.swap_remove(column * self.stride() + word);
        }
    }

    pub fn controlled_not(&mut self, target: usize, controls: &[(usize, bool)]) {
        let stride = self.stride();
        for word in 0..stride {
            let met = controls.iter().fold(self.mask(word), |met, &(column, value)| {
                let bits = self.words[column * stride + word];
                met & if value { bits } else { !bits }
            });
            self.words[target * stride + word] ^= met;
        }
    }

    /// The column's value, if it is the same in every row.
    pub fn constant(&self, column: usize) -> Option<bool> {
        let words = &self.words[column * self.stride()..][..self.stride()];
        let first = words[0] & 1 == 1;
        let expected = |word| if first { self.mask(word) } else { 0 };
        words.iter().enumerate().all(|(word, &bits)| bits == expected(word)).then_some(first)
    }

    /// Sorts the rows into classes that agree outside the columns `ignored`.
    /// Returns each row's class, and each class's first row.
    pub fn classes(&self, ignored: &[usize]) -> (Vec<u32>, Vec<u32>) {
        if self.len() == ignored.len() {
            return (vec![0; self.rows], vec![0]);
        }
        let width = self.len().div_ceil(64);
        let mut keys = vec![0_u64; self.rows * width];
        // Build the keys of 64 rows at a time, so that they stay in the cache however wide the list
        // is.
        for (word, keys) in keys.chunks_mut(64 * width).enumerate() {
            for column in 0..self.len() {
                let mut ones = self.words[column * self.stride() + word];
                while ones != 0 {
                    let row = ones.trailing_zeros() as usize;
                    keys[row * width + column / 64] |= 1 << (column % 64);
                    ones &= ones - 1;
                }
            }
        }
        for key in keys.chunks_mut(width) {
            ignored.iter().for_each(|column| key[column / 64] &= !(1 << (column % 64)));
        }
        let mut first_rows = Vec::new();
        let mut known = HashMap::with_capacity_and_hasher(self.rows, FxBuildHasher);
        let classify = |(row, key)| {
            *known.entry(key).or_insert_with(|| {
                first_rows.push(row);
                first_rows.len() as u32 - 1
            })
        };
        ((0..).zip(keys.chunks(width)).map(classify).collect(), first_rows)
    }
}

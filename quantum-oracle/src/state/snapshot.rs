//! The state as an observer is shown it. Looking changes nothing.

use std::cmp::Reverse;
use std::collections::HashMap;

use qle_proto::{Seat, wire};

use super::form::{Form, Forms};
use super::listed::Listed;
use super::{Group, QubitId, State};
use crate::error::OutOfMemory;

const MOST_GROUPS: usize = 12;
const MOST_COLUMNS: usize = 20;
const MOST_AMPLITUDES: usize = 32;

/// A symbolic group is listed for showing only up to this many terms.
const MOST_LISTED_TERMS: usize = 1 << 10;
const LISTING_ROOM: usize = 1 << 16;

/// A qubit's holder, and its rank there: the holder's own come first, and of those the oldest.
pub(crate) type Tag = (Seat, (bool, u64));

impl State {
    /// A copy to try gates on, which may grow to `limit` bytes.
    pub fn scratch_copy(&self, limit: usize) -> Result<Self, OutOfMemory> {
        let mut copy = Self { places: self.places.clone(), ..Self::new(limit, Forms::Listed) };
        let mut groups = Vec::new();
        for (key, Group { qubits, form, .. }) in &self.groups {
            let listed = match form {
                Form::Listed(listed) if listed.bytes() <= copy.room()? => listed.clone(),
                Form::Symbolic(symbolic) if symbolic.terms() <= MOST_LISTED_TERMS => {
                    symbolic.list(copy.room()?)?
                }
                _ => return Err(OutOfMemory),
            };
            let bytes = listed.bytes();
            copy.group_bytes += bytes;
            groups.push((key, Group { qubits: qubits.clone(), form: Form::Listed(listed), bytes }));
        }
        Ok(Self { groups: groups.into_iter().collect(), ..copy })
    }

    pub fn snapshot(&self, tag: impl Fn(QubitId) -> Tag) -> wire::Snapshot {
        let mut groups: Vec<_> = self.groups.iter().map(|(_, group)| group).collect();
        groups.sort_by_cached_key(|group| {
            (Reverse(group.qubits.len()), group.qubits.iter().map(|&qubit| tag(qubit)).min())
        });
        wire::Snapshot {
            live_qubits: self.live_qubits() as u64,
            group_count: groups.len() as u64,
            groups: groups
                .into_iter()
                .take(MOST_GROUPS)
                .map(|group| summary(group, &tag))
                .collect(),
            ..Default::default()
        }
    }
}

fn summary(group: &Group, tag: impl Fn(QubitId) -> Tag) -> wire::GroupSummary {
    let mut columns: Vec<(Tag, usize)> =
        group.qubits.iter().map(|&qubit| tag(qubit)).zip(0..).collect();
    columns.sort_unstable();
    let by_holder: Vec<Vec<usize>> = columns
        .chunk_by(|a, b| a.0.0 == b.0.0)
        .map(|own| own.iter().map(|column| column.1).collect())
        .collect();
    let mut holders = HashMap::new();
    columns.iter().for_each(|((seat, _), _)| *holders.entry(seat.0).or_default() += 1);
    if columns.len() > MOST_COLUMNS {
        columns.dedup_by_key(|((seat, _), _)| *seat);
        columns.truncate(MOST_COLUMNS);
    }

    let converted;
    let (terms, listed) = match &group.form {
        Form::Listed(listed) => (listed.terms() as f64, Some(listed)),
        Form::Symbolic(symbolic) => {
            converted = (symbolic.terms() <= MOST_LISTED_TERMS)
                .then(|| symbolic.list(LISTING_ROOM).ok())
                .flatten();
            (symbolic.term_count(), converted.as_ref())
        }
    };
    let shown: Vec<_> = columns.iter().map(|&(_, column)| column).collect();
    wire::GroupSummary {
        size: group.qubits.len() as u64,
        terms,
        holders,
        columns: columns.iter().map(|((seat, _), _)| seat.0).collect(),
        amplitudes: listed.map_or_else(Vec::new, |listed| largest(listed, &shown)),
        agreement: listed.and_then(|listed| agreement(listed, &by_holder)),
    }
}

fn largest(listed: &Listed, columns: &[usize]) -> Vec<wire::Amplitude> {
    // Sizes that differ by rounding alone count as equal, and go in the order of their bits.
    let key = |&row: &usize| {
        let bits = columns
            .iter()
            .fold(0_u32, |bits, &column| bits << 1 | u32::from(listed.value(column, row)));
        (Reverse((listed.amplitude(row).norm_sqr() * 1e12).round() as u64), bits)
    };
    let mut rows: Vec<_> = (0..listed.terms()).collect();
    rows.sort_by_cached_key(key);
    let amplitude = |row| wire::Amplitude {
        bits: columns
            .iter()
            .map(|&column| if listed.value(column, row) { '1' } else { '0' })
            .collect(),
        re: listed.amplitude(row).re,
        im: listed.amplitude(row).im,
    };
    rows.into_iter().take(MOST_AMPLITUDES).map(amplitude).collect()
}

/// The probability that all holders would read the same bits, if several each hold one or two.
fn agreement(listed: &Listed, by_holder: &[Vec<usize>]) -> Option<f64> {
    let (first, others) = by_holder.split_first().filter(|(_, others)| !others.is_empty())?;
    let alike = |&row: &usize| {
        others.iter().all(|own| {
            own.iter().zip(first).all(|(&a, &b)| listed.value(a, row) == listed.value(b, row))
        })
    };
    let comparable = first.len() <= 2 && others.iter().all(|own| own.len() == first.len());
    comparable.then(|| {
        (0..listed.terms())
            .filter(alike)
            .fold(0.0, |sum, row| sum + listed.amplitude(row).norm_sqr())
    })
}

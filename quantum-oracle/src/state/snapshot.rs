//! Summarises the state for an observer. Taking a snapshot does not change the state.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use num_complex::Complex64;
use qle_proto::{Seat, wire};

use super::chooser::{Chooser, Forms};
use super::form::{Form, MAX_SHOWN_TERMS};
use super::listed::Listed;
use super::paths::Path;
use super::{Group, Origin, QubitId, State};
use crate::limit::Limit;

const MAX_GROUPS: usize = 12;
const MAX_COLUMNS: usize = 20;
const MAX_AMPLITUDES: usize = 32;

/// A qubit's holder, and its sort key there. The qubits that the holder allocated come first, and
/// older ones come before newer ones.
pub(crate) type Tag = (Seat, (bool, u64));

impl State {
    /// A copy to try gates on, which may grow to `limit` bytes.
    pub fn scratch_copy(&self, limit: usize) -> Result<Self, Limit> {
        let mut copy = Self {
            activity: self.activity.clone(),
            places: self.places.clone(),
            chooser: Chooser::for_preview(),
            cancellation: self.cancellation,
            ..Self::new(limit, Forms::Listed)
        };
        let mut groups = Vec::new();
        for (key, Group { qubits, form, .. }) in &self.groups {
            let room = copy.room()?;
            let form = match form {
                _ if form.bytes() > room => return Err(Limit::Memory),
                Form::Listed(listed) => Form::Listed(listed.clone()),
                _ if form.terms() <= MAX_SHOWN_TERMS => Form::Listed(form.list(room)?.into_owned()),
                Form::Stabilizer(stabilizer) => Form::Stabilizer(stabilizer.clone()),
                Form::Symbolic(_) => return Err(Limit::Memory),
            };
            let bytes = form.bytes();
            copy.group_bytes += bytes;
            groups.push((key, Group { qubits: qubits.clone(), form, bytes }));
        }
        Ok(Self { groups: groups.into_iter().collect(), ..copy })
    }

    pub fn snapshot(
        &self,
        tag: impl Fn(QubitId) -> Tag,
        name: impl Fn(QubitId) -> String,
        origin: Option<&Origin>,
    ) -> wire::Snapshot {
        let mut groups: Vec<_> = self.groups.iter().map(|(_, group)| group).collect();
        groups.sort_by_cached_key(|group| {
            (Reverse(group.qubits.len()), group.qubits.iter().map(|&qubit| tag(qubit)).min())
        });
        let entangled: BTreeSet<u32> = groups
            .iter()
            .map(|group| BTreeSet::from_iter(group.qubits.iter().map(|&qubit| tag(qubit).0.0)))
            .filter(|seats| seats.len() > 1)
            .flatten()
            .collect();
        wire::Snapshot {
            entangled: entangled.into_iter().collect(),
            live_qubits: self.live_qubits() as u64,
            group_count: groups.len() as u64,
            groups: groups
                .into_iter()
                .take(MAX_GROUPS)
                .map(|group| summary(group, &tag, &name, origin))
                .collect(),
            ..Default::default()
        }
    }
}

/// Picks a few terms of a stabilizer group, plus the terms in which all holders agree. Any few are
/// representative, because all the terms have the same magnitude.
fn sample(form: &Form, by_holder: &[Vec<usize>]) -> Option<Listed> {
    let Form::Stabilizer(stabilizer) = form else { return None };
    let term = |each: Vec<bool>| {
        let mut bits = vec![false; by_holder.len() * each.len()];
        for (&column, &bit) in by_holder.iter().flat_map(|own| own.iter().zip(&each)) {
            bits[column] = bit;
        }
        bits
    };
    stabilizer.sample(MAX_AMPLITUDES, &Vec::from_iter(agreements(by_holder).map(term)))
}

fn summary(
    group: &Group,
    tag: impl Fn(QubitId) -> Tag,
    name: impl Fn(QubitId) -> String,
    origin: Option<&Origin>,
) -> wire::GroupSummary {
    let mut columns: Vec<(Tag, usize)> =
        group.qubits.iter().map(|&qubit| tag(qubit)).zip(0..).collect();
    columns.sort_unstable();
    let by_holder: Vec<Vec<usize>> = columns
        .chunk_by(|a, b| a.0.0 == b.0.0)
        .map(|own| own.iter().map(|column| column.1).collect())
        .collect();
    let mut holders = HashMap::new();
    columns.iter().for_each(|((seat, _), _)| *holders.entry(seat.0).or_default() += 1);
    if columns.len() > MAX_COLUMNS {
        columns.dedup_by_key(|((seat, _), _)| *seat);
        columns.truncate(MAX_COLUMNS);
    }

    let (terms, dimension) = match &group.form {
        Form::Listed(listed) => (listed.terms() as f64, None),
        Form::Stabilizer(group) => (2_f64.powi(group.dimension() as i32), Some(group.dimension())),
        Form::Symbolic(symbolic) => (symbolic.term_count(), None),
    };
    let listed =
        group.form.list_for_display().or_else(|| sample(&group.form, &by_holder).map(Cow::Owned));
    let listed = listed.as_deref();
    let paths = || {
        let qubits = |own: &Vec<usize>| own.iter().map(|&column| group.qubits[column]).collect();
        // The stabilizer form drops the global phase, so the paths would not add up to its terms.
        origin
            .filter(|_| group.qubits.len() <= MAX_COLUMNS && dimension.is_none())?
            .paths(&by_holder.iter().map(qubits).collect::<Vec<_>>())
    };
    let agreeing = listed
        .filter(|_| comparable(&by_holder))
        .map(|listed| agreeing(listed, &by_holder, &paths().unwrap_or_default()));
    let shown: Vec<_> = columns.iter().map(|&(_, column)| column).collect();
    wire::GroupSummary {
        size: group.qubits.len() as u64,
        terms: terms.min(f64::MAX),
        stabilizer_dimension: dimension.map(|dimension| dimension as u64),
        holders,
        columns: columns.iter().map(|((seat, _), _)| seat.0).collect(),
        names: shown.iter().map(|&column| name(group.qubits[column])).collect(),
        amplitudes: listed.map_or_else(Vec::new, |listed| largest(listed, &shown)),
        agreement: agreeing.as_ref().map(|terms| {
            terms.iter().fold(0.0, |sum, term| sum + Complex64::new(term.re, term.im).norm_sqr())
        }),
        agreeing: agreeing.unwrap_or_default(),
    }
}

fn largest(listed: &Listed, columns: &[usize]) -> Vec<wire::Amplitude> {
    // Sizes that differ by rounding alone count as equal.
    let key = |&row: &usize| {
        let bits = columns
            .iter()
            .fold(0_u32, |bits, &column| bits << 1 | u32::from(listed.value(column, row)));
        (Reverse((listed.amplitude(row).norm_sqr() * 1e12).round() as u64), bits)
    };
    let mut rows: Vec<_> = (0..listed.terms()).collect();
    // The first few of many equal terms would all begin alike, so the choice is scattered.
    rows.sort_by_cached_key(|row| {
        let (size, bits) = key(row);
        (size, scatter(bits))
    });
    rows.truncate(MAX_AMPLITUDES);
    rows.sort_by_cached_key(key);
    let amplitude = |row| wire::Amplitude {
        bits: columns
            .iter()
            .map(|&column| if listed.value(column, row) { '1' } else { '0' })
            .collect(),
        re: listed.amplitude(row).re,
        im: listed.amplitude(row).im,
    };
    rows.into_iter().map(amplitude).collect()
}

/// Hashes `bits` into a fixed order that favours no bit. The factor, 2³² over the golden ratio,
/// spreads neighbouring values evenly.
fn scatter(bits: u32) -> u32 {
    let spread = bits.wrapping_mul(0x9e37_79b9);
    (spread ^ spread >> 15).wrapping_mul(0x9e37_79b9)
}

/// Whether there are several holders, and either all have one qubit or all have two.
fn comparable(by_holder: &[Vec<usize>]) -> bool {
    matches!(by_holder, [first, _, ..]
        if first.len() <= 2 && by_holder.iter().all(|own| own.len() == first.len()))
}

/// Each way in which all holders can have the same bits, given as the bits of one holder.
fn agreements(by_holder: &[Vec<usize>]) -> impl Iterator<Item = Vec<bool>> {
    let width = by_holder.first().filter(|_| comparable(by_holder)).map(Vec::len);
    width.into_iter().flat_map(|width| {
        (0..1 << width).map(move |value| (0..width).rev().map(|i| value >> i & 1 == 1).collect())
    })
}

/// Each term in which all holders have the same bits, even if its amplitude is 0.
fn agreeing(listed: &Listed, by_holder: &[Vec<usize>], paths: &[Path]) -> Vec<wire::AgreeingTerm> {
    let term = |bits: Vec<bool>| {
        let has_them = |&row: &usize| {
            by_holder.iter().all(|own| {
                own.iter().zip(&bits).all(|(&column, &bit)| listed.value(column, row) == bit)
            })
        };
        let Complex64 { re, im } =
            (0..listed.terms()).find(has_them).map_or(Complex64::ZERO, |row| listed.amplitude(row));
        let contribution = |path: &Path| {
            let Complex64 { re, im } = path.contribution(&bits);
            wire::Amplitude { bits: path.bits.clone(), re, im }
        };
        let paths = paths.iter().map(contribution).collect();
        let each = bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect();
        wire::AgreeingTerm { each, re, im, paths }
    };
    agreements(by_holder).map(term).collect()
}

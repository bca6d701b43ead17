//! Decides which stored blocks would come out the same if they were computed now.
//!
//! The blocks that one sweep has written share a batch. A batch of a program or a checker is reused
//! only if all that it read is unchanged, and a few of its seeds give the same records again. The
//! reads catch a change that alters only a rare run. The seeds catch what leaves no note, such as
//! the reads of a program in another language.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use qle_local::{Forks, Hosting};
use qle_party::{Digest, digest};
use qle_program::PythonWatch;
use qle_report::Verdict;
use qle_scenario::RunError;

use super::Cell;
use super::fingerprint::Commands;
use super::reads::{Collector, Read, base_folder};
use super::record::Record;
use super::store::{Block, RowStore, Span};

/// A batch is checked with a tenth of its seeds, within these bounds, and with one more seed for
/// each verdict.
const MIN_CHECKS: usize = 2;
const MAX_CHECKS: usize = 8;

#[derive(Default)]
struct Batch {
    spans: Vec<Span>,
    reads: BTreeSet<Read>,
    runs: usize,
    /// Some runs of each block, with the digests of their records.
    samples: BTreeMap<u64, Option<Digest>>,
    by_verdict: BTreeMap<Verdict, (u64, Option<Digest>)>,
}

impl Cell {
    /// Returns the stored blocks that have any of these runs, and still hold.
    pub(crate) fn fresh_spans(
        &self,
        runs: &Range<u64>,
        store: &RowStore,
        commands: &Commands,
    ) -> Result<Vec<Span>, RunError> {
        let mut spans = store.spans();
        spans.retain(|span| !self.overlap(span, runs).is_empty());
        if commands.is_empty() {
            return Ok(spans);
        }
        let mut batches = BTreeMap::<String, Batch>::new();
        for span in spans {
            let Some(mut block) = store.load(&span) else { continue };
            let Some(origin) = block.origin.take() else { continue };
            let batch = batches.entry(origin.batch).or_default();
            batch.reads.extend(origin.reads);
            batch.sample(self.records_of(&block, &span, runs).collect());
            batch.spans.push(span);
        }
        let mut fresh = Vec::new();
        for (name, batch) in batches {
            if name == store.batch || self.holds(&batch, &name, commands)? {
                fresh.extend(batch.spans);
            }
        }
        Ok(fresh)
    }

    fn holds(&self, batch: &Batch, name: &str, commands: &Commands) -> Result<bool, RunError> {
        let folder = base_folder(commands);
        let (vanished, others): (Vec<_>, Vec<_>) =
            batch.reads.iter().partition(|read| read.has_vanished(&folder));
        if others.iter().any(|read| read.state_now(&folder, name) != read.state) {
            return Ok(false);
        }
        let watch = new_watch()?;
        let mut collector = Collector::new(&watch, commands, name);
        let forks = Forks::new(&self.settings.resolve()?);
        let hosting = Hosting { forks: Some(&forks), watch: Some(&watch) };
        // If a run fails now, the error is reported when the batch is computed again.
        let repeats = |(run, stored): (u64, Option<Digest>)| {
            let record = self.compute(run, hosting);
            record.is_ok_and(|record| stored.is_none() || stored == comparable(&record))
        };
        Ok(batch.checks().into_iter().all(repeats)
            && collector.reads().is_ok_and(|now| batch.explains(&now, &vanished)))
    }
}

impl Batch {
    fn sample(&mut self, records: Vec<(u64, &Record)>) {
        self.runs += records.len();
        for &(run, record) in &records {
            self.by_verdict.entry(record.verdict).or_insert_with(|| (run, comparable(record)));
        }
        let picked = spread(&records, MAX_CHECKS);
        self.samples.extend(picked.map(|&(run, record)| (run, comparable(record))));
    }

    fn checks(&self) -> BTreeMap<u64, Option<Digest>> {
        let samples = Vec::from_iter(self.samples.clone());
        let picked = spread(&samples, (self.runs / 10).clamp(MIN_CHECKS, MAX_CHECKS));
        picked.chain(self.by_verdict.values()).copied().collect()
    }

    /// Whether the files that the checks have read are the batch's own. A file may have moved, as
    /// when another machine computed the batch. It then counts if it was read under its new path.
    fn explains(&self, now: &BTreeSet<Read>, vanished: &[&Read]) -> bool {
        let files = || now.iter().filter(|read| read.has_contents());
        let has_moved = |read: &Read| vanished.iter().any(|old| old.state == read.state);
        files().all(|read| self.reads.contains(read) || has_moved(read))
            && vanished.iter().all(|old| files().any(|read| read.state == old.state))
    }
}

/// Whether a stored block of a row without commands holds. A block without an origin may count the
/// emulator's limit on resends as a stall.
pub(crate) fn is_trusted(block: &Block) -> bool {
    block.origin.is_some() || block.records().all(|record| record.verdict != Verdict::Stalled)
}

pub(crate) fn new_watch() -> Result<PythonWatch, RunError> {
    PythonWatch::for_reads().map_err(RunError::cannot("write to a temporary folder"))
}

/// The digest of a record, or `None` if its seed does not decide it.
fn comparable(record: &Record) -> Option<Digest> {
    record.unseeded.is_none().then(|| digest(&serde_json::to_string(record).ok()))
}

/// Picks up to `count` items at even distances, among them the first and the last.
fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(items.len());
    (0..count).map(move |index| &items[index * (items.len() - 1) / (count - 1).max(1)])
}

//! Fills a row with runs. Runs are read from stored blocks if possible, and otherwise computed.

use std::ops::Range;

use qle_party::ForkServer;
use qle_scenario::RunError;

use super::record::Record;
use super::row::Totals;
use super::store::{RowStore, Span, Store};
use super::{Cell, Row, ordered};
use crate::cores;
use crate::in_process::run_on_one_core;

/// How the runs of a row are computed and kept.
#[derive(Clone, Copy, Default)]
pub struct Sampling<'a> {
    /// The number of threads. The default is one for each core.
    pub threads: Option<usize>,
    /// Where finished runs are kept, with the row's fingerprint.
    pub store: Option<(&'a Store, &'a str)>,
}

/// The next segment of a row's runs.
enum Segment<'a> {
    /// A run that a stored block holds, with the run's number.
    Stored(u64, &'a Record),
    Missing(Range<u64>),
}

impl Cell {
    /// Runs `runs` seeds, from the scenario's own seed upwards. Calls `progress` after each run.
    pub fn measure(&self, runs: u64, progress: impl Fn() + Sync) -> Result<Row, RunError> {
        self.measure_part(0..runs, Sampling::default(), progress)
    }

    /// Returns the row for the runs that have these numbers. Run 0 has the scenario's own seed.
    pub fn measure_part(
        &self,
        runs: Range<u64>,
        sampling: Sampling<'_>,
        progress: impl Fn() + Sync,
    ) -> Result<Row, RunError> {
        let store = sampling.store.map(|(store, fingerprint)| store.row(fingerprint));
        let threads = sampling.threads.unwrap_or_else(cores::available);
        let (forks, mut totals) = (ForkServer::default(), Totals::default());
        let compute = |run| {
            let scenario = self.with_seed(self.seed_of(run))?.resolve()?;
            let report = run_on_one_core(&scenario, Some(&forks), &mut ());
            progress();
            report.map(Record::from)
        };
        self.walk(runs, store.as_ref(), |segment| match segment {
            Segment::Stored(run, record) => {
                totals.add(self.seed_of(run), record);
                progress();
                Ok(())
            }
            Segment::Missing(runs) => {
                let mut writer = store.as_ref().map(|store| store.writer(self.seed_of(runs.start)));
                let computed = ordered::for_each(runs, threads, compute, |run, record| {
                    totals.add(self.seed_of(run), &record);
                    writer.as_mut().map_or(Ok(()), |writer| writer.push(&record))
                });
                computed.and(writer.map_or(Ok(()), |mut writer| writer.save()))
            }
        })?;
        let mut row = totals.into_row(self.values.clone());
        if let Some(seed) = row.failing_seed {
            row.replay = Some(self.with_seed(seed)?.command());
        }
        Ok(row)
    }

    /// Finds which of the first `runs` runs are not stored. Returns the first seed and the length
    /// of each missing segment.
    pub fn missing(
        &self,
        runs: u64,
        store: &Store,
        fingerprint: &str,
    ) -> Result<Vec<(u64, u64)>, RunError> {
        let mut missing = Vec::new();
        self.walk(0..runs, Some(&store.row(fingerprint)), |segment| {
            if let Segment::Missing(runs) = segment {
                missing.push((self.seed_of(runs.start), runs.end - runs.start));
            }
            Ok(())
        })?;
        Ok(missing)
    }

    fn seed_of(&self, run: u64) -> u64 {
        self.settings.seed().wrapping_add(run)
    }

    /// Visits these runs in order. Stored blocks may overlap, and may extend beyond `runs`.
    fn walk(
        &self,
        runs: Range<u64>,
        store: Option<&RowStore>,
        mut visit: impl FnMut(Segment<'_>) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        // Seeds wrap around, so a block that begins below the row's seed has a negative number.
        let first_run =
            |span: &Span| i128::from(span.first_seed.wrapping_sub(self.seed_of(0)).cast_signed());
        let mut spans = store.map(RowStore::spans).unwrap_or_default();
        spans.sort_unstable_by_key(first_run);
        let mut next = runs.start;
        for span in spans {
            let (start, end) = (first_run(&span), first_run(&span) + i128::from(span.runs));
            if next == runs.end || start >= runs.end.into() || end <= next.into() {
                continue;
            }
            let Some(block) = store.and_then(|store| store.load(span)) else { continue };
            if start > next.into() {
                visit(Segment::Missing(next..start as u64))?;
                next = start as u64;
            }
            let wanted = block.records().skip((i128::from(next) - start) as usize);
            for (run, record) in (next..runs.end).zip(wanted) {
                visit(Segment::Stored(run, record))?;
                next = run + 1;
            }
        }
        if next < runs.end { visit(Segment::Missing(next..runs.end)) } else { Ok(()) }
    }
}

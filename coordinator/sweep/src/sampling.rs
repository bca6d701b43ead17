//! Fills a row with runs. Runs are read from stored blocks if possible, and otherwise computed.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use qle_local::{Forks, Hosting, run_on_one_core};
use qle_scenario::{RunError, Settings};

use super::fingerprint::{self, Commands};
use super::reads::Collector;
use super::record::Record;
use super::store::{Block, RowStore, Span, Store};
use super::totals::Totals;
use super::workers::{Share, Workers};
use super::{Cell, Row, freshness, ordered};
use qle_local::cores;

/// How many finished runs per thread may wait for a slower, earlier run. A program's runs take
/// longer, and their outputs may be large.
const MAX_WAITING_RUNS: u64 = 256;
const MAX_WAITING_PROGRAM_RUNS: u64 = 8;

/// How the runs of a row are computed and kept.
#[derive(Clone, Copy, Default)]
pub struct Sampling<'a> {
    /// The number of threads. The default is one for each core.
    pub threads: Option<usize>,
    /// Where finished runs are kept, with the row's fingerprint.
    pub store: Option<(&'a Store, &'a str)>,
    /// Once this is set, no run begins, and the finished runs are saved.
    pub stop: Option<&'a AtomicBool>,
    /// The workers that compute the runs, with the row's place in their grid.
    pub workers: Option<(&'a Workers, usize)>,
    /// Gets the seed of each computed run that fails, in order.
    pub on_failure: Option<&'a (dyn Fn(u64) + Sync)>,
}

/// The next segment of a row's runs.
enum Segment<'a> {
    /// A run that a stored block holds. A block without an origin does not say which faults had a
    /// chance to act.
    Stored {
        run: u64,
        record: &'a Record,
        knows_chances: bool,
    },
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
        let scenario = self.settings.resolve()?;
        let commands = fingerprint::commands(&scenario)?;
        let store = sampling.store.map(|(store, fingerprint)| store.row(fingerprint));
        let is_watched = store.is_some() && !commands.is_empty();
        let watch = is_watched.then(freshness::new_watch).transpose()?;
        let mut collector = watch
            .as_ref()
            .zip(store.as_ref())
            .map(|(watch, store)| Collector::new(watch, &commands, &store.batch));
        let threads = sampling.threads.unwrap_or_else(cores::available);
        let waiting = if commands.is_empty() { MAX_WAITING_RUNS } else { MAX_WAITING_PROGRAM_RUNS };
        let (forks, mut totals) = (Forks::new(&scenario), Totals::new(&scenario));
        let is_stopped = || sampling.stop.is_some_and(|stop| stop.load(Ordering::Relaxed));
        let compute = |run| {
            if is_stopped() {
                return Err(RunError::System("the sweep was stopped".into()));
            }
            let record = self.compute(run, Hosting { forks: Some(&forks), watch: watch.as_ref() });
            progress();
            record
        };
        self.walk(runs, store.as_ref(), &commands, |segment| match segment {
            Segment::Stored { run, record, knows_chances } => {
                if knows_chances {
                    totals.add_chances(record);
                } else if totals.has_fault_without_chance() {
                    totals.add_chances(&self.compute(run, Hosting::default())?);
                }
                totals.add(self.seed_of(run), record);
                progress();
                Ok(())
            }
            Segment::Missing(runs) => {
                let first_seed = self.seed_of(runs.start);
                let mut writer =
                    store.as_ref().map(|store| store.writer(first_seed, collector.as_mut()));
                let mut add = |run, record: Record| {
                    if let Some(show) = sampling.on_failure.filter(|_| !record.verdict.is_success())
                    {
                        show(self.seed_of(run));
                    }
                    totals.add_chances(&record);
                    totals.add(self.seed_of(run), &record);
                    writer.as_mut().map_or(Ok(()), |writer| writer.push(&record))
                };
                let left = sampling.workers.map_or(Ok(runs.clone()), |(workers, cell)| {
                    let share = Share { cell, runs, first_seed, threads, watch: watch.as_ref() };
                    workers.compute(share, is_stopped, |run, record| {
                        progress();
                        add(run, record.map_err(|error| self.with_replay(run, error))?)
                    })
                });
                // If a worker has died, separate processes show which program has killed it.
                let computed =
                    left.and_then(|left| ordered::for_each(left, (threads, waiting), compute, add));
                computed.and(writer.map_or(Ok(()), |mut writer| writer.save()))
            }
        })?;
        Ok(totals.into_row(
            self.values.clone(),
            self.settings.has_traitors(),
            |seed, needs_leader| self.replay(seed, needs_leader),
        ))
    }

    /// Computes one run. An error says how to replay it, and a bug in a program is an error.
    pub(crate) fn compute(&self, run: u64, hosting: Hosting) -> Result<Record, RunError> {
        Self::run(&mut self.settings.clone(), self.seed_of(run), hosting)
            .map_err(|error| self.with_replay(run, error))
    }

    /// Computes the run of this seed, which it leaves in `settings`.
    pub(crate) fn run(
        settings: &mut Settings,
        seed: u64,
        hosting: Hosting,
    ) -> Result<Record, RunError> {
        settings.set("seed", &seed.to_string())?;
        let mut report = run_on_one_core(&settings.resolve()?, hosting, &mut ())?;
        match report.bug.take() {
            Some(bug) => Err(RunError::Bug(super::explain_bug(&bug))),
            None => Ok(report.into()),
        }
    }

    fn with_replay(&self, run: u64, error: RunError) -> RunError {
        let replayed = |cause| match self.replay(self.seed_of(run), false) {
            Some(command) => format!("{cause}\n  replay: {command}"),
            None => cause,
        };
        match error {
            RunError::Exhausted(cause) => RunError::Exhausted(replayed(cause)),
            RunError::Bug(cause) => RunError::Bug(replayed(cause)),
            error => error,
        }
    }

    /// The command that repeats the run of this seed.
    fn replay(&self, seed: u64, needs_leader: bool) -> Option<String> {
        let mut settings = self.with_seed(seed).ok()?;
        if needs_leader {
            settings.set("check", "leader").ok()?;
        }
        Some(settings.command())
    }

    /// Finds which of the first `runs` runs are not stored. Returns the first seed and the length
    /// of each missing segment.
    pub fn missing(
        &self,
        runs: u64,
        store: &Store,
        fingerprint: &str,
    ) -> Result<Vec<(u64, u64)>, RunError> {
        let commands = fingerprint::commands(&self.settings.resolve()?)?;
        let mut missing = Vec::new();
        self.walk(0..runs, Some(&store.row(fingerprint)), &commands, |segment| {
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

    /// The number of a block's first run. Seeds wrap around, so a block that begins below the
    /// row's seed has a negative number.
    fn first_run(&self, span: &Span) -> i128 {
        span.first_seed.wrapping_sub(self.seed_of(0)).cast_signed().into()
    }

    /// Those of `runs` that a block holds.
    pub(crate) fn overlap(&self, span: &Span, runs: &Range<u64>) -> Range<u64> {
        let within = |run: i128| run.clamp(runs.start.into(), runs.end.into()) as u64;
        within(self.first_run(span))..within(self.first_run(span) + i128::from(span.runs))
    }

    /// Those of `runs` that a block holds, each with its record.
    pub(crate) fn records_of<'b>(
        &self,
        block: &'b Block,
        span: &Span,
        runs: &Range<u64>,
    ) -> impl Iterator<Item = (u64, &'b Record)> + use<'b> {
        let overlap = self.overlap(span, runs);
        let skipped = i128::from(overlap.start) - self.first_run(span);
        overlap.zip(block.records().skip(skipped.max(0) as usize))
    }

    /// Visits these runs in order. Stored blocks may overlap, and may extend beyond `runs`.
    fn walk(
        &self,
        mut runs: Range<u64>,
        store: Option<&RowStore>,
        commands: &Commands,
        mut visit: impl FnMut(Segment<'_>) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        let fresh = store.map(|store| self.fresh_spans(&runs, store, commands));
        let mut spans = fresh.transpose()?.unwrap_or_default();
        spans.sort_unstable_by_key(|span| self.first_run(span));
        for span in spans {
            let overlap = self.overlap(&span, &runs);
            let block = store.filter(|_| !overlap.is_empty()).and_then(|store| store.load(&span));
            let Some(block) = block.filter(freshness::is_trusted) else { continue };
            if overlap.start > runs.start {
                visit(Segment::Missing(runs.start..overlap.start))?;
            }
            for (run, record) in self.records_of(&block, &span, &runs) {
                visit(Segment::Stored { run, record, knows_chances: block.origin.is_some() })?;
            }
            runs.start = overlap.end;
        }
        if runs.is_empty() { Ok(()) } else { visit(Segment::Missing(runs)) }
    }
}

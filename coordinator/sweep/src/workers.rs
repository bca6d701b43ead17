//! Computes runs in worker processes that host Python functions, one for each core.
//!
//! A worker is the same command, so it has the same cells. It gets an [`Order`] for every n-th run,
//! and writes one line for each. The pipe bounds how far it can get ahead.

use std::collections::HashSet;
use std::io::{self, BufRead, Write};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use qle_local::{Forks, Hosting};
use qle_program::{PythonWatch, Worker};
use qle_scenario::{InputError, RunError};
use qle_text::Invocation;
use serde::{Deserialize, Serialize};

use super::Cell;
use super::record::Record;

/// A worker writes its answers out this often, or once they have this many bytes.
const FLUSH_INTERVAL: Duration = Duration::from_millis(10);
const FLUSH_BYTES: usize = 1 << 14;

/// The answers that this process has yet to write, if it is a worker.
static UNSENT: Mutex<Vec<u8>> = Mutex::new(Vec::new());

#[derive(Serialize, Deserialize)]
struct Order {
    cell: usize,
    first_seed: u64,
    step: u64,
    runs: u64,
}

#[derive(Serialize, Deserialize)]
enum Answer {
    Record(Record),
    Input(String),
    Exhausted(String),
    Bug(String),
    System(String),
}

impl From<Result<Record, RunError>> for Answer {
    fn from(result: Result<Record, RunError>) -> Self {
        match result {
            Ok(record) => Self::Record(record),
            Err(RunError::Input(error)) => Self::Input(error.to_string()),
            Err(RunError::Exhausted(cause)) => Self::Exhausted(cause),
            Err(RunError::Bug(cause)) => Self::Bug(cause),
            Err(RunError::System(cause)) => Self::System(cause),
        }
    }
}

impl From<Answer> for Result<Record, RunError> {
    fn from(answer: Answer) -> Self {
        Err(match answer {
            Answer::Record(record) => return Ok(record),
            Answer::Input(cause) => InputError::new(cause).into(),
            Answer::Exhausted(cause) => RunError::Exhausted(cause),
            Answer::Bug(cause) => RunError::Bug(cause),
            Answer::System(cause) => RunError::System(cause),
        })
    }
}

/// The workers of one sweep. They start when they are first needed.
pub struct Workers {
    command: Invocation,
    remark: fn(&str),
    idle: Mutex<Vec<Worker>>,
    /// The notes that have been shown. Every worker writes the same ones.
    shown: Mutex<HashSet<String>>,
}

/// The runs that workers are to compute.
pub(crate) struct Share<'a> {
    pub cell: usize,
    pub runs: Range<u64>,
    pub first_seed: u64,
    pub threads: usize,
    pub watch: Option<&'a PythonWatch>,
}

impl Workers {
    pub fn new(command: Invocation, remark: fn(&str)) -> Self {
        Self { command, remark, idle: Mutex::default(), shown: Mutex::default() }
    }

    /// Calls `consume` for each run in order, until that fails, a worker dies, or `should_stop`
    /// says so. Returns the runs that are left.
    pub(crate) fn compute(
        &self,
        Share { cell, runs, first_seed, threads, watch }: Share,
        should_stop: impl Fn() -> bool,
        mut consume: impl FnMut(u64, Result<Record, RunError>) -> Result<(), RunError>,
    ) -> Result<Range<u64>, RunError> {
        let count = runs.end - runs.start;
        let step = count.min(threads as u64);
        // A watch sees only the processes that start under it.
        let mut workers =
            if watch.is_none() { std::mem::take(&mut *lock(&self.idle)) } else { Vec::new() };
        while (workers.len() as u64) < step {
            let Ok(worker) = Worker::start(&self.command, watch) else { return Ok(runs) };
            workers.push(worker);
        }
        for (index, worker) in (0..step).zip(&mut workers) {
            let (first_seed, runs) =
                (first_seed.wrapping_add(index), (count - index).div_ceil(step));
            let order = Order { cell, first_seed, step, runs };
            worker.send(serde_json::to_string(&order).unwrap_or_default());
        }
        for run in runs.clone() {
            let worker = &mut workers[((run - runs.start) % step) as usize];
            let line = if should_stop() { None } else { worker.next_line(&should_stop) };
            let answer = line.and_then(|line| serde_json::from_slice::<Answer>(&line).ok());
            let Some(answer) = answer else { return Ok(run..runs.end) };
            self.pass_on(worker.remarks());
            consume(run, answer.into())?;
        }
        if watch.is_none() {
            *lock(&self.idle) = workers;
        }
        Ok(runs.end..runs.end)
    }

    fn pass_on(&self, remarks: Vec<String>) {
        for line in remarks.into_iter().filter(|line| line.starts_with("note: ")) {
            if lock(&self.shown).insert(line.clone()) {
                (self.remark)(&line);
            }
        }
    }
}

/// Makes this process a worker, until its standard input ends.
pub fn serve(cells: &[Cell]) -> io::Result<()> {
    std::thread::Builder::new().spawn(|| {
        while flush(&mut lock(&UNSENT)).is_ok() {
            std::thread::sleep(FLUSH_INTERVAL);
        }
    })?;
    for line in io::stdin().lock().lines() {
        let Order { cell, first_seed, step, runs } = serde_json::from_str(&line?)?;
        let cell = cells.get(cell).ok_or(io::ErrorKind::InvalidInput)?;
        let (forks, mut settings) = (
            Forks::new(&cell.settings.resolve().map_err(io::Error::other)?),
            cell.settings.clone(),
        );
        for run in 0..runs {
            let seed = first_seed.wrapping_add(run * step);
            answer(
                Cell::run(&mut settings, seed, Hosting { forks: Some(&forks), watch: None }),
                false,
            )?;
        }
        flush(&mut lock(&UNSENT))?;
    }
    Ok(())
}

/// Gives this error as the answer for a worker's present run, and ends the worker.
pub fn give_up(error: RunError) {
    std::process::exit(answer(Err(error), true).is_err().into());
}

fn answer(result: Result<Record, RunError>, is_last: bool) -> io::Result<()> {
    let mut unsent = lock(&UNSENT);
    serde_json::to_writer(&mut *unsent, &Answer::from(result))?;
    unsent.push(b'\n');
    if is_last || unsent.len() >= FLUSH_BYTES { flush(&mut unsent) } else { Ok(()) }
}

fn flush(unsent: &mut Vec<u8>) -> io::Result<()> {
    io::stdout().write_all(unsent).map(|()| unsent.clear())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

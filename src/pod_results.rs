//! Hands a coordinator's output from its pod to the script of `qle deploy kubernetes`.
//!
//! A pod's log mixes standard output with standard error and loses lines, and a pod's files are
//! deleted with the pod. So the coordinator copies its outputs into a folder, and keeps running
//! until a collector in the same pod has passed them on.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use qle_deploy::{RESULTS_VARIABLE, TRACE_FILE};

/// The copy of standard output.
pub const STDOUT: &str = "stdout";

/// The copy of standard error.
pub const STDERR: &str = "stderr";

/// The file with the exit status. It exists once the other files are complete.
const STATUS: &str = "status";

/// The file that a collector writes whenever it makes progress.
const ACTIVITY: &str = "activity";

/// The file that exists once the coordinator may exit.
const RELEASED: &str = "released";

/// The coordinator exits when no collector has made progress for this long.
const MAX_IDLE: Duration = Duration::from_secs(20);

const POLL_PAUSE: Duration = Duration::from_millis(100);

static FOLDER: OnceLock<PathBuf> = OnceLock::new();

/// Whether a line could not be copied. The results must then not be presented as complete.
static HAS_GAP: AtomicBool = AtomicBool::new(false);

/// Starts to keep this process's results, if its pod asks for that.
pub fn keep_if_asked() {
    if let Some(folder) = std::env::var_os(RESULTS_VARIABLE) {
        FOLDER.get_or_init(|| folder.into());
    }
}

/// Adds a line to [`STDOUT`] or [`STDERR`], if results are kept.
pub fn record(stream: &str, line: &str) {
    let Some(folder) = FOLDER.get() else { return };
    let file = File::options().create(true).append(true).open(folder.join(stream));
    if file.and_then(|mut file| file.write_all(format!("{line}\n").as_bytes())).is_err() {
        HAS_GAP.store(true, Ordering::Relaxed);
    }
}

/// Records the exit status, and waits for the results to be collected, if they are kept.
pub fn finish(status: u8) {
    let Some(folder) = FOLDER.get().filter(|_| !HAS_GAP.load(Ordering::Relaxed)) else { return };
    let draft = folder.join("draft");
    if fs::write(&draft, status.to_string())
        .and_then(|()| fs::rename(draft, folder.join(STATUS)))
        .is_err()
    {
        return;
    }
    let (mut last_activity, mut since) = (None, Instant::now());
    while !folder.join(RELEASED).exists() && since.elapsed() < MAX_IDLE {
        std::thread::sleep(POLL_PAUSE);
        let activity = folder.join(ACTIVITY).metadata().and_then(|about| about.modified()).ok();
        if std::mem::replace(&mut last_activity, activity) != activity {
            since = Instant::now();
        }
    }
}

/// A process beside the coordinator that reads its results. It ends with the coordinator's
/// container.
pub struct Collector(PathBuf);

impl Collector {
    pub fn new() -> io::Result<Self> {
        let folder = std::env::var_os(RESULTS_VARIABLE);
        let collector =
            Self(folder.ok_or_else(|| io::Error::other("this pod keeps no results"))?.into());
        collector.show_activity().map(|()| collector)
    }

    /// Repeats both outputs of the coordinator, until it has finished.
    pub fn follow_output(&self) -> io::Result<()> {
        self.follow(&mut [(STDERR, None, &mut io::stderr()), (STDOUT, None, &mut io::stdout())])
    }

    /// Prints the trace, until the coordinator has finished.
    pub fn follow_trace(&self) -> io::Result<()> {
        self.follow(&mut [(TRACE_FILE, None, &mut io::stdout())])
    }

    /// Prints the exit status, unless the sizes that have arrived differ from those of the files.
    pub fn print_status(&self, output_bytes: u64, trace_bytes: u64) -> io::Result<()> {
        let status = fs::read_to_string(self.0.join(STATUS))
            .map_err(|_| io::Error::other("the coordinator has not finished"))?;
        for (name, what, arrived) in
            [(STDOUT, "report", output_bytes), (TRACE_FILE, "trace", trace_bytes)]
        {
            let size = self.0.join(name).metadata().map_or(0, |about| about.len());
            if size != arrived {
                let cause = format!("the {what} has {size} bytes, and {arrived} have arrived");
                return Err(io::Error::other(cause));
            }
        }
        writeln!(io::stdout(), "{status}")
    }

    /// Lets the coordinator exit.
    pub fn release(&self) -> io::Result<()> {
        fs::write(self.0.join(RELEASED), "")
    }

    fn show_activity(&self) -> io::Result<()> {
        fs::write(self.0.join(ACTIVITY), "x")
    }

    /// Copies each named file to its output as it grows. A file is opened once it exists.
    fn follow(&self, files: &mut [(&str, Option<File>, &mut dyn Write)]) -> io::Result<()> {
        let mut buffer = vec![0; 256 << 10];
        loop {
            let has_finished = self.0.join(STATUS).exists();
            for (name, file, output) in files.iter_mut() {
                if file.is_none() {
                    match File::open(self.0.join(name)) {
                        Err(error) if error.kind() == ErrorKind::NotFound => continue,
                        opened => *file = Some(opened?),
                    }
                }
                while let Some(file) = file
                    && let length @ 1.. = file.read(&mut buffer)?
                {
                    output.write_all(&buffer[..length])?;
                    output.flush()?;
                    self.show_activity()?;
                }
            }
            if has_finished {
                return Ok(());
            }
            std::thread::sleep(POLL_PAUSE);
        }
    }
}

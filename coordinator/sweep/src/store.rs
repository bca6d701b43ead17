//! The `--results` folder. It holds a randomly drawn seed, and blocks of finished runs for each
//! row.
//!
//! A block holds the record of each of its runs. A row is therefore the same however its seeds were
//! divided into blocks.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use qle_scenario::{InputError, RunError};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::fingerprint::sha256;
use super::reads::{Collector, Read};
use super::record::Record;

const FORMAT: u32 = 1;
const SEED_FILE: &str = "seed.json";

/// The shortest time between two saved blocks. A block is saved once it has taken a twentieth of
/// the time so far, but within `MIN_BLOCK_TIME` and `MAX_BLOCK_TIME`.
const MIN_BLOCK_TIME: Duration = Duration::from_millis(250);
const MAX_BLOCK_TIME: Duration = Duration::from_secs(30);
const BLOCKS_PER_DOUBLING: u32 = 20;

/// The size above which a block is saved early.
const MAX_BLOCK_BYTES: usize = 8 << 20;

/// A folder of results, which several processes may write at once.
pub struct Store {
    folder: PathBuf,
    /// The name that all blocks of this sweep carry.
    batch: String,
    /// Shows a warning.
    warn: fn(&str),
}

#[derive(Serialize, Deserialize)]
struct SeedFile {
    format: u32,
    seed: u64,
}

/// The field that a block file starts with in every version of the format.
#[derive(Deserialize)]
struct Version {
    format: u32,
}

#[derive(Serialize, Deserialize)]
struct BlockFile {
    format: u32,
    /// The SHA-256 of the text of `block`.
    sha256: String,
    block: Box<RawValue>,
}

/// The runs of consecutive seeds of one row.
#[derive(Serialize, Deserialize)]
pub(crate) struct Block<R = Record> {
    fingerprint: String,
    first_seed: u64,
    /// The distinct records.
    records: Vec<R>,
    /// For each seed, the index of its record in `records`.
    runs: Vec<usize>,
    pub origin: Option<Origin>,
}

/// Which sweep has computed a block, and what its commands had read by then.
#[derive(Serialize, Deserialize)]
pub(crate) struct Origin {
    pub batch: String,
    pub reads: BTreeSet<Read>,
}

impl Block {
    /// The record of each seed, from the first.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.runs.iter().filter_map(|&place| self.records.get(place))
    }
}

/// The seeds of a block, as the name of its file gives them. That name is `SEED+RUNS.json`, or
/// `SEED+RUNS.BATCH.json` if the first was taken.
pub(crate) struct Span {
    pub first_seed: u64,
    pub runs: u64,
    file_name: String,
}

impl Span {
    fn parse(name: &str) -> Option<Self> {
        let (first_seed, runs) = name.strip_suffix(".json")?.split('.').next()?.split_once('+')?;
        Some(Self {
            first_seed: first_seed.parse().ok()?,
            runs: runs.parse().ok()?,
            file_name: name.into(),
        })
    }
}

impl Store {
    /// Opens the folder, and creates it if it is missing. Processes that compute one sweep together
    /// give the same `batch`, and then use each other's blocks without checking them.
    pub fn open(folder: &Path, batch: Option<&str>, warn: fn(&str)) -> Result<Self, InputError> {
        std::fs::create_dir_all(folder).map_err(|error| {
            InputError::new(format!("cannot keep results in {}: {error}", folder.display()))
                .advise("a folder that you may write to")
        })?;
        let batch = batch.map_or_else(|| format!("{:016x}", rand::random::<u64>()), String::from);
        Ok(Self { folder: folder.into(), batch, warn })
    }

    /// Returns the seed that is stored here. If there is none, `drawn` is stored first.
    pub fn seed(&self, drawn: u64) -> Result<u64, RunError> {
        let path = self.folder.join(SEED_FILE);
        if !path.exists() {
            let draft = draft(&self.folder, &SeedFile { format: FORMAT, seed: drawn });
            match draft.and_then(|draft| Ok(draft.persist_noclobber(&path)?)) {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                    return Err(cannot_write(&path, error));
                }
                _ => {}
            }
        }
        match serde_json::from_str(&qle_scenario::read_text(&path)?) {
            Ok(SeedFile { format: FORMAT, seed }) => Ok(seed),
            _ => Err(InputError::new("this is no stored seed that this version of qle reads")
                .advise("--seed with the lowest number that begins the name of a block")
                .at(path.display())
                .into()),
        }
    }

    /// The blocks of the row that has this fingerprint.
    pub(crate) fn row(&self, fingerprint: &str) -> RowStore {
        RowStore {
            folder: self.folder.join(fingerprint),
            fingerprint: fingerprint.into(),
            batch: self.batch.clone(),
            warn: self.warn,
        }
    }
}

/// The blocks of one row.
pub(crate) struct RowStore {
    folder: PathBuf,
    fingerprint: String,
    pub batch: String,
    warn: fn(&str),
}

impl RowStore {
    /// Lists the stored blocks by their file names, without checking their contents.
    pub fn spans(&self) -> Vec<Span> {
        let entries = std::fs::read_dir(&self.folder).into_iter().flatten().flatten();
        entries.filter_map(|entry| Span::parse(entry.file_name().to_str()?)).collect()
    }

    /// Reads a block. An unusable block causes a warning, and a damaged block is also removed.
    pub fn load(&self, span: &Span) -> Option<Block> {
        let path = self.folder.join(&span.file_name);
        let trouble = match std::fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => format!("cannot be read ({error})"),
            Ok(bytes) => match (self.check(&bytes, span), serde_json::from_slice(&bytes)) {
                (Some(block), _) => return Some(block),
                (_, Ok(Version { format })) if format > FORMAT => {
                    format!("has format {format}, of a later qle")
                }
                _ => {
                    // If the removal fails, the only cost is another warning.
                    let _ = std::fs::remove_file(&path);
                    "is damaged".into()
                }
            },
        };
        (self.warn)(&format!(
            "warning: {} {trouble}, so its runs are computed again",
            path.display()
        ));
        None
    }

    fn check(&self, bytes: &[u8], span: &Span) -> Option<Block> {
        let file: BlockFile = serde_json::from_slice(bytes).ok()?;
        let block: Block = serde_json::from_str(file.block.get()).ok()?;
        let is_whole = file.format == FORMAT
            && file.sha256 == sha256(file.block.get().as_bytes())
            && (&block.fingerprint, block.first_seed) == (&self.fingerprint, span.first_seed)
            && block.runs.len() as u64 == span.runs
            && block.records().count() == block.runs.len();
        is_whole.then_some(block)
    }

    /// Begins to collect runs from this seed upwards. `collector` knows what they have read.
    pub fn writer<'a, 'w>(
        &'a self,
        first_seed: u64,
        collector: Option<&'a mut Collector<'w>>,
    ) -> Writer<'a, 'w> {
        let now = Instant::now();
        Writer {
            store: self,
            collector,
            first_seed,
            places: HashMap::new(),
            runs: Vec::new(),
            bytes: 0,
            began: now,
            saved: now,
        }
    }
}

/// Collects the records of consecutive seeds, and saves them as blocks.
pub(crate) struct Writer<'a, 'w> {
    store: &'a RowStore,
    collector: Option<&'a mut Collector<'w>>,
    first_seed: u64,
    /// The index of each distinct record, keyed by the record's text.
    places: HashMap<String, usize>,
    runs: Vec<usize>,
    bytes: usize,
    began: Instant,
    saved: Instant,
}

impl Writer<'_, '_> {
    /// Takes the record of the next seed, and saves a block if one is due.
    pub fn push(&mut self, record: &Record) -> Result<(), RunError> {
        let text = serde_json::to_string(record)
            .map_err(|error| cannot_write(&self.store.folder, error.into()))?;
        let (next, length) = (self.places.len(), text.len());
        let place = *self.places.entry(text).or_insert(next);
        self.runs.push(place);
        self.bytes += size_of::<usize>() + if place == next { length } else { 0 };
        let due =
            (self.began.elapsed() / BLOCKS_PER_DOUBLING).clamp(MIN_BLOCK_TIME, MAX_BLOCK_TIME);
        if self.saved.elapsed() > due || self.bytes > MAX_BLOCK_BYTES {
            self.save()
        } else {
            Ok(())
        }
    }

    /// Saves the collected runs as a block. The file gets its final name only when it is complete.
    pub fn save(&mut self) -> Result<(), RunError> {
        let RowStore { folder, batch, .. } = self.store;
        let runs = self.runs.len() as u64;
        if runs > 0 {
            let reads = self.collector.as_mut().map(|collector| collector.reads()).transpose()?;
            let origin = Origin { batch: batch.clone(), reads: reads.unwrap_or_default() };
            // A block that no longer holds may hold again, once its files are restored.
            let plain = folder.join(format!("{}+{runs}.json", self.first_seed));
            let path =
                if plain.exists() { plain.with_extension(format!("{batch}.json")) } else { plain };
            self.write(&path, origin).map_err(|error| cannot_write(&path, error))?;
        }
        self.first_seed = self.first_seed.wrapping_add(runs);
        (self.bytes, self.saved) = (0, Instant::now());
        Ok(())
    }

    fn write(&mut self, path: &Path, origin: Origin) -> io::Result<()> {
        let mut texts = Vec::from_iter(self.places.drain());
        texts.sort_unstable_by_key(|&(_, place)| place);
        let block = serde_json::value::to_raw_value(&Block {
            fingerprint: self.store.fingerprint.clone(),
            first_seed: self.first_seed,
            records: texts
                .into_iter()
                .map(|(text, _)| RawValue::from_string(text))
                .collect::<Result<_, _>>()?,
            runs: std::mem::take(&mut self.runs),
            origin: Some(origin),
        })?;
        let file = BlockFile { format: FORMAT, sha256: sha256(block.get().as_bytes()), block };
        std::fs::create_dir_all(&self.store.folder)?;
        draft(&self.store.folder, &file)?.persist(path)?;
        Ok(())
    }
}

/// Writes `value` to a hidden file in `folder`. The file is removed unless it is persisted.
fn draft(folder: &Path, value: &impl Serialize) -> io::Result<tempfile::NamedTempFile> {
    // Use the permissions of an ordinary new file rather than those of a temporary file, so that a
    // group can share the results.
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(folder, create)?;
    writeln!(file, "{}", serde_json::to_string(value)?)?;
    Ok(file)
}

fn cannot_write(path: &Path, error: io::Error) -> RunError {
    RunError::System(format!("cannot write {}: {error}", path.display()))
}

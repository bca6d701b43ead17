//! Fingerprints that identify a row's scenario. They depend on the contents of its files, and not
//! on their paths.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use qle_scenario::{InputError, Scenario, Settings, Traitor};
use qle_text::Invocation;
use ring::digest::{Context, SHA256};

/// The first bytes of a file in which the Python package stores a function. The rest of that line
/// is a digest. Only that line is hashed, because the file's other bytes differ from one Python
/// process to the next.
const FUNCTION_MARK: &[u8] = b"qle function ";

/// A scenario's program, checker and traitors, as far as they are commands. Each comes with what
/// precedes it in its flag: `program`, `check`, or for example `traitor=any`.
pub(crate) type Commands = Vec<(String, Invocation)>;

/// The SHA-256 of these bytes, in hexadecimal.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&SHA256, bytes))
}

pub(crate) fn of(settings: &Settings) -> Result<String, InputError> {
    let scenario = settings.resolve()?;
    let commands = commands(&scenario)?;
    let mut parts = vec![scenario_text(settings, &commands)?];
    for (key, invocation) in &commands {
        parts.push(format!("{key}: {:?}", describe(invocation)?));
    }
    // Stored runs in which these limits acted in series have the plain fingerprint.
    parts.extend(scenario.has_overlapping_limits().then(|| "the lower limit holds".into()));
    Ok(sha256(parts.join("\n").as_bytes())[..32].into())
}

pub(crate) fn commands(scenario: &Scenario) -> Result<Commands, InputError> {
    let both = [("program", scenario.invocation()?), ("check", scenario.check_invocation()?)];
    let both = both.into_iter().filter_map(|(key, invocation)| Some((key.into(), invocation?)));
    let key = |traitor: &Traitor| match traitor.is_drawn {
        true => format!("traitor={}", scenario.topology.keyword_word("any")),
        false => format!("traitor=seat:{}", traitor.seat),
    };
    Ok(both.chain(scenario.traitors.iter().map(key).zip(scenario.traitor_invocations()?)).collect())
}

/// Writes the settings as a self-contained scenario file, without the seed and the commands.
pub(crate) fn scenario_text(
    settings: &Settings,
    commands: &Commands,
) -> Result<String, InputError> {
    let keys = commands.iter().map(|(key, _)| key.as_str());
    settings.to_yaml_without(&Vec::from_iter(keys.chain(["seed", "program", "traitors"])))
}

/// The absolute path of the folder in which a command runs.
pub(crate) fn folder_of(invocation: &Invocation) -> PathBuf {
    let folder = Path::new(".").join(&invocation.folder);
    std::path::absolute(&folder).unwrap_or(folder)
}

/// The files that a command names.
pub(crate) fn named_files(invocation: &Invocation) -> Vec<PathBuf> {
    let folder = folder_of(invocation);
    let words = invocation.words.iter().skip(usize::from(starts_python(invocation)));
    words.flat_map(|word| files_in(word, &folder)).collect()
}

/// Whether the first word is a Python interpreter. Each machine has its own, under its own path.
fn starts_python(invocation: &Invocation) -> bool {
    let name = invocation.words.first().and_then(|word| Path::new(word).file_name()?.to_str());
    name.is_some_and(|name| name.starts_with("python") && !name.ends_with(".py"))
}

/// The file that a word names, or else the files that are named inside it, as in
/// `sh -c 'python3 a.py'` or `--data=a.csv`.
fn files_in(word: &str, folder: &Path) -> Vec<PathBuf> {
    if folder.join(word).is_file() {
        return vec![folder.join(word)];
    }
    let is_separator = |c: char| c.is_whitespace() || "=;'\"<|&".contains(c);
    word.split(is_separator).map(|part| folder.join(part)).filter(|path| path.is_file()).collect()
}

/// Returns a command's words, with the hash of each file in place of its path.
fn describe(invocation: &Invocation) -> Result<Vec<String>, InputError> {
    let folder = folder_of(invocation);
    let hash = |path: &Path| {
        hash_file(path)
            .map_err(|error| InputError::new(format!("cannot read {}: {error}", path.display())))
    };
    let mut description = Vec::new();
    for (index, word) in invocation.words.iter().enumerate() {
        if index == 0 && starts_python(invocation) {
            description.push("python".into());
            continue;
        }
        description.extend((!folder.join(word).is_file()).then(|| word.clone()));
        for path in files_in(word, &folder) {
            description.push(hash(&path)?);
        }
    }
    if named_files(invocation).is_empty() && !starts_python(invocation) {
        description.extend(installed(invocation).map(|path| hash(&path)).transpose()?);
    }
    Ok(description)
}

/// The file on `PATH` that the command's first word names.
fn installed(invocation: &Invocation) -> Option<PathBuf> {
    let (name, path) = (invocation.words.first()?, std::env::var_os("PATH")?);
    std::env::split_paths(&path).map(|place| place.join(name)).find(|file| file.is_file())
}

/// Whether the file holds a function of the Python package.
pub(crate) fn is_function(path: &Path) -> bool {
    let starts =
        |file| BufReader::new(file).fill_buf().is_ok_and(|head| head.starts_with(FUNCTION_MARK));
    File::open(path).is_ok_and(starts)
}

pub(crate) fn hash_file(path: &Path) -> io::Result<String> {
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path)?);
    let head = reader.fill_buf()?;
    if head.starts_with(FUNCTION_MARK) {
        return Ok(sha256(head.split(|&byte| byte == b'\n').next().unwrap_or_default()));
    }
    let mut context = Context::new(&SHA256);
    while let bytes @ [_, ..] = reader.fill_buf()? {
        context.update(bytes);
        let length = bytes.len();
        reader.consume(length);
    }
    Ok(hex::encode(context.finish()))
}

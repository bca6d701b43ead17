//! Fingerprints that identify a row's scenario. They depend on the contents of its files, and not
//! on their paths.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use qle_party::Invocation;
use qle_scenario::{InputError, Settings};
use serde::Serialize;

/// The deepest nesting of folders in a Python package. Deeper nesting is treated as a loop of
/// symbolic links.
const MAX_PACKAGE_DEPTH: usize = 16;

/// The first bytes of a file in which the Python package stores a function. The rest of that line
/// is a digest. Only that line is hashed, because the file's other bytes differ from one Python
/// process to the next.
const FUNCTION_MARK: &[u8] = b"qle function ";

/// A row in a form that another machine can run.
#[derive(Serialize)]
pub struct Portable {
    /// The row's fingerprint, which names the folder of its blocks.
    pub fingerprint: String,
    /// The text of a self-contained scenario file, with no seed, program or checker command.
    pub scenario: String,
    /// The row's program and checker, if they are commands.
    pub commands: Vec<PortableCommand>,
}

/// A command, with the files that it is known to read.
#[derive(Serialize)]
pub struct PortableCommand {
    /// `program` or `check`.
    pub key: &'static str,
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub files: Vec<PathBuf>,
}

/// The SHA-256 of these bytes, in hexadecimal.
pub(super) fn sha256(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, bytes))
}

impl Portable {
    pub(super) fn new(settings: &Settings) -> Result<Self, InputError> {
        let resolved = settings.resolve()?;
        let invocations =
            [("program", resolved.invocation()?), ("check", resolved.check_invocation()?)];
        let mut left_out = vec!["seed", "program"];
        left_out.extend(invocations[1].1.as_ref().map(|_| "check"));
        let scenario = settings.to_yaml_without(&left_out)?;
        let (mut parts, mut commands) = (vec![scenario.clone()], Vec::new());
        for (key, invocation) in invocations {
            let Some(invocation) = invocation else { continue };
            let (description, files) = describe(&invocation)?;
            parts.push(format!("{key}: {description:?}"));
            let folder = absolute(&Path::new(".").join(&invocation.folder));
            commands.push(PortableCommand { key, words: invocation.words, folder, files });
        }
        let fingerprint = sha256(parts.join("\n").as_bytes())[..32].into();
        Ok(Self { fingerprint, scenario, commands })
    }
}

/// Describes a command independently of where its files are, and also returns those files.
///
/// The description starts with the command's words, with the hash of each file in place of its
/// path. The names and hashes of the imported modules follow.
fn describe(invocation: &Invocation) -> Result<(Vec<String>, Vec<PathBuf>), InputError> {
    let folder = Path::new(".").join(&invocation.folder);
    let (mut description, mut files) = (Vec::new(), Vec::new());
    let mut named = |path: PathBuf| {
        let hash = hash_file(&path);
        files.push(absolute(&path));
        hash
    };
    for (index, word) in invocation.words.iter().enumerate() {
        let name = Path::new(word).file_name().unwrap_or_default().to_string_lossy();
        if index == 0 && name.starts_with("python") && !name.ends_with(".py") {
            // Each machine has its own Python interpreter, so the path is left out.
            description.push("python".into());
        } else if folder.join(word).is_file() {
            description.push(named(folder.join(word))?);
        } else {
            description.push(word.clone());
            // A file may be named inside a word, as in `sh -c 'python3 a.py'` or `--data=a.csv`.
            let is_separator = |c: char| c.is_whitespace() || "=;'\"<|&".contains(c);
            let inner = word.split(is_separator).map(|part| folder.join(part));
            for path in inner.filter(|path| path.is_file()) {
                description.push(named(path)?);
            }
        }
    }
    let mut modules = BTreeSet::new();
    if let Some([_, module]) = invocation.words.windows(2).find(|pair| pair[0] == "-m") {
        find_module(&absolute(&folder), module.split('.').next().unwrap_or_default(), &mut modules);
    }
    for script in files.iter().filter(|file| is_python(file)) {
        find_imports(script.parent().unwrap_or(script), script, &mut modules);
    }
    for module in modules {
        let name = module.file_name().unwrap_or_default().to_string_lossy();
        description.push(format!("{name} {}", hash_file(&module)?));
        files.push(module);
    }
    if files.is_empty() {
        description.extend(installed(invocation).map(|path| hash_file(&path)).transpose()?);
    }
    Ok((description, files))
}

/// The file on `PATH` that the command's first word names.
fn installed(invocation: &Invocation) -> Option<PathBuf> {
    let (name, path) = (invocation.words.first()?, std::env::var_os("PATH")?);
    std::env::split_paths(&path).map(|place| place.join(name)).find(|file| file.is_file())
}

/// Adds the modules under `root` whose names occur in an import line of `file`. This may add too
/// many modules. The only effect is that a change to such a module counts as a change to the
/// program.
fn find_imports(root: &Path, file: &Path, modules: &mut BTreeSet<PathBuf>) {
    let bytes = std::fs::read(file).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes).replace("\\\n", " ");
    for line in text.lines().filter(|line| line.contains("import")) {
        for name in
            line.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|name| !name.is_empty())
        {
            find_module(root, name, modules);
        }
    }
}

/// Adds the module or the package of this name under `root`, with all that it imports from there.
fn find_module(root: &Path, name: &str, modules: &mut BTreeSet<PathBuf>) {
    let mut pending = vec![(root.join(format!("{name}.py")), 0), (root.join(name), 0)];
    while let Some((path, depth)) = pending.pop() {
        if path.is_dir() && depth < MAX_PACKAGE_DEPTH && !name.is_empty() {
            let entries = std::fs::read_dir(&path).into_iter().flatten().flatten();
            pending.extend(entries.map(|entry| (entry.path(), depth + 1)));
        } else if is_python(&path) && path.is_file() && modules.insert(path.clone()) {
            find_imports(root, &path, modules);
        }
    }
}

fn is_python(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "py")
}

fn hash_file(path: &Path) -> Result<String, InputError> {
    let unreadable = |error| InputError::new(format!("cannot read {}: {error}", path.display()));
    let bytes = std::fs::read(path).map_err(unreadable)?;
    let first_line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
    Ok(sha256(if first_line.starts_with(FUNCTION_MARK) { first_line } else { &bytes }))
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.into())
}

//! A row in a form that another machine can run, with the files that must be sent along.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use qle_scenario::{InputError, Settings};
use qle_text::Invocation;
use serde::Serialize;

use super::fingerprint::{commands, folder_of, named_files, scenario_text};

/// The deepest nesting of folders in a Python package. Deeper nesting is treated as a loop of
/// symbolic links.
const MAX_PACKAGE_DEPTH: usize = 16;

#[derive(Serialize)]
pub struct Portable {
    /// The text of a self-contained scenario file, with no seed, program or checker command.
    pub scenario: String,
    /// The row's program, checker and traitors, as far as they are commands.
    pub commands: Vec<PortableCommand>,
}

/// A command, with the files that it names and the modules that those import from beside them.
#[derive(Serialize)]
pub struct PortableCommand {
    /// What precedes the command in its flag.
    pub key: String,
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub files: Vec<PathBuf>,
}

impl Portable {
    pub(crate) fn new(settings: &Settings) -> Result<Self, InputError> {
        let commands = commands(&settings.resolve()?)?;
        let scenario = scenario_text(settings, &commands)?;
        let portable = |(key, invocation): (_, Invocation)| PortableCommand {
            key,
            folder: folder_of(&invocation),
            files: files_to_send(&invocation),
            words: invocation.words,
        };
        Ok(Self { scenario, commands: commands.into_iter().map(portable).collect() })
    }
}

fn files_to_send(invocation: &Invocation) -> Vec<PathBuf> {
    let mut files = named_files(invocation);
    let mut modules = BTreeSet::new();
    if let Some([_, module]) = invocation.words.windows(2).find(|pair| pair[0] == "-m") {
        let package = module.split('.').next().unwrap_or_default();
        find_module(&folder_of(invocation), package, &mut modules);
    }
    for script in files.iter().filter(|file| is_python(file)) {
        find_imports(script.parent().unwrap_or(script), script, &mut modules);
    }
    files.extend(modules);
    files
}

/// Adds the modules under `root` whose names occur in an import line of `file`. This may add too
/// many modules, which only makes a task larger.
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

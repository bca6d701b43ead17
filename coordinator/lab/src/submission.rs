//! Finds the program in what a student has handed in.

use std::path::{Path, PathBuf};

use qle_scenario::input::extension;
use qle_scenario::{InputError, read_text};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::exercise::{Exercise, HELPER, SKELETON};
use crate::files::{Files, is_clutter, unreadable};
use crate::handout::PROGRAM_CELL;

/// A program, with the modules beside it.
#[derive(Serialize, Deserialize)]
pub struct Submission {
    pub(crate) files: Files,
    /// The name of the file to run.
    pub(crate) program: String,
    /// The file that the program was found in, if the submission is a folder.
    pub found_in: Option<String>,
}

impl Submission {
    /// Lists the files and folders in `folder`, by name.
    pub fn list(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
        let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let entries = entries.map_err(|error| {
            unreadable(folder)(error).advise("a folder with a file or a folder for each student")
        })?;
        let is_submitted = |name: &str| !is_clutter(name) && name != HELPER;
        let submitted =
            entries.iter().filter(|entry| is_submitted(&entry.file_name().to_string_lossy()));
        let mut paths = Vec::from_iter(submitted.map(|entry| entry.path()));
        paths.sort();
        Ok(paths)
    }

    /// Reads a program, a notebook or a folder, which was handed in for this exercise.
    pub fn read(path: &Path, exercise: &Exercise) -> Result<Self, InputError> {
        let kind = path.symlink_metadata().map_err(unreadable(path))?.file_type();
        let mut files = Files::default();
        if kind.is_dir() {
            return Self::from_folder(path, exercise);
        } else if kind.is_file() && extension(path) == "py" {
            files.add(SKELETON.into(), path)?;
        } else if kind.is_file() && extension(path) == "ipynb" {
            files.0.insert(SKELETON.into(), program_of_notebook(&read_text(path)?)?.into());
        } else if kind.is_symlink() {
            return Err(InputError::new("this is a symbolic link, which is not followed")
                .advise("the file itself"));
        } else {
            return Err(InputError::new(
                "this is no program, notebook or folder; an archive must be unpacked",
            ));
        }
        Ok(Self { files, program: SKELETON.into(), found_in: None })
    }

    /// Takes `protocol.py`, or else the only program, or else the only notebook. An untouched skeleton
    /// does not count, because its student has worked in another file.
    fn from_folder(folder: &Path, exercise: &Exercise) -> Result<Self, InputError> {
        let is_program = |path: &Path| is_own_file(path, "py") && !path.ends_with(HELPER);
        let all = Files::read(folder, is_program)?;
        let is_untouched = |bytes: &[u8]| {
            String::from_utf8_lossy(bytes)
                .split_whitespace()
                .eq(exercise.skeleton.split_whitespace())
        };
        let edited = all.0.iter().filter(|(_, bytes)| !is_untouched(bytes));
        let names = Vec::from_iter(edited.map(|(name, _)| name.as_str()));
        let is_named = |name: &&str| {
            name.rsplit('/').next().is_some_and(|last| last.eq_ignore_ascii_case(SKELETON))
        };
        let named = Vec::from_iter(names.iter().copied().filter(is_named));
        let path = match (&named[..], &names[..]) {
            _ if named.contains(&SKELETON) => SKELETON,
            ([only], _) | ([], [only]) => only,
            ([], []) => return Self::from_only_notebook(folder, exercise),
            ([], several) | (several, _) => {
                let cause = format!(
                    "it is unclear which program to run: {}",
                    qle_text::shortened(&several.join(", "), 200)
                );
                return Err(InputError::new(cause).advise(format!("one file named {SKELETON}")));
            }
        };
        let (prefix, program) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        let beside = all
            .0
            .iter()
            .filter_map(|(name, bytes)| Some((name.strip_prefix(prefix)?.into(), bytes.clone())));
        Ok(Self {
            files: Files(beside.collect()),
            program: program.into(),
            found_in: Some(path.into()),
        })
    }

    fn from_only_notebook(folder: &Path, exercise: &Exercise) -> Result<Self, InputError> {
        let notebooks = Files::read(folder, |path| is_own_file(path, "ipynb"))?;
        match Vec::from_iter(notebooks.0.keys())[..] {
            [only] => Ok(Self {
                found_in: Some(only.clone()),
                ..Self::read(&folder.join(only), exercise)?
            }),
            _ => Err(InputError::new(
                "this folder has no program besides the skeleton, and not exactly one notebook",
            )
            .advise(format!("a file named {SKELETON}"))),
        }
    }
}

/// Whether a file has this extension, and is no symbolic link. A stranger's link could name any file of
/// this machine.
fn is_own_file(path: &Path, wanted: &str) -> bool {
    extension(path) == wanted && !path.is_symlink()
}

/// Returns the text of the last cell that writes a program.
fn program_of_notebook(json: &str) -> Result<String, InputError> {
    let notebook: Value = serde_json::from_str(json)
        .map_err(|error| InputError::new(format!("this is no notebook: {error}")))?;
    let program = |cell: &Value| {
        let text = match &cell["source"] {
            Value::Array(lines) => lines.iter().filter_map(Value::as_str).collect(),
            other => other.as_str()?.to_owned(),
        };
        let (first, rest) = text.trim_start().split_once('\n')?;
        let is_program = cell["cell_type"] == "code"
            && first.starts_with(PROGRAM_CELL)
            && first.trim_end().ends_with(".py");
        is_program.then(|| rest.to_owned())
    };
    let cells = notebook["cells"].as_array().into_iter().flatten();
    cells.rev().find_map(program).ok_or_else(|| {
        InputError::new(format!("no cell of this notebook begins with `{PROGRAM_CELL}NAME.py`"))
            .advise("the notebook of `qle lab start`")
    })
}

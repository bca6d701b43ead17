//! A network file from another tool. It is parsed lazily, because later flags may say how to read
//! it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use qle_formats::{Graph, Hints};

use crate::InputError;
use crate::input::extension;

#[derive(Debug)]
pub struct NetworkFile {
    path: PathBuf,
    text: String,
    /// Keys that fix how the text is read. They are set only if qle itself has generated the text.
    fixed: &'static [(&'static str, &'static str)],
    /// The last graph that was parsed, with its hints. A sweep asks for the graph again for each
    /// run.
    last: Mutex<Option<(Hints, Arc<Graph>)>>,
}

impl NetworkFile {
    pub(crate) fn new(path: &Path, text: String) -> Self {
        Self { path: path.into(), text, fixed: &[], last: Mutex::default() }
    }

    /// A file that has been rewritten as a CSV row for each node and its neighbours.
    pub(crate) fn of_neighbours(path: &Path, text: String) -> Self {
        let fixed = &[
            ("format", "adjlist"),
            ("separator", ","),
            ("comment", "none"),
            ("skip-rows", "0"),
            ("skip-footer", "0"),
            ("header", "off"),
        ];
        Self { fixed, ..Self::new(path, text) }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn graph(&self, hints: Hints) -> Result<Arc<Graph>, InputError> {
        let mut hints = Hints { extension: extension(&self.path), ..hints };
        for (key, value) in self.fixed {
            hints.set(key, Some(value)).map_err(InputError::new)?;
        }
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, graph)) = last.as_ref().filter(|(known, _)| *known == hints) {
            return Ok(graph.clone());
        }
        let graph = qle_formats::read(&self.text, &hints)
            .map_err(|error| InputError::in_file(&self.path, error))?;
        Ok(last.insert((hints, Arc::new(graph))).1.clone())
    }
}

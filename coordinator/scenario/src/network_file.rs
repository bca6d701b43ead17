//! A network file of another tool. It is parsed late, as later flags may say how.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use qle_formats::{Graph, Hints};

use crate::InputError;
use crate::input::{Text, extension};

#[derive(Debug)]
pub struct NetworkFile {
    path: PathBuf,
    text: Text,
    /// A sweep asks again for each run.
    last: Mutex<Option<(Hints, Arc<Graph>)>>,
}

impl NetworkFile {
    pub(crate) fn new(path: &Path, text: Text) -> Self {
        Self { path: path.into(), text, last: Mutex::default() }
    }

    pub(crate) fn graph(&self, hints: Hints) -> Result<Arc<Graph>, InputError> {
        let hints = Hints { extension: extension(&self.path), ..hints };
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, graph)) = last.as_ref().filter(|(known, _)| *known == hints) {
            return Ok(graph.clone());
        }
        let mut graph = qle_formats::read(&self.text.content, &hints)
            .map_err(|error| self.text.explain(InputError::in_file(&self.path, error)))?;
        graph.notes.extend(self.text.note());
        Ok(last.insert((hints, Arc::new(graph))).1.clone())
    }
}

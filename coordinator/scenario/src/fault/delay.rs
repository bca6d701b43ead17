//! The `samples`, `column` and `scale` keys of a delay.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::FaultSpec;
use super::samples::{inline, parse};
use crate::InputError;
use crate::input::{number, read_text};

/// The default scale for the output of `ping`. A delay acts in each direction, and so twice on a
/// round trip.
const ROUND_TRIP_SCALE: &str = "0.5";

impl FaultSpec {
    /// Reads the file that `samples` names, relative to `folder`, unless it has already been read.
    pub(super) fn read_samples(&mut self, folder: &Path) -> Result<(), InputError> {
        let Some(name) = self.get("samples").filter(|_| self.samples.is_none()) else {
            return Ok(());
        };
        let path = folder.join(name);
        if inline(name).is_some() && !path.exists() {
            return Ok(());
        }
        let has_scale = self.get("scale").is_some();
        let samples = parse(&read_text(&path)?, &path, self.get("column"), has_scale)?;
        self.set("samples", &path.display().to_string())?;
        self.samples = Some(Arc::new(samples));
        Ok(())
    }

    pub(super) fn samples_file(&self) -> Option<PathBuf> {
        self.samples.as_ref().and(self.get("samples")).map(PathBuf::from)
    }

    /// The same fault with its samples written out, so that it needs no file.
    pub(super) fn with_samples_inline(&self) -> Self {
        let mut spec = self.clone();
        if let Some(samples) = &self.samples {
            // Write at least two values, because a single value would be read as a file name.
            let values = samples.ms.iter().cycle().take(samples.ms.len().max(2));
            let text = Vec::from_iter(values.map(f64::to_string)).join("+");
            spec.remove(&["samples", "column"]);
            if self.get("scale").is_none() {
                spec.values.extend(self.scale().map(|scale| ("scale", scale.into())));
            }
            spec.values.push(("samples", text));
        }
        spec
    }

    /// The factor for the samples, if the fault gives one or its samples are round trips.
    fn scale(&self) -> Option<&str> {
        let are_round_trips = self.samples.as_ref().is_some_and(|samples| samples.are_round_trips);
        self.get("scale").or(are_round_trips.then_some(ROUND_TRIP_SCALE))
    }

    /// The values from which the fault's delays are drawn, in milliseconds, if it has samples.
    pub(super) fn scaled_samples(&self) -> Result<Option<Arc<[f64]>>, InputError> {
        let scale = self.scale().map(|text| number("scale", text, 0.0..=1000.0)).transpose()?;
        let ms = match (&self.samples, self.get("samples")) {
            (None, _) if self.get("column").is_some() => {
                return Err(InputError::new("`column` needs a file of samples")
                    .advise("delay:samples=delays.csv,column=rtt"));
            }
            (_, None) if scale.is_some() => {
                return Err(self.missing("samples", "ping.txt"));
            }
            (_, None) => return Ok(None),
            (Some(samples), _) => samples.ms.clone(),
            (None, Some(text)) => inline(text).ok_or_else(|| {
                InputError::new("a file of samples is read only before the run")
                    .advise("the values themselves, as in samples=12+15.5+40")
            })?,
        };
        Ok(Some(scale.map_or(ms.clone(), |scale: f64| ms.iter().map(|ms| ms * scale).collect())))
    }
}

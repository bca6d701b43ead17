//! The argument that names an exercise.

use std::path::PathBuf;

use qle_lab::{Exercise, Lab, Tools};

use crate::exit::Failure;
use crate::helper_file;
use crate::process::own_binary;

#[derive(clap::Args)]
pub struct ExerciseArg {
    /// A name from `qle lab list`, or an exercise's folder, as in ./my-exercise
    pub exercise: PathBuf,
}

impl ExerciseArg {
    pub fn open(&self) -> Result<Exercise, Failure> {
        Ok(Exercise::open(&self.exercise)?)
    }

    pub fn lab(&self) -> Result<Lab, Failure> {
        Ok(Lab::new(self.open()?, tools()?)?)
    }
}

pub fn tools() -> Result<Tools, Failure> {
    Ok(Tools { binary: own_binary()?, helper: helper_file::text() })
}

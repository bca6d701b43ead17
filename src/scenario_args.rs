//! The flags that describe a scenario. `qle-scenario` parses their values, as it does a file's.

use std::path::PathBuf;

use qle_scenario::input::excerpt;
use qle_scenario::{InputError, Scenario, Settings};

use crate::exit;
use crate::key_flags::KeyFlags;

#[derive(clap::Args)]
#[command(next_help_heading = "Scenario", allow_negative_numbers = true)]
#[command(group = clap::ArgGroup::new("parties").args(["algorithm", "program"]))]
pub struct ScenarioArgs {
    /// A network such as ring:6, grid:3x3 or petersen, or a file [default: ring:5]
    ///
    /// --topology lists the shapes. The file is a network, or a scenario: YAML with any of these
    /// flags as keys. A flag overrides its key. An existing file wins over a shape of the same name.
    #[arg(value_name = "SHAPE_OR_FILE", help_heading = None)]
    scenario: Option<PathBuf>,

    #[command(flatten)]
    keys: KeyFlags<false>,

    /// Let the scenario file start the program, the checker and the traitors that it names
    #[arg(long)]
    allow_program: bool,
}

impl ScenarioArgs {
    /// Builds and checks the scenario. Prints the notes on how the network was read, even if the
    /// check then fails.
    pub fn resolve(&self) -> Result<(Settings, Scenario), InputError> {
        let settings = self.settings()?;
        let topology = settings.topology()?;
        remark_notes(topology.notes());
        let warnings = topology.warnings().to_vec();
        let scenario = settings.resolve_on(topology).inspect_err(|_| remark_warnings(&warnings))?;
        remark_warnings(&scenario.warnings());
        Ok((settings, scenario))
    }

    /// Returns the first argument, if it is a topology and not a file.
    fn shape(&self) -> Option<&str> {
        self.scenario.as_deref().and_then(Settings::topology_argument)
    }

    /// Fails if the first argument gives a network, which `flag` gives as well.
    pub fn refuse_shape(&self, flag: &str) -> Result<(), InputError> {
        let Some(shape) = self.shape() else { return Ok(()) };
        let cause =
            format!("`{}` is not a file, and {flag} already gives the network", excerpt(shape));
        Err(InputError::new(cause).advise("only one of the two, or the path of a scenario file"))
    }

    /// Reads the scenario file, if there is one, and applies the flags to it.
    pub fn settings(&self) -> Result<Settings, InputError> {
        let shape = self.shape();
        if self.keys.has("topology") {
            self.refuse_shape("--topology")?;
        }
        let file = self.scenario.as_deref().filter(|_| shape.is_none());
        let mut settings = file.map_or_else(|| Ok(Settings::default()), Settings::from_file)?;
        if let Some(shape) = shape {
            settings.set("topology", shape)?;
        }
        self.keys.apply(&mut settings)?;
        if self.allow_program {
            settings.allow_program();
        }
        Ok(settings)
    }
}

pub fn remark_notes<'a>(notes: impl IntoIterator<Item = &'a String>) {
    notes.into_iter().for_each(|note| exit::remark(&format!("note: {note}")));
}

pub fn remark_warnings<'a>(warnings: impl IntoIterator<Item = &'a String>) {
    warnings.into_iter().for_each(|warning| exit::remark(&format!("warning: {warning}")));
}

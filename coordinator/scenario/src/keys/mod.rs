//! The keys of a scenario. A file's keys, the flags, their help and their checks all come from the
//! records in [`KEYS`].

mod options;
mod table;

use std::sync::LazyLock;

pub(crate) use self::options::Options;
use crate::InputError;

/// Every key, in the order in which the help lists the flags.
pub static KEYS: LazyLock<Vec<Key>> = LazyLock::new(table::all);

/// One key of a scenario file, and its flag.
pub struct Key {
    pub name: &'static str,
    /// The value's name in the help. A placeholder such as `on|off` lists the values.
    pub placeholder: &'static str,
    /// The first paragraph is the short help.
    pub help: String,
    pub form: Form,
    /// Whether the key shapes the network, so that `qle topology` takes it too.
    pub shapes_network: bool,
    pub(crate) target: Target,
}

/// How a flag takes its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Value,
    /// The flag alone means `on`.
    Switch,
    /// The last flag counts, so that the flags that an error advises can be appended.
    Last,
    /// As `Last`, and the value may begin with a dash.
    LastText,
    /// The value may begin with a dash. The values of all flags count, each as one line.
    Lines,
    /// Each flag is a fault.
    Faults,
}

/// Parses and stores a value. It takes the key's name and then the text.
type Setter = fn(&mut Options, &'static str, &str) -> Result<(), InputError>;

/// What a key sets.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Topology,
    /// How the network is read.
    Reading,
    Faults,
    Option(Setter),
}

impl Key {
    pub fn named(name: &str) -> Option<&'static Self> {
        KEYS.iter().find(|key| key.name == name)
    }

    /// The flag, without its dashes. A list in a file is one flag for each item.
    pub fn flag(&self) -> &'static str {
        match self.name {
            "faults" => "fault",
            "traitors" => "traitor",
            name => name,
        }
    }
}

//! Scenario files.

use std::path::Path;
use std::sync::Arc;

use crate::InputError;
use crate::fault::FaultSpec;
use crate::input::yaml::{self, Node, Value};
use crate::input::{number, read_text};
use crate::layout::{fields, has_yaml_extension, is_scenario, is_version};
use crate::network::{Network, read_graph, read_neighbours_or};
use crate::settings::Settings;
use crate::topology::{Listing, Shape, read_places};

impl Settings {
    pub fn from_file(path: &Path) -> Result<Self, InputError> {
        Ok(read_scenario(path)?.into_file(path))
    }

    /// Reads a scenario that is part of the YAML file at `path`, from its keys and their values.
    pub fn from_fields(path: &Path, fields: &[(&'static str, &Node)]) -> Result<Self, InputError> {
        Ok(read_fields(path, fields)?.into_file(path))
    }

    /// Marks all that has been set as coming from this file.
    fn into_file(mut self, path: &Path) -> Self {
        self.file_values = std::mem::take(&mut self.flags);
        self.file = Some(path.into());
        self
    }

    /// Returns the topology that a command's first argument spells out, such as `ring:4`. Returns
    /// `None` if the argument is a path. An existing file wins over a shape of the same name.
    pub fn topology_argument(argument: &Path) -> Option<&str> {
        let exists = argument.symlink_metadata().is_ok();
        let text = argument.to_str().filter(|_| !exists || argument.is_dir())?;
        let is_spelled_out = Shape::parse(text).is_some() || text.starts_with(['[', '{']);
        // A bare word is more likely a misspelled shape than a missing file.
        let is_bare_word = !exists && !text.contains(['.', '/', '\\']);
        (is_spelled_out || is_bare_word).then_some(text)
    }

    /// Reads the settings from `text` if it names a scenario file. Otherwise returns the defaults,
    /// with `text` as the topology.
    pub fn for_network(text: &str) -> Result<Self, InputError> {
        let path = Path::new(text);
        if has_yaml_extension(path) {
            return Self::from_file(path);
        }
        let mut settings = Self::default();
        settings.set("topology", text)?;
        Ok(settings)
    }
}

fn read_scenario(path: &Path) -> Result<Settings, InputError> {
    let (text, mut settings) = (read_text(path)?, Settings::default());
    // A network file that is given in place of a scenario becomes a scenario with that network.
    settings.network = if has_yaml_extension(path) || is_scenario(&text) {
        match read_keys(path, &text) {
            Ok(settings) => return Ok(settings),
            Err(error) => read_neighbours_or(path, text, error)?,
        }
    } else {
        read_graph(path, text)
    };
    settings.name = path.display().to_string();
    Ok(settings)
}

fn read_keys(path: &Path, text: &str) -> Result<Settings, InputError> {
    read_fields(path, &fields(&yaml::parse(&path.display().to_string(), text)?)?)
}

fn read_fields(path: &Path, fields: &[(&'static str, &Node)]) -> Result<Settings, InputError> {
    let mut settings = Settings::default();
    for &(key, node) in fields {
        match (key, &node.value) {
            ("format", Value::Text(text)) if is_version(text) => continue,
            ("columns", Value::List(items)) => {
                let names =
                    items.iter().map(|item| item.scalar("a column", |name| Ok(name.to_owned())));
                let joined = names.collect::<Result<Vec<_>, _>>()?.join(",");
                settings.set(key, &joined).map_err(|error| error.at(&node.mark))?;
            }
            ("separator" | "no-link", Value::List(_) | Value::Text(_)) => {
                let items = node.list(key).unwrap_or(std::slice::from_ref(node));
                // White space around a separator belongs to it.
                let untrimmed = |item: &Node| match &item.value {
                    Value::Text(text) => Ok(text.clone()),
                    _ => item.scalar(key, |text| Ok(text.into())),
                };
                let lines = items.iter().map(untrimmed).collect::<Result<Vec<_>, _>>()?.join("\n");
                settings.set(key, &lines).map_err(|error| error.at(&node.mark))?;
            }
            ("comment", Value::Empty) => {
                return Err(node
                    .error("comment has no value")
                    .advise("quotes, as in `comment: \"#\"`"));
            }
            ("topology", _) if node.is_nested() => {
                settings.network = Network::Listed(Arc::new(Listing::from_yaml(node)?));
                settings.name = path.display().to_string();
            }
            ("topology", _) => {
                let folder = path.parent().unwrap_or(Path::new(""));
                node.scalar(key, |text| settings.set_topology(text, folder))?;
            }
            ("places", Value::List(_)) => settings.options.places = Some(read_places(node)?),
            ("faults", Value::Text(_)) => {
                settings.faults.of_file = vec![FaultSpec::from_yaml(node)?]
            }
            ("faults", _) => {
                settings.faults.of_file =
                    node.list(key)?.iter().map(FaultSpec::from_yaml).collect::<Result<_, _>>()?
            }
            ("traitors", Value::List(_) | Value::Map(_) | Value::Empty) => {
                let lines = traitor_lines(node)?.join("\n");
                settings.set(key, &lines).map_err(|error| error.at(&node.mark))?;
            }
            ("inputs", Value::List(items)) => {
                let bit = |item: &Node| match &item.value {
                    Value::Text(text) => {
                        number("an input", text, 0..=1_u8).ok().map(|bit| bit.to_string())
                    }
                    _ => None,
                };
                let bits = items.iter().map(bit).collect::<Option<Vec<_>>>();
                let joined =
                    bits.map_or_else(|| yaml::as_json(node, key), |bits| Ok(bits.join(",")))?;
                settings.set(key, &joined).map_err(|error| error.at(&node.mark))?;
            }
            _ => node.scalar(key, |text| settings.set(key, text))?,
        }
        settings.marks.insert(key, node.mark.clone());
    }
    if let (Some(mark), true) =
        (settings.marks.get("program"), settings.marks.contains_key("algorithm"))
    {
        return Err(InputError::new("there is both a program and an algorithm")
            .advise("one of them")
            .at(mark));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    for command in settings.options.commands() {
        (command.folder, command.allowed) = (folder.into(), false);
    }
    for fault in &mut settings.faults.of_file {
        fault.read_files(folder)?;
        settings.file_faults.push(fault.to_string());
    }
    Ok(settings)
}

/// Reads `{2: COMMAND}`, or a list of such mappings or of `2=COMMAND`.
fn traitor_lines(node: &Node) -> Result<Vec<String>, InputError> {
    let text = |node: &Node| node.scalar("a traitor", |text| Ok(text.to_owned()));
    match &node.value {
        Value::Map(entries) => entries
            .iter()
            .map(|(party, command)| Ok(format!("{}={}", text(party)?, text(command)?)))
            .collect(),
        Value::List(items) => {
            Ok(items.iter().map(traitor_lines).collect::<Result<Vec<_>, _>>()?.concat())
        }
        Value::Empty => Ok(Vec::new()),
        Value::Text(_) => Ok(vec![text(node)?]),
    }
}

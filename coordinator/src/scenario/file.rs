//! Scenario files.

use std::path::Path;
use std::sync::Arc;

use qle_formats::Format;

use super::settings::{KEYS, Network, Settings};
use crate::InputError;
use crate::fault::FaultSpec;
use crate::input::yaml::{self, Node, Value};
use crate::input::{excerpt, extension, read_text, switch};
use crate::topology::{Listing, Shape};

pub(super) fn read_scenario(path: &Path) -> Result<Settings, InputError> {
    let (text, mut settings) = (read_text(path)?, Settings::default());
    // A network file in a scenario's place is a scenario of that network.
    if !has_yaml_extension(path) && !is_scenario(&text) {
        settings.network = read_graph(path, &text)?;
        settings.name = path.display().to_string();
        return Ok(settings);
    }
    let root = yaml::parse(&path.display().to_string(), &text)?;
    for (key, node) in fields(&root)? {
        match (key, &node.value) {
            ("format", _) => continue,
            ("topology", Value::List(_) | Value::Map(_)) => {
                settings.network = Network::Listed(Arc::new(Listing::from_yaml(node)?));
                settings.name = path.display().to_string();
            }
            ("topology", _) => {
                let folder = path.parent().unwrap_or(Path::new(""));
                node.scalar(key, |text| settings.set_topology(text, folder))?;
            }
            ("faults", Value::Text(_)) => settings.faults = vec![FaultSpec::from_yaml(node)?],
            ("faults", _) => {
                settings.faults =
                    node.list(key)?.iter().map(FaultSpec::from_yaml).collect::<Result<_, _>>()?
            }
            ("inputs", Value::List(items)) => {
                let bits =
                    items.iter().map(|item| item.scalar("an input", |text| Ok(text.to_owned())));
                let joined = bits.collect::<Result<Vec<_>, _>>()?.join(",");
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
    if let Some(program) = &mut settings.program {
        (program.folder, program.allowed) = (path.parent().unwrap_or(Path::new("")).into(), false);
    }
    Ok(settings)
}

/// The network of a file in any format. That file may not name another.
pub(super) fn read_network(path: &Path) -> Result<Network, InputError> {
    let text = read_text(path)?;
    if !is_scenario(&text) && (!has_yaml_extension(path) || Format::marked(&text).is_some()) {
        return read_graph(path, &text);
    }
    let root = yaml::parse(&path.display().to_string(), &text)?;
    let fields = fields(&root)?;
    let field = |wanted| fields.iter().find(|(key, _)| *key == wanted).map(|(_, node)| *node);
    let missing =
        || root.error("this file has no topology").advise("a key `topology` with a list of links");
    let node = field("topology").ok_or_else(missing)?;
    if let Value::List(_) | Value::Map(_) = node.value {
        let directed =
            field("directed").map(|node| node.scalar("directed", |text| switch("directed", text)));
        return Ok(Network::Listed(Arc::new(
            Listing::from_yaml(node)?.or_directed(directed.transpose()?),
        )));
    }
    let nested = || {
        InputError::new("a topology file cannot name another file")
            .advise("naming that file directly")
    };
    node.scalar("topology", |text| Shape::parse(text).ok_or_else(nested)?).map(Network::Generated)
}

pub(super) fn has_yaml_extension(path: &Path) -> bool {
    matches!(extension(path).as_str(), "yaml" | "yml")
}

/// Whether it begins with a key of a scenario, in YAML or in JSON.
fn is_scenario(text: &str) -> bool {
    let lines = text.lines().map(|line| line.trim_start().trim_start_matches(['{', ' ', '"']));
    let mut content =
        lines.filter(|line| !line.is_empty() && !line.starts_with(['#', '`', '-', '%']));
    let key = content
        .next()
        .and_then(|line| line.split_once(':'))
        .map(|(key, _)| key.trim_end_matches(['"', ' ']).to_ascii_lowercase().replace('_', "-"));
    // Node-link JSON begins with `directed` too.
    let is_node_link = || Format::marked(text) == Some(Format::Json) && text.contains("\"nodes\"");
    key.is_some_and(|key| key == "format" || KEYS.contains(&key.as_str())) && !is_node_link()
}

fn read_graph(path: &Path, text: &str) -> Result<Network, InputError> {
    let graph = qle_formats::read(text, Format::of(text, &extension(path)));
    let graph = graph.map_err(|error| {
        InputError::new(error.cause).at(format!("{}, line {}", path.display(), error.line))
    })?;
    Ok(Network::Read(Arc::new(graph)))
}

fn fields(root: &Node) -> Result<Vec<(&'static str, &Node)>, InputError> {
    let fields = root.fields("a scenario", &[KEYS, &["format"]].concat())?;
    for (key, node) in fields.iter().filter(|(key, _)| *key == "format") {
        node.scalar(key, |text| match text {
            "1" => Ok(()),
            _ => Err(InputError::new(format!("this qle reads format 1, not `{}`", excerpt(text)))
                .advise("a newer qle")),
        })?;
    }
    Ok(fields)
}

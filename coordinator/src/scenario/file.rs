//! Scenario files.

use std::path::Path;
use std::sync::Arc;

use super::settings::{KEYS, Network, Settings};
use crate::InputError;
use crate::fault::FaultSpec;
use crate::input::yaml::{self, Node, Value};
use crate::input::{excerpt, read_text, switch};
use crate::topology::{Listing, Shape};

pub(super) fn read_scenario(path: &Path) -> Result<Settings, InputError> {
    let root = read_yaml(path)?;
    let mut settings = Settings::default();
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
    Ok(settings)
}

/// The network of a scenario file. That file may not name a third one.
pub(super) fn read_network(path: &Path) -> Result<Network, InputError> {
    let root = read_yaml(path)?;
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

fn read_yaml(path: &Path) -> Result<Node, InputError> {
    yaml::parse(&path.display().to_string(), &read_text(path)?)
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

//! The network that a scenario names, before it is built.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use qle_formats::Format;

use crate::InputError;
use crate::input::yaml::{self, Node, Value};
use crate::input::{read_text, switch};
use crate::layout::{fields, has_yaml_extension, is_scenario};
use crate::network_file::NetworkFile;
use crate::topology::{Listing, Shape};

#[derive(Clone, Debug)]
pub enum Network {
    Generated(Shape),
    Listed(Arc<Listing>),
    File(Arc<NetworkFile>),
}

/// Reads the network from a file in any format. That file may not name another file.
pub(crate) fn read_network(path: &Path) -> Result<Network, InputError> {
    let text = read_text(path)?;
    let content = &text;
    if !is_scenario(content) && (!has_yaml_extension(path) || Format::marked(content).is_some()) {
        return Ok(read_graph(path, text));
    }
    network_of_scenario(path, content).or_else(|error| read_neighbours_or(path, text, error))
}

fn network_of_scenario(path: &Path, text: &str) -> Result<Network, InputError> {
    let root = yaml::parse(&path.display().to_string(), text)?;
    let fields = fields(&root)?;
    let field = |wanted| fields.iter().find(|(key, _)| *key == wanted).map(|(_, node)| *node);
    let missing =
        || root.error("this file has no topology").advise("a key `topology` with a list of links");
    let node = field("topology").ok_or_else(missing)?;
    if node.is_nested() {
        let switch =
            |key| field(key).map(|node| node.scalar(key, |text| switch(key, text))).transpose();
        return Ok(Network::Listed(Arc::new(
            Listing::from_yaml(node)?
                .or_directed(switch("directed")?)
                .with_two_way(switch("two-way")? == Some(true))
                .with_places(field("places"))?,
        )));
    }
    let nested = || {
        InputError::new("a topology file cannot name another file")
            .advise("naming that file directly")
    };
    node.scalar("topology", |text| Shape::parse(text).ok_or_else(nested)?).map(Network::Generated)
}

pub(crate) fn read_graph(path: &Path, text: String) -> Network {
    Network::File(Arc::new(NetworkFile::new(path, text)))
}

/// Reads a file that is not a valid scenario as a YAML map from each node to a list of its
/// neighbours. If the file is not such a map, returns `error`, or an error that names another
/// program's format.
pub(crate) fn read_neighbours_or(
    path: &Path,
    text: String,
    error: InputError,
) -> Result<Network, InputError> {
    if let Some(foreign) = qle_formats::foreign::text(&text) {
        return Err(InputError::in_file(path, foreign));
    }
    let root =
        Some(&text).filter(|text| !is_scenario(text)).and_then(|text| yaml::parse("", text).ok());
    let text = root.as_ref().and_then(adjacency_list).ok_or(error)?;
    Ok(Network::File(Arc::new(NetworkFile::of_neighbours(path, text))))
}

/// Writes a map of lists as rows of CSV, if some neighbour is also a key.
fn adjacency_list(root: &Node) -> Option<String> {
    let Value::Map(entries) = &root.value else { return None };
    let quoted =
        |node: &Node| node.scalar("", |name| Ok(format!("\"{}\"", name.replace('"', "\"\"")))).ok();
    let nodes = entries.iter().map(|(node, _)| quoted(node)).collect::<Option<Vec<_>>>()?;
    let known = HashSet::<&String>::from_iter(&nodes);
    let (mut lines, mut has_known_neighbour) = (String::new(), false);
    for (node, (_, list)) in nodes.iter().zip(entries) {
        let others = list.list("").ok()?.iter().map(quoted).collect::<Option<Vec<_>>>()?;
        has_known_neighbour |= others.iter().any(|other| known.contains(other));
        lines += &format!("{node},{}\n", others.join(","));
    }
    has_known_neighbour.then_some(lines)
}

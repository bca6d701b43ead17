//! The network that a scenario names, before it is built.

use std::path::Path;
use std::sync::Arc;

use qle_formats::Format;

use crate::InputError;
use crate::input::yaml::{self, Value};
use crate::input::{extension, read_text, switch};
use crate::keys::{fields, has_yaml_extension, is_scenario};
use crate::topology::{Listing, Shape};

#[derive(Clone, Debug)]
pub enum Network {
    Generated(Shape),
    Listed(Arc<Listing>),
    Read(Arc<qle_formats::Graph>),
}

/// The network of a file in any format. That file may not name another.
pub(crate) fn read_network(path: &Path) -> Result<Network, InputError> {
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
            Listing::from_yaml(node)?
                .or_directed(directed.transpose()?)
                .with_places(field("places"))?,
        )));
    }
    let nested = || {
        InputError::new("a topology file cannot name another file")
            .advise("naming that file directly")
    };
    node.scalar("topology", |text| Shape::parse(text).ok_or_else(nested)?).map(Network::Generated)
}

pub(crate) fn read_graph(path: &Path, text: &str) -> Result<Network, InputError> {
    let graph = qle_formats::read(text, Format::of(text, &extension(path)));
    let graph = graph.map_err(|error| {
        InputError::new(error.cause).at(format!("{}, line {}", path.display(), error.line))
    })?;
    Ok(Network::Read(Arc::new(graph)))
}

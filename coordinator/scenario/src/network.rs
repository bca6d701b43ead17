//! The network that a scenario names, before it is built.

use std::path::Path;
use std::sync::Arc;

use qle_formats::Format;

use crate::InputError;
use crate::input::yaml;
use crate::input::{Text, switch};
use crate::keys::{fields, has_yaml_extension, is_scenario};
use crate::network_file::NetworkFile;
use crate::topology::{Listing, Shape};

#[derive(Clone, Debug)]
pub enum Network {
    Generated(Shape),
    Listed(Arc<Listing>),
    File(Arc<NetworkFile>),
}

/// The network of a file in any format. That file may not name another.
pub(crate) fn read_network(path: &Path) -> Result<Network, InputError> {
    let text = Text::read(path)?;
    let content = &text.content;
    if !is_scenario(content) && (!has_yaml_extension(path) || Format::marked(content).is_some()) {
        return Ok(read_graph(path, text));
    }
    network_of_scenario(path, content).map_err(|error| blame_file(path, &text, error))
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

pub(crate) fn read_graph(path: &Path, text: Text) -> Network {
    Network::File(Arc::new(NetworkFile::new(path, text)))
}

/// The error for a file that is no good scenario, and perhaps another program's.
pub(crate) fn blame_file(path: &Path, text: &Text, error: InputError) -> InputError {
    match qle_formats::foreign::text(&text.content) {
        Some(foreign) => InputError::in_file(path, foreign),
        None => text.explain(error),
    }
}

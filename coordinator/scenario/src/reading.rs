//! The keys that say how a network is to be read.

use qle_formats::{Columns, Format, Hints};

use crate::input::{excerpt, switch};
use crate::network::Network;
use crate::{InputError, Topology};

#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    format: Option<Format>,
    columns: Option<Columns>,
    /// `None` if the user does not say.
    pub directed: Option<bool>,
    pub two_way: bool,
}

impl Reading {
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), InputError> {
        match key {
            "format" => {
                let unknown =
                    || InputError::unknown(key, text, Format::NAMED.iter().map(|(name, _)| *name));
                self.format = Some(Format::named(text).ok_or_else(unknown)?);
            }
            "columns" => {
                let error = InputError::new(format!("the columns cannot be `{}`", excerpt(text)))
                    .advise("two different names or numbers from 1, as in --columns 2,3");
                self.columns = Some(Columns::parse(text).ok_or(error)?);
            }
            "directed" => self.directed = Some(switch(key, text)?),
            _ => self.two_way = switch(key, text)?,
        }
        Ok(())
    }

    pub fn forget(&mut self, key: &str) {
        self.format.take_if(|_| key == "format");
        self.columns.take_if(|_| key == "columns");
    }

    pub fn build(&self, network: &Network, seed: u64) -> Result<Topology, InputError> {
        let (directed, mut two_way) = (self.directed == Some(true), self.two_way);
        let topology = match network {
            Network::Generated(shape) => shape.build(seed),
            Network::Listed(listing) => {
                two_way |= listing.two_way;
                listing.build(directed)?
            }
            Network::File(file) => {
                let (format, columns) = (self.format, self.columns.clone());
                let hints = Hints { format, columns, directed, ..Hints::default() };
                Topology::from_graph(&*file.graph(hints)?, directed)
            }
        };
        let topology = if two_way { topology.two_way() } else { topology };
        let warnings = self.idle_keys(&topology, two_way);
        Ok(topology.with_warnings(warnings))
    }

    /// A warning for each key that has no effect on this network.
    fn idle_keys(&self, topology: &Topology, two_way: bool) -> Vec<String> {
        let source = topology.source();
        let direction = match (self.directed, topology.directed()) {
            (Some(true), _) if two_way => Some("--directed has no effect with --two-way"),
            (Some(true), false) => {
                Some("the network says that its links are two-way, so --directed has no effect")
            }
            (Some(false), true) => Some(
                "the network says that its links are directed, so --directed=off has no effect: try --two-way",
            ),
            _ => None,
        };
        let format = (self.format.is_some() && source.is_none())
            .then_some("--format has no effect on a shape or a list of links");
        let columns = (self.columns.is_some()
            && source.is_none_or(|source| source.columns.is_none()))
        .then_some("--columns has no effect, as the network is no table of links");
        [direction, format, columns].into_iter().flatten().map(String::from).collect()
    }
}

//! The keys that say how a network is to be read.

use qle_formats::{Format, Hints};

use crate::input::{excerpt, switch};
use crate::network::Network;
use crate::{InputError, Topology};

#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    hints: Hints,
    /// The value of the key `directed`, or `None` if the user has not set it.
    pub directed: Option<bool>,
    pub two_way: bool,
}

impl Reading {
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), InputError> {
        match key {
            "directed" => self.directed = Some(switch(key, text)?),
            "two-way" => self.two_way = switch(key, text)?,
            "format" if Format::named(text).is_none() => {
                return Err(InputError::unknown(
                    key,
                    text,
                    Format::NAMED.iter().map(|(name, _)| *name),
                ));
            }
            _ => self.hints.set(key, Some(text)).map_err(|expected| {
                InputError::new(format!("the {key} cannot be `{}`", excerpt(text))).advise(expected)
            })?,
        }
        Ok(())
    }

    /// Clears one of [`Hints::KEYS`].
    pub fn forget(&mut self, key: &str) {
        let _ = self.hints.set(key, None);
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
                Topology::from_graph(&*file.graph(self.hints.clone())?, directed)
                    .map_err(|error| error.at(file.path().display()))?
            }
        };
        let topology = if two_way { topology.two_way()? } else { topology };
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
        let idle = |key| match source {
            None => Some(format!("--{key} has no effect on a shape or a list of links")),
            Some(source) if key != "format" && !source.is_table => {
                Some(format!("--{key} has no effect, as the network is no table"))
            }
            Some(_) => None,
        };
        direction
            .map(String::from)
            .into_iter()
            .chain(self.hints.given().into_iter().filter_map(idle))
            .collect()
    }
}

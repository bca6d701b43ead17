//! A network that was edited in the page.

use qle_scenario::Topology;
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EditedNetwork {
    parties: u32,
    links: Vec<[u32; 2]>,
    #[serde(default)]
    directed: bool,
    labels: Option<Vec<String>>,
}

impl EditedNetwork {
    /// Writes the network as a scenario file has it. A link of the `earlier` network keeps its length.
    pub fn with_lengths_of(&self, earlier: &Topology) -> String {
        let link = |&[from, to]: &[u32; 2]| {
            let is_same = |ends| ends == [from, to] || (!self.directed && ends == [to, from]);
            let index =
                earlier.links().iter().position(|link| is_same([link.from.seat.0, link.to.seat.0]));
            match index.and_then(|index| earlier.own_km(index)) {
                Some(km) => json!({"from": from, "to": to, "km": km}),
                None => json!([from, to]),
            }
        };
        let links = Value::from_iter(self.links.iter().map(link));
        let mut network =
            json!({"parties": self.parties, "links": links, "directed": self.directed});
        if let Some(labels) = &self.labels {
            network["labels"] = json!(labels);
        }
        network.to_string()
    }
}

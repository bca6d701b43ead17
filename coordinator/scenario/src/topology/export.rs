//! Writes a network as text that reads back unchanged.

use std::path::Path;

use qle_formats::{Format, Graph, Node};

use super::{Link, Topology};
use crate::InputError;
use crate::input::{MAX_FILE_BYTES, extension, yaml};

impl Topology {
    /// The network in the format that the file's extension names.
    pub fn to_file_text(&self, path: &Path) -> Result<String, InputError> {
        let extension = extension(path);
        match (extension.as_str(), Format::named(&extension)) {
            ("yaml" | "yml", _) => {
                let cause = "as a scenario, the network would be larger than the limit of 16 MiB";
                let fits = |text: &String| text.len() as u64 <= MAX_FILE_BYTES;
                Some(self.to_yaml()).filter(fits).ok_or_else(|| {
                    InputError::new(cause).advise("the network's own name or file in the scenario")
                })
            }
            (_, Some(Format::Dot)) => Ok(qle_formats::to_dot(&self.to_graph())),
            (_, Some(Format::GraphMl)) => Ok(qle_formats::to_graphml(&self.to_graph())),
            _ => Err(InputError::new(format!(
                "cannot tell which format {} should have",
                path.display()
            ))
            .advise("a name that ends in .yaml, .dot, .gv or .graphml")),
        }
    }

    fn to_graph(&self) -> Graph {
        let node = |seat: usize| Node {
            id: seat.to_string(),
            label: self.labels.get(seat).cloned(),
            position: self.positions.get(seat).copied().flatten(),
            place: self.places.get(seat).copied().flatten(),
        };
        Graph {
            nodes: (0..self.parties()).map(node).collect(),
            edges: self.edges().collect(),
            directed: Some(self.directed),
            ..Graph::default()
        }
    }

    /// Writes the network as a scenario whose only key is `topology`.
    pub fn to_yaml(&self) -> String {
        let mut lines = vec![
            "topology:".into(),
            format!("  parties: {}", self.parties()),
            format!("  directed: {}", self.directed),
        ];
        if !self.labels.is_empty() {
            lines.push("  labels:".into());
            lines.extend(self.labels.iter().map(|label| format!("    - {}", yaml::quoted(label))));
        }
        for (key, pairs) in [("positions", &self.positions), ("places", &self.places)] {
            let pair = |pair: &Option<[f64; 2]>| {
                pair.map_or("    - []".into(), |[x, y]| format!("    - [{x}, {y}]"))
            };
            lines.extend((!pairs.is_empty()).then(|| format!("  {key}:")));
            lines.extend(pairs.iter().map(pair));
        }
        lines.push("  links:".into());
        lines.extend(self.links.iter().enumerate().map(|(index, Link { from, to })| {
            let km = self.own_km(index).map_or(String::new(), |km| format!(", km: {km}"));
            format!(
                "    - {{from: {}, to: {}, from-port: {}, to-port: {}{km}}}",
                from.seat, to.seat, from.port, to.port
            )
        }));
        lines.join("\n") + "\n"
    }
}

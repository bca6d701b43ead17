//! A network as text that reads back the same.

use super::{Link, Topology};
use crate::input::yaml;

impl Topology {
    /// A scenario with the one key `topology`.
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
        lines.push("  links:".into());
        lines.extend(self.links.iter().map(|Link { from, to }| {
            format!(
                "    - {{from: {}, to: {}, from-port: {}, to-port: {}}}",
                from.seat, to.seat, from.port, to.port
            )
        }));
        lines.join("\n") + "\n"
    }
}

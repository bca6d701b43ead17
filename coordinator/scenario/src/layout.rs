//! Recognizes a scenario file, and splits it into its keys.

use std::path::Path;

use qle_formats::Format;

use crate::InputError;
use crate::input::yaml::Node;
use crate::input::{excerpt, extension};
use crate::keys::{KEYS, Key};

pub(crate) fn has_yaml_extension(path: &Path) -> bool {
    matches!(extension(path).as_str(), "yaml" | "yml")
}

/// Whether the text begins with a key of a scenario, in YAML or in JSON.
pub(crate) fn is_scenario(text: &str) -> bool {
    let lines = text.lines().map(|line| line.trim_start().trim_start_matches(['{', ' ', '"']));
    let mut content =
        lines.filter(|line| !line.is_empty() && !line.starts_with(['#', '`', '-', '%']));
    let key = content
        .next()
        .and_then(|line| line.split_once(':'))
        .map(|(key, _)| key.trim_end_matches(['"', ' ']).to_ascii_lowercase().replace('_', "-"));
    // Node-link JSON begins with `directed` too.
    let is_node_link = || Format::marked(text) == Some(Format::Json) && text.contains("\"nodes\"");
    key.is_some_and(|key| Key::named(&key).is_some()) && !is_node_link()
}

/// Whether a value of the key `format` is a version. A number is the version of the scenario's own
/// format, and a name is the format of its network file.
pub(crate) fn is_version(text: &str) -> bool {
    text.trim().starts_with(|c: char| c.is_ascii_digit())
}

pub fn fields(root: &Node) -> Result<Vec<(&'static str, &Node)>, InputError> {
    let fields = root.fields("a scenario", &Vec::from_iter(KEYS.iter().map(|key| key.name)))?;
    for (key, node) in fields.iter().filter(|(key, _)| *key == "format") {
        node.scalar(key, |text| match text {
            _ if text == "1" || !is_version(text) => Ok(()),
            _ => Err(InputError::new(format!("this qle reads format 1, not `{}`", excerpt(text)))
                .advise("a newer qle")),
        })?;
    }
    Ok(fields)
}

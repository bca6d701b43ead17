//! Reads the file of `qle run --patch`, and says which objects each of its patches is for.

use std::path::Path;

use qle_scenario::{InputError, read_text};
use serde_json::Value;

use super::names::{CONTAINER, NAME_LABEL, ROLE_LABEL, RUN_LABEL, role_of};

const MAX_FILE_BYTES: usize = 32 << 10;
const MAX_PATCHES: usize = 16;

/// The kinds of object that a run has, each with the names by which a patch selects them.
const TARGETS: [(&str, &[&str]); 3] = [
    ("Job", &["coordinator", "oracle", "party"]),
    ("Service", &["coordinator"]),
    ("Secret", &["secrets"]),
];

const EXAMPLE: &str = "spec: {template: {spec: {tolerations: [{key: lab, operator: Exists}]}}}";

/// One YAML document, which is a strategic merge patch.
pub struct Patch {
    /// The document as the user wrote it.
    pub text: String,
    /// The file, and the line at which the document begins.
    place: String,
    kind: &'static str,
    /// The one object of that kind that the patch is for. Without a name, it is for all of them.
    name: Option<String>,
}

impl Patch {
    /// Reads every document of a file.
    pub fn read_all(path: &Path) -> Result<Vec<Self>, InputError> {
        let text = read_text(path)?;
        let refused = |cause: String| InputError::new(cause).at(path.display());
        if text.len() > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 10;
            return Err(refused(format!("the file is larger than the limit of {limit} KiB")));
        }
        let mut patches = Vec::new();
        for (line, document) in documents(&text) {
            let place = format!("{}, line {line}", path.display());
            // The blank lines make a parser count the lines as the file does.
            let text = "\n".repeat(line - 1) + &document;
            let value = serde_yaml::from_str(&text).map_err(|error| {
                let cause = qle_text::shortened(&error.to_string(), 300);
                refused(format!("broken YAML: {cause}")).advise(
                    "checking the indentation (spaces, not tabs), and that brackets and quotes are closed",
                )
            })?;
            if value != Value::Null {
                let (kind, name) = target(&value).map_err(|error| error.at(&place))?;
                patches.push(Self { text, place, kind, name });
            }
        }
        match patches.len() {
            0 => Err(refused("the file holds no patch".into()).advise(EXAMPLE)),
            1..=MAX_PATCHES => Ok(patches),
            _ => Err(refused(format!("the file holds more than {MAX_PATCHES} patches"))),
        }
    }

    pub fn selects(&self, object: &Value) -> bool {
        object["kind"] == self.kind && self.name.as_ref().is_none_or(|name| name == role_of(object))
    }

    /// Replaces `object` by its `patched` form, unless the patch has changed something by which
    /// the launcher finds the object.
    pub fn accept(&self, object: &mut Value, mut patched: Value) -> Result<(), InputError> {
        // The name in a patch only selects.
        if let Some(metadata) = patched.get_mut("metadata").and_then(Value::as_object_mut) {
            metadata.insert("name".into(), object["metadata"]["name"].clone());
        }
        let refused = |what: &str| self.error(&format!("it changes {what}, which the run needs"));
        if patched["metadata"]["namespace"] != object["metadata"]["namespace"] {
            return Err(self.error("it sets a namespace").advise("--namespace NAME"));
        }
        for path in ["/metadata/labels", "/spec/template/metadata/labels"] {
            for key in [NAME_LABEL, ROLE_LABEL, RUN_LABEL] {
                let label = |object: &Value| object.pointer(path)?.get(key).cloned();
                if label(&patched) != label(object) {
                    return Err(refused(&format!("the label {key}")).advise("another label"));
                }
            }
        }
        if has_own_container(object) && !has_own_container(&patched) {
            return Err(refused("the list of containers")
                .advise(format!("containers: [{{name: {CONTAINER}, …}}]")));
        }
        *object = patched;
        Ok(())
    }

    /// The error for a patch that cannot be used.
    pub fn error(&self, cause: &str) -> InputError {
        InputError::new(format!("cannot use this patch: {cause}")).at(&self.place).advise(format!(
            "a part of a {}. A pod's settings go under spec.template.spec, and its container is named {CONTAINER}",
            self.kind
        ))
    }
}

/// Splits a file at its `---` lines. Returns each document with the number of its first line.
fn documents(text: &str) -> Vec<(usize, String)> {
    let mut documents = vec![(1, String::new())];
    for (index, line) in text.lines().enumerate() {
        if line.split('#').next().unwrap_or_default().trim_end() == "---" {
            documents.push((index + 2, String::new()));
        } else if let Some((_, document)) = documents.last_mut() {
            *document += &format!("{line}\n");
        }
    }
    documents.retain(|(_, document)| !document.trim().is_empty());
    documents
}

/// The kind and the name of the objects that a patch is for.
fn target(patch: &Value) -> Result<(&'static str, Option<String>), InputError> {
    let Some(keys) = patch.as_object() else {
        return Err(
            InputError::new("a patch must be a map, with the keys of a Job").advise(EXAMPLE)
        );
    };
    let word = |pointer| {
        let value: &Value = patch.pointer(pointer)?;
        Some(value.as_str().map_or_else(|| value.to_string(), String::from))
    };
    let kind = word("/kind").unwrap_or("Job".into());
    let Some((kind, names)) = TARGETS.into_iter().find(|(known, _)| *known == kind) else {
        return Err(InputError::unknown("kind of object", &kind, TARGETS.map(|(kind, _)| kind)));
    };
    let name = word("/metadata/name");
    if let Some(name) = name.as_deref().filter(|name| !names.contains(name)) {
        return Err(InputError::unknown(kind, name, names.iter().copied()));
    }
    let only_selects = |(key, value): (&String, &Value)| match key.as_str() {
        "metadata" => value.as_object().is_some_and(|keys| keys.keys().all(|key| key == "name")),
        key => ["apiVersion", "kind"].contains(&key),
    };
    if keys.iter().all(only_selects) {
        return Err(InputError::new("this patch changes nothing").advise(EXAMPLE));
    }
    Ok((kind, name))
}

fn has_own_container(job: &Value) -> bool {
    let containers = job["spec"]["template"]["spec"]["containers"].as_array();
    containers.into_iter().flatten().any(|container| container["name"] == CONTAINER)
}

//! The files of the page. One of them, `catalogue.js`, is written from the records of the
//! algorithms and the faults.

use std::sync::LazyLock;

use qle_algorithms::ALGORITHMS;
use qle_algorithms::description::Goal;
use qle_proto::fault::FAULTS;
use qle_proto::wire::{OnCrash, OutcomePolicy};
use serde_json::{Value, json};

const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/web.rs"));

/// Returns the name and the text of each file.
pub(super) fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    static CATALOGUE: LazyLock<String> = LazyLock::new(catalogue);
    EMBEDDED.iter().copied().chain([("catalogue.js", CATALOGUE.as_str())])
}

pub(super) fn named(wanted: &str) -> Option<&'static str> {
    all().find(|(name, _)| *name == wanted).map(|(_, text)| text)
}

/// Writes the module that `web/catalogue.d.ts` declares.
fn catalogue() -> String {
    let algorithms = ALGORITHMS.iter().map(|known| {
        let draws = match known.goal {
            Goal::ElectByDrawing { noun, best } => json!({"noun": noun, "best": best}),
            Goal::Elect | Goal::CountInputs => Value::Null,
        };
        json!({
            "name": known.name, "summary": known.summary, "quantum": known.is_quantum,
            "draws": draws, "reelects": known.needs_exact_size.is_none(),
        })
    });
    let faults = FAULTS.iter().map(|known| {
        let button = known.button.as_ref();
        let button =
            button.map(|own| json!({"label": own.label, "values": own.values, "hint": own.hint}));
        // The errors of `teleport` are counted as those of another kind.
        let is_noise = known.kind.acts_on_qubits() && known.kind.name_at_oracle() == known.name;
        let keys = known
            .keys()
            .map(|key| json!({"name": key.name, "value": key.value, "meaning": key.meaning}));
        json!({
            "name": known.name, "noise": is_noise, "button": button, "summary": known.summary,
            "keys": Value::from_iter(keys), "own_keys": known.own_keys.len(),
        })
    });
    let choices = json!({
        "outcomes": Value::from_iter(OutcomePolicy::NAMED.iter().map(|(name, _)| *name)),
        "on_crash": Value::from_iter(OnCrash::NAMED.iter().map(|(name, _)| *name)),
    });
    let exports =
        [("ALGORITHMS", algorithms.collect()), ("FAULTS", faults.collect()), ("CHOICES", choices)];
    exports.map(|(name, value): (_, Value)| format!("export const {name} = {value};\n")).concat()
}

//! Writes a run as a scenario file, with the faults that were added and healed from the page.

use std::collections::BTreeMap;
use std::path::Path;

use qle_report::trace::nanoseconds;
use qle_scenario::fault::Moment;
use qle_scenario::{InputError, Scenario, Settings};
use serde_json::Value;

/// How far the run has come in emulated time.
#[derive(Default)]
pub(super) struct Clock {
    /// The end of the last settled round.
    settled_ns: u64,
    /// The latest time at which any party has done something.
    latest_ns: u64,
}

impl Clock {
    pub fn observe(&mut self, line: &Value) {
        let Some(time) = line["emulated_s"].as_f64().map(nanoseconds) else {
            return;
        };
        self.latest_ns = self.latest_ns.max(time);
        if line["type"] == "settled" {
            self.settled_ns = time;
        }
    }

    pub fn moment(&self, round: u64) -> Moment {
        Moment { round, time_ns: self.settled_ns }
    }

    /// The first whole microsecond at which nothing has happened yet. A crash at that time acts in the
    /// same way in a run that knows of it from the start.
    pub fn next_free_ms(&self) -> f64 {
        (self.latest_ns / 1000 + 1) as f64 / 1e3
    }
}

/// When the page added and healed each fault, by the fault's index.
#[derive(Default)]
pub(super) struct Edits {
    pub added: BTreeMap<usize, Moment>,
    pub healed: BTreeMap<usize, Moment>,
}

impl Edits {
    pub fn scenario_file(
        &self,
        settings: &Settings,
        scenario: &Scenario,
    ) -> Result<String, InputError> {
        let (mut faults, mut comments) = (Vec::new(), Vec::new());
        for (index, fault) in scenario.faults.iter().enumerate() {
            let (added, healed) =
                (self.added.get(&index).copied(), self.healed.get(&index).copied());
            let mut comment = added
                .map_or("from the start".into(), |at| format!("added after round {}", at.round));
            comment.extend(healed.map(|at| format!(", healed after round {}", at.round)));
            if !fault.is_exact_between(added, healed) {
                comment += "; no listed fault does exactly that, so this run may differ";
            }
            faults.push(fault.between(added, healed));
            comments.push(comment);
        }
        let mut settings = settings.clone();
        settings.replace_faults(faults);
        let text = settings.to_commented_yaml(Path::new(""), &comments)?;
        let note = "# Keep this file in the folder in which qle was started, so that it finds its programs.\n";
        Ok(if scenario.program.is_some() { format!("{note}{text}") } else { text })
    }
}

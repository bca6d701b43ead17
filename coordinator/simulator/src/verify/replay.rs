//! Turns what a search has decided in one branch into the faults with which a run repeats it.

use qle_proto::fault::Harm;
use qle_proto::wire::FaultKind;
use qle_scenario::fault::Fault;

use super::choices::Recording;
use super::walker::{Fork, Walker};
use super::{Failure, SearchError};

impl Walker<'_> {
    /// Follows a failing branch again, to remove its crashes, losses, splits and traitors from its
    /// choices and to list them. This is needed because a run draws those from its seed, and `--branch`
    /// only forces the oracle's outcomes.
    pub(super) fn name_faults(&mut self, failure: &mut Failure) -> Result<(), SearchError> {
        let (Some(from), scenario) = (self.origin.clone(), self.scenario) else { return Ok(()) };
        let choices = failure.branch.chars().map(|choice| choice == '1').collect();
        self.chooser().recording = Some(Recording::default());
        self.oracle.list_occurrences();
        let fork = Fork { from, choices, probability: 1.0 };
        let (walk, _) = self.walk(fork, 0.0, &mut Vec::new(), &mut |_| None)?;
        let Recording { decisions, mut faults } =
            self.chooser().recording.take().unwrap_or_default();

        for crash in self.oracle.take_occurrences().iter().filter(|each| each.harm == Harm::Crash) {
            let fault = &scenario.faults[crash.id as usize];
            let spec = fault.as_it_occurred(&scenario.topology, scenario.is_scheduled(), crash);
            faults.extend(spec.map(|spec| spec.to_string()));
        }
        for (&(id, repeat), sides) in &self.chooser().trail.drawn {
            let fault = &scenario.faults[id as usize];
            if fault.wire.split.is_some() && !lists_each_frame(fault) {
                let spec =
                    fault.one_repeat(&scenario.topology, repeat, |seat| sides >> seat.0 & 1 == 1);
                faults.push(spec.to_string());
            }
        }
        let own =
            failure.branch.char_indices().filter(|(at, _)| decisions.binary_search(at).is_err());
        failure.branch = own.map(|(_, choice)| choice).collect();
        failure.faults = Some(faults);
        failure.traitors = walk.parties.traitors.iter().map(|seat| seat.0).collect();
        Ok(())
    }
}

/// Whether the recording already has a fault for each frame that this one has acted on.
fn lists_each_frame(fault: &Fault) -> bool {
    matches!(fault.kind(), FaultKind::Omit | FaultKind::Erase) || fault.samples.is_some()
}

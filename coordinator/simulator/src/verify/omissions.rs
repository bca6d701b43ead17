//! Decides, within one branch, which frames are lost.

use qle_proto::wire::FaultKind;
use qle_proto::{End, Round, Seat};
use qle_quantum_oracle::{Chance, Source};
use qle_scenario::Scenario;
use qle_scenario::fault::Fault;

use super::choices::Chooser;

pub(super) fn faults(scenario: &Scenario) -> impl Iterator<Item = &Fault> {
    scenario.faults.iter().filter(|fault| fault.kind() == FaultKind::Omit)
}

/// Whether the frame that leaves by this out-port, in this round and at this time, is lost. A loss
/// counts as a strike of noise, for `--max-faults`.
pub(super) fn is_lost(
    scenario: &Scenario,
    (from, to): (End, Seat),
    (round, clock): (Round, u64),
    chooser: &mut Chooser,
) -> bool {
    let mut acting = faults(scenario)
        .filter(|fault| fault.scope.covers(from.seat, to) && fault.wire.acts_on(round, clock));
    let source = Source::Noise { seed: 0 };
    let Some(fault) = acting.find(|fault| chooser.decide(source, fault.wire.probability)) else {
        return false;
    };
    chooser.struck(from.seat, Some(from.port), round);
    if fault.wire.probability < 1.0 {
        chooser.record(|| format!("omit:p=1,from={},to={to},round={round}", from.seat));
    }
    true
}

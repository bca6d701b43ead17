//! Writes a fault that was added or healed during a run as one that a scenario can list.

use qle_proto::wire::FaultKind;

use super::{Fault, FaultSpec, Victim};

/// No run reaches this round. A fault that never acted stays in the list, because the random streams of
/// the later faults depend on it.
const NEVER: u64 = 1_000_000_000_000;

/// A point at which a run was paused: after this round, which ended at this emulated time.
#[derive(Clone, Copy)]
pub struct Moment {
    pub round: u64,
    pub time_ns: u64,
}

impl Fault {
    /// Whether [`between`](Self::between) has an exact answer.
    pub fn is_exact_between(&self, added: Option<Moment>, healed: Option<Moment>) -> bool {
        let (lasts, repeats) = (self.wire.ms.is_some(), self.wire.every_ns > 0);
        match self.kind() {
            FaultKind::Pause => !lasts || added.or(healed).is_none(),
            FaultKind::Cut | FaultKind::Crash => !(lasts || repeats) || healed.is_none(),
            _ => true,
        }
    }

    /// Returns the fault that acts as this one has, from when it was `added` until it was `healed`.
    pub fn between(&self, added: Option<Moment>, healed: Option<Moment>) -> FaultSpec {
        let (mut spec, wire) = (self.spec.clone(), &self.wire);
        let ms = |ns: u64| ns as f64 / 1e6;
        if self.timed_crash.is_some() {
            if healed.is_some_and(|at| at.time_ns < wire.from_ns) {
                spec.remove(&["every"]);
                spec.put("time", NEVER);
            }
            return spec;
        }
        let is_by_election =
            self.crash.as_ref().is_some_and(|crash| matches!(crash.victim, Victim::Leader(_)));
        if is_by_election || (added.is_none() && healed.is_none()) {
            return spec;
        }
        // While a run is paused, the parties have applied the gates that come before the next frames.
        let lag = u64::from(wire.is_local_noise());
        let first = added.map_or(1, |at| at.round + 1 + lag).max(wire.first_round);
        let last = healed.map_or(u64::MAX, |at| at.round + lag);
        let is_instant =
            matches!(self.kind(), FaultKind::Cut | FaultKind::Pause | FaultKind::Crash);
        let (mut first, last) = (first, if is_instant { last } else { last.min(wire.last_round) });
        if let Some(at) = healed.filter(|_| wire.ms.is_none()) {
            let until = wire.until_ns.unwrap_or(u64::MAX).min(at.time_ns);
            match self.kind() {
                FaultKind::Cut if wire.every_ns == 0 && until > wire.from_ns => {
                    spec.put("time", format!("{}..{}", ms(wire.from_ns), ms(until)));
                }
                // No emulated time has passed while the run waited.
                FaultKind::Cut | FaultKind::Pause => first = NEVER,
                _ => {}
            }
        }
        if self.crash.is_some() && added.is_some_and(|at| at.round + 1 == first) {
            spec.put("late", "on");
        }
        spec.remove(&["round", "rounds"]);
        match last {
            _ if first > last => spec.put("round", NEVER),
            _ if is_instant => spec.put("round", first),
            u64::MAX => spec.put("rounds", format!("{first}..")),
            _ => spec.put("rounds", format!("{first}..{last}")),
        }
        spec
    }
}

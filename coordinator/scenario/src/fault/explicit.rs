//! Writes what a random fault has done in one run as faults that leave nothing to chance.

use std::collections::BTreeSet;

use qle_proto::Seat;
use qle_proto::fault::{Harm, Occurrence, likeliest_operator};
use qle_proto::wire::{self, FaultKind, QubitError};

use super::check::{error_name, nanoseconds};
use super::{Fault, FaultSpec, MAX_FAULTS, Reach, Victim};
use crate::Topology;

/// The faults that stand for a random one.
pub struct Explicit {
    /// The part that is not random, such as the least value of a delay.
    pub remainder: Option<FaultSpec>,
    pub events: Vec<FaultSpec>,
}

impl Fault {
    /// Returns the faults that act as this one has in a run, or `None` if it is explicit already. The run
    /// has had these `occurrences` of all faults, and has ended at `end_ns`.
    pub fn explicit(
        &self,
        topology: &Topology,
        is_scheduled: bool,
        occurrences: &[Occurrence],
        end_ns: u64,
    ) -> Option<Explicit> {
        if self.is_random() {
            let mut own =
                Vec::from_iter(occurrences.iter().filter(|each| each.id == self.wire.id).copied());
            // Each lost attempt of a frame is a delay of its own.
            own.dedup_by(|next, first| match (&mut first.harm, next.harm) {
                (Harm::Delay(sum), Harm::Delay(more))
                    if (first.seat, first.port, first.nth) == (next.seat, next.port, next.nth) =>
                {
                    *sum = sum.saturating_add(more);
                    true
                }
                _ => false,
            });
            own.sort_by_key(|each| (each.clock_ns, each.round, each.seat));
            let events =
                own.iter().filter_map(|each| self.as_it_occurred(topology, is_scheduled, each));
            return Some(Explicit { remainder: self.remainder(), events: events.collect() });
        } else if self.is_explicit() {
            return None;
        }
        let repeats = (0..=self.wire.repeat_at(end_ns)).take(MAX_FAULTS + 1).map(|repeat| {
            let is_apart = |seat| {
                self.wire.split.is_some_and(|split| split.separates(repeat, [Seat(0), seat]))
            };
            self.one_repeat(topology, repeat, is_apart)
        });
        Some(Explicit { remainder: None, events: repeats.collect() })
    }

    /// Returns one repeat of a fault on links. For a random split, `is_apart` says whether a party is on
    /// the other side than seat 0.
    pub fn one_repeat(
        &self,
        topology: &Topology,
        repeat: u64,
        is_apart: impl Fn(Seat) -> bool,
    ) -> FaultSpec {
        let mut spec = self.spec.clone();
        spec.remove(&["every", "name"]);
        if let wire::Fault { from_ns, until_ns: Some(until), .. } = self.wire.repeat(repeat) {
            spec.put("time", format!("{}..{}", milliseconds(from_ns), milliseconds(until)));
        }
        if self.wire.split.is_some() {
            let (far, near): (BTreeSet<_>, BTreeSet<_>) =
                topology.seats().partition(|&seat| is_apart(seat));
            spec.put("side", seat_list(topology, if far.len() < near.len() { far } else { near }));
        }
        spec
    }

    /// Returns the fault that does exactly what this one has done once, if that was anything.
    pub fn as_it_occurred(
        &self,
        topology: &Topology,
        is_scheduled: bool,
        occurrence: &Occurrence,
    ) -> Option<FaultSpec> {
        let &Occurrence { seat, port, round, nth, harm, .. } = occurrence;
        let mut spec = match harm {
            Harm::Crash => return Some(self.crash_as_it_occurred(topology, occurrence)),
            Harm::Delay(ns) => {
                let extra = ns.checked_sub(self.least_delay_ns()).filter(|&extra| extra > 0)?;
                FaultSpec::with(FaultKind::Delay, "ms", milliseconds(extra))
            }
            Harm::Loss | Harm::Misreading => self.certain(None),
            Harm::Erasure(place) => self.certain(Some(("qubit", (place + 1).to_string()))),
            Harm::Flip(bit) => self.certain(Some(("bit", bit.to_string()))),
            Harm::Operator(index) => self.operator(index),
            Harm::Error(QubitError::X) if port.is_some() => {
                FaultSpec::with(FaultKind::BitFlip, "p", 1)
            }
            Harm::Error(QubitError::Y) if port.is_some() => {
                FaultSpec::with(FaultKind::Pauli, "y", 1)
            }
            Harm::Error(QubitError::Z) if port.is_some() => {
                FaultSpec::with(FaultKind::PhaseFlip, "p", 1)
            }
            Harm::Error(error) if self.kind() == FaultKind::Decay => {
                FaultSpec::with(FaultKind::Decay, "error", error_name(error))
            }
            Harm::Error(error) => self.certain(Some(("error", error_name(error).into()))),
        };
        match port {
            Some(port) => {
                spec.put("from", topology.seat_word(seat));
                spec.put(
                    "to",
                    topology.seat_word(topology.out_ports(seat).get(port.index())?.peer.seat),
                );
            }
            None => spec.put("party", topology.seat_word(seat)),
        }
        // Where every round has a frame, the round is the more familiar name for it.
        if is_scheduled || spec.kind.acts_on_qubits() {
            spec.put("nth", nth);
        } else {
            spec.put("round", round);
        }
        Some(spec)
    }

    /// Whether the fault leaves nothing to chance, and does not repeat.
    pub fn is_explicit(&self) -> bool {
        !self.is_random() && self.wire.every_ns == 0 && self.wire.split.is_none()
    }

    /// Whether the seed decides what the fault does, apart from its sides.
    fn is_random(&self) -> bool {
        let wire = &self.wire;
        match self.kind() {
            FaultKind::Crash => match (&self.crash, self.timed_crash) {
                (Some(crash), _) => crash.victim != Victim::Named || crash.reach == Reach::Partial,
                (_, Some(crash)) => {
                    crash.victim() != wire::Victim::Seat
                        || wire.until_ns.is_some()
                        || wire.every_ns > 0
                }
                _ => false,
            },
            FaultKind::Bandwidth | FaultKind::QubitRate | FaultKind::Cut | FaultKind::Pause => {
                false
            }
            FaultKind::Delay => !self.is_certain(),
            FaultKind::Teleport => self.spec.get("fidelity").is_some(),
            FaultKind::Pauli => wire.x.max(wire.y).max(wire.z) < 1.0,
            FaultKind::Channel | FaultKind::Tamper if wire.index.is_none() => true,
            FaultKind::Depolarize
            | FaultKind::GateNoise
            | FaultKind::QubitLoss
            | FaultKind::Decay
                if wire.error.is_none() =>
            {
                true
            }
            _ => {
                wire.probability < 1.0
                    || wire.probability_of_one.is_some()
                    || self.by_link.is_some()
            }
        }
    }

    fn remainder(&self) -> Option<FaultSpec> {
        let mut spec = self.spec.clone();
        match self.kind() {
            FaultKind::Teleport => spec.remove(&["fidelity"]),
            FaultKind::Delay if self.least_delay_ns() > 0 => {
                spec.remove(&["jitter", "samples", "column", "scale"]);
                spec.samples = None;
                spec.put("ms", milliseconds(self.least_delay_ns()));
            }
            // A state also changes by the errors that do not occur.
            FaultKind::Decay => spec.put("error", error_name(QubitError::None)),
            FaultKind::Channel => spec.put("operator", likeliest_operator(&self.operators) + 1),
            _ => return None,
        }
        Some(spec)
    }

    fn least_delay_ns(&self) -> u64 {
        let sample = self.samples.as_ref().and_then(|all| all.iter().copied().reduce(f64::min));
        nanoseconds(self.wire.ms.unwrap_or(0.0) - self.wire.jitter_ms + sample.unwrap_or(0.0))
    }

    /// This kind of fault with probability 1, and perhaps one more key.
    fn certain(&self, detail: Option<(&'static str, String)>) -> FaultSpec {
        let mut spec = FaultSpec::with(self.kind(), "p", 1);
        spec.values.extend(detail);
        spec
    }

    /// This channel's operator at `index`, with no limit on its place or time.
    fn operator(&self, index: u64) -> FaultSpec {
        let mut spec = self.spec.clone();
        spec.values.retain(|(key, _)| ["kraus", "where"].contains(key));
        spec.put("operator", index + 1);
        spec
    }

    fn crash_as_it_occurred(
        &self,
        topology: &Topology,
        &Occurrence { seat, round, clock_ns, .. }: &Occurrence,
    ) -> FaultSpec {
        let mut spec = FaultSpec::with(FaultKind::Crash, "party", topology.seat_word(seat));
        let Some(crash) = self.crash_of(topology, seat) else {
            spec.put("time", milliseconds(clock_ns));
            spec.values.extend(self.spec.get("restart").map(|ms| ("restart", ms.into())));
            return spec;
        };
        spec.put("round", round);
        let wires = (1..).zip(topology.out_ports(seat));
        let reached = wires.filter(|(port, _)| crash.reached_ports.contains(port));
        let reached = seat_list(topology, reached.map(|(_, wire)| wire.peer.seat));
        spec.values.extend((!reached.is_empty()).then_some(("reaches", reached)));
        spec
    }
}

impl FaultSpec {
    fn with(kind: FaultKind, key: &'static str, value: impl ToString) -> Self {
        Self { values: vec![(key, value.to_string())], ..Self::blank(kind) }
    }
}

fn seat_list(topology: &Topology, seats: impl IntoIterator<Item = Seat>) -> String {
    Vec::from_iter(seats.into_iter().map(|seat| topology.seat_word(seat))).join("+")
}

fn milliseconds(ns: u64) -> f64 {
    ns as f64 / 1e6
}

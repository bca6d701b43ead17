//! Applies noise between the operations, and counts the errors.

use std::collections::BTreeMap;

use qle_proto::fault::{Harm, Occurrence};
use qle_proto::ops::Handle;
use qle_proto::wire::{self, FaultKind, event};
use qle_proto::{End, Port, Round, Seat};
use smallvec::SmallVec;

use super::Oracle;
use crate::channel::Channel;
use crate::error::Stop;
use crate::noise;
use crate::random::{Forced, RandomSource};
use crate::state::{QubitId, State};

/// Where noise can meet a party's qubit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Site {
    Link(Port),
    Gate,
    Readout,
    /// Before a gate, a measurement, a probe or a transfer.
    Use,
}

/// How many qubits have passed each site.
pub(super) type Passages = BTreeMap<(Seat, Site), u64>;

/// One qubit's passage of a site. `nth` is 0 if the passages are not counted.
#[derive(Clone, Copy)]
struct Passage {
    seat: Seat,
    round: Round,
    site: Site,
    nth: u64,
}

impl Site {
    /// Whether a fault that acts at a party belongs to this site, apart from a gradual decay.
    fn has(self, fault: &wire::Fault) -> bool {
        match self {
            Self::Link(_) => false,
            Self::Gate => fault.kind() == FaultKind::GateNoise || fault.after_gates,
            Self::Readout => fault.kind() == FaultKind::Readout,
            Self::Use => fault.kind() == FaultKind::Decay && fault.nth.is_some(),
        }
    }
}

impl<C: RandomSource> Oracle<C> {
    pub fn set_noise(&mut self, noise: Vec<wire::Noise>) {
        let faults = || noise.iter().filter_map(|noise| noise.fault);
        self.has_local_noise = faults().any(|fault| fault.is_local_noise());
        if faults().any(|fault| fault.nth.is_some()) {
            self.passages.get_or_insert_default();
        }
        let channel = |noise: &wire::Noise| Some((noise.fault?.id, Channel::new(&noise.kraus)?));
        self.channels = noise.iter().filter_map(channel).collect();
        self.decay.set_noise(&noise);
        self.noise = noise;
    }

    /// Makes the oracle list each error and each crash from now on.
    pub fn list_occurrences(&mut self) {
        self.passages.get_or_insert_default();
        self.occurrences = Some(Vec::new());
    }

    /// Takes that list, and ends it.
    pub fn take_occurrences(&mut self) -> Vec<Occurrence> {
        self.occurrences.take().unwrap_or_default()
    }

    /// Applies the decay that a qubit has accumulated, before it is used.
    pub(super) fn age(&mut self, seat: Seat, round: Round, handle: Handle) -> Result<(), Stop> {
        let passage = self.pass(seat, round, Site::Use, 1);
        self.apply_due_decay(passage, handle)?;
        self.disturb(passage, &[handle])
    }

    pub(super) fn disturb_after_gate(
        &mut self,
        seat: Seat,
        round: Round,
        handles: &[Handle],
    ) -> Result<(), Stop> {
        let first = self.pass(seat, round, Site::Gate, handles.len());
        self.disturb(first, handles)
    }

    /// Applies readout errors to `bits`. The state has already collapsed to the true results.
    pub(super) fn misread(&mut self, seat: Seat, round: Round, bits: &mut [bool]) {
        let first = self.pass(seat, round, Site::Readout, bits.len());
        for fault in self.local_faults(first) {
            for (nth, bit) in (first.nth..).zip(bits.iter_mut()) {
                let rate = fault.probability_of_one.filter(|_| *bit).unwrap_or(fault.probability);
                if self.meets(&fault, nth) && noise::happens(&fault, rate, &mut self.random) {
                    *bit = !*bit;
                    self.count_error(fault.id, Passage { nth, ..first }, Harm::Misreading);
                }
            }
        }
    }

    /// Puts a qubit on its link, and applies the link's noise.
    #[inline(never)]
    pub(super) fn put_on_link(
        &mut self,
        from: End,
        handle: Handle,
        round: Round,
    ) -> Result<(), Stop> {
        let (clock, ends) =
            (self.clock(from.seat), (from, self.custody.receiver(from).unwrap_or(from.seat)));
        let passage = self.pass(from.seat, round, Site::Link(from.port), 1);
        let acts = |(index, noise)| {
            noise::at(noise, ends, (round, passage.nth), clock, &mut self.random).map(|_| index)
        };
        let acting: SmallVec<[usize; 4]> = self.noise.iter().enumerate().filter_map(acts).collect();
        if self.has_local_noise {
            let usage = self.pass(from.seat, round, Site::Use, 1);
            // A reset does not commute with a flip, so the earlier decay must be applied first.
            if !acting.is_empty() {
                self.apply_due_decay(usage, handle)?;
            }
            self.disturb(usage, &[handle])?;
        }
        let qubit = self.custody.send(from, handle, round)?;
        let mut fired = SmallVec::<[_; 1]>::new();
        for fault in acting.into_iter().filter_map(|index| self.noise[index].fault.as_ref()) {
            self.report.faults.entry(fault.id).or_default();
            if let Some(harm) =
                inject(fault, &self.channels, qubit, &mut self.state, &mut self.random)?
            {
                self.decay.reset_age(from.seat, *qubit);
                fired.push((fault.id, harm));
            }
        }
        self.decay.depart(from.seat, *qubit);
        for (id, harm) in fired {
            self.count_error(id, passage, harm);
        }
        Ok(())
    }

    /// Notes that gate and readout noise have spared a classical draw. That counts as their chance
    /// to act, so that a user can show that such noise leaves a program's coins alone.
    pub(super) fn spare_draw(&mut self, seat: Seat, round: Round) {
        for site in [Site::Gate, Site::Readout] {
            for fault in self.local_faults(Passage { seat, round, site, nth: 0 }) {
                self.meets(&fault, 0);
            }
        }
    }

    /// Counts that this many qubits pass a site, and returns the passage of the first.
    fn pass(&mut self, seat: Seat, round: Round, site: Site, qubits: usize) -> Passage {
        let nth = self.passages.as_mut().map_or(0, |passages| {
            let passed = passages.entry((seat, site)).or_default();
            std::mem::replace(passed, *passed + qubits as u64) + 1
        });
        Passage { seat, round, site, nth }
    }

    fn apply_due_decay(&mut self, passage: Passage, handle: Handle) -> Result<(), Stop> {
        let mut qubit = self.custody.held(passage.seat, handle)?;
        while let Some((fault, ms)) = self.decay.take_due(passage.seat, qubit) {
            self.report.faults.entry(fault.id).or_default();
            let error = match fault.error {
                Some(_) => {
                    noise::decay(&fault, ms, &mut qubit, &mut self.state, &mut Forced(false))
                }
                None => noise::decay(&fault, ms, &mut qubit, &mut self.state, &mut self.random),
            };
            if let Some(error) = error? {
                self.replace(passage.seat, handle, qubit)?;
                self.count_error(fault.id, passage, Harm::Error(error));
            }
        }
        Ok(())
    }

    /// Applies a site's faults to qubits that a party holds. `first` is the first qubit's passage.
    fn disturb(&mut self, first: Passage, handles: &[Handle]) -> Result<(), Stop> {
        for fault in self.local_faults(first) {
            for (nth, &handle) in (first.nth..).zip(handles) {
                let mut qubit = self.custody.held(first.seat, handle)?;
                if self.meets(&fault, nth)
                    && let Some(harm) = inject(
                        &fault,
                        &self.channels,
                        &mut qubit,
                        &mut self.state,
                        &mut self.random,
                    )?
                {
                    self.replace(first.seat, handle, qubit)?;
                    self.count_error(fault.id, Passage { nth, ..first }, harm);
                }
            }
        }
        Ok(())
    }

    /// Makes a handle name `qubit`, which a reset may have put in place of the earlier one.
    fn replace(&mut self, seat: Seat, handle: Handle, qubit: QubitId) -> Result<(), Stop> {
        self.decay.rename(self.custody.take(seat, handle)?, qubit);
        self.custody.give(seat, handle, qubit)
    }

    fn local_faults(
        &self,
        Passage { seat, round, site, .. }: Passage,
    ) -> SmallVec<[wire::Fault; 1]> {
        let faults = self.noise.iter().filter_map(|noise| noise::at_party(noise, seat, round));
        faults.filter(|fault| site.has(fault)).copied().collect()
    }

    /// Returns whether a fault has the chance to act on the `nth` qubit, and notes it if so.
    fn meets(&mut self, fault: &wire::Fault, nth: u64) -> bool {
        let has_chance = fault.nth.is_none_or(|own| own == nth);
        if has_chance {
            self.report.faults.entry(fault.id).or_default();
        }
        has_chance
    }

    /// Counts and records an error.
    fn count_error(&mut self, id: u32, Passage { seat, round, site, nth }: Passage, harm: Harm) {
        let port = if let Site::Link(port) = site { Some(port) } else { None };
        self.random.note_error(seat, port, round);
        if let Some(Port(port)) = port {
            let all = &mut self.report.port_strikes;
            let place = *self.error_places.entry((seat, port, id)).or_insert_with(|| {
                all.push(wire::PortStrikes {
                    from: Some(wire::LinkEnd { seat: seat.0, port }),
                    id,
                    count: 0,
                });
                all.len() - 1
            });
            all[place].count += 1;
        }
        self.count_occurrence(Occurrence {
            id,
            seat,
            port,
            round,
            clock_ns: self.clock(seat),
            nth,
            harm,
        });
    }

    pub(super) fn count_occurrence(&mut self, occurrence: Occurrence) {
        let Occurrence { id, seat, port, round, .. } = occurrence;
        *self.report.faults.entry(id).or_default() += 1;
        if let Some(occurrences) = &mut self.occurrences {
            occurrences.push(occurrence);
        }
        let link = port.map_or(0, |port| port.0);
        self.recorder.record(seat, round, || event::Kind::Fault(wire::FaultStruck { id, link }));
    }
}

fn inject(
    fault: &wire::Fault,
    channels: &BTreeMap<u32, Channel>,
    qubit: &mut QubitId,
    state: &mut State,
    random: &mut impl RandomSource,
) -> Result<Option<Harm>, Stop> {
    match channels.get(&fault.id) {
        Some(channel) => channel.apply(fault, *qubit, state, random),
        None => noise::inject(fault, qubit, state, random),
    }
}

//! Who holds which qubit, and which qubits are on a link.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use qle_proto::ops::Handle;
use qle_proto::{End, Port, Round, Seat, wire};
use smallvec::{SmallVec, smallvec};

use crate::error::{Refusal, Stop};
use crate::limit::Limit;
use crate::probes::Probes;
use crate::state::QubitId;

const HANDLE_LIMIT: Handle = 1 << 24;

#[derive(Clone)]
struct Holder {
    by_handle: Vec<Option<QubitId>>,
    /// Where each out-port leads.
    out_ports: Rc<[End]>,
    /// For each in-port, the qubits in transit, with the round in which they were sent.
    in_ports: SmallVec<[VecDeque<(Round, QubitId)>; 2]>,
    halted: bool,
    crashed: bool,
}

#[derive(Clone)]
pub(crate) struct Custody {
    holders: Vec<Holder>,
    pub probes: Probes,
    /// How many more handles the tables may make room for.
    spare_handles: usize,
}

impl Custody {
    /// Creates empty handle tables, which may grow to `limit` bytes in total.
    pub fn new(seats: &[wire::OracleSeat], limit: usize) -> Self {
        let end = |end: &wire::LinkEnd| End { seat: Seat(end.seat), port: Port(end.port) };
        let holder = |seat: &wire::OracleSeat| Holder {
            by_handle: Vec::new(),
            out_ports: seat.out_ports.iter().map(end).collect(),
            // A party has at most one link from each other party.
            in_ports: smallvec![VecDeque::new(); seats.len().min(seat.in_ports as usize)],
            halted: false,
            crashed: false,
        };
        let spare_handles = limit / size_of::<Option<QubitId>>();
        Self {
            holders: seats.iter().map(holder).collect(),
            probes: Probes::default(),
            spare_handles,
        }
    }

    /// Returns every qubit with its holder. A qubit on a link counts as its receiver's. A probed
    /// qubit counts as belonging to the party that probed it.
    pub fn all(&self) -> impl Iterator<Item = (Seat, QubitId)> {
        let held = self.holders.iter().enumerate().flat_map(|(index, holder)| {
            let arriving = holder.in_ports.iter().flatten().map(|(_, qubit)| qubit);
            holder
                .by_handle
                .iter()
                .flatten()
                .chain(arriving)
                .map(move |&qubit| (Seat::from_index(index), qubit))
        });
        held.chain(self.probes.qubits())
    }

    /// Returns a copy in which each qubit has a new id, and no table has unused slots at its end.
    pub fn renamed(&self, mut rename: impl FnMut(QubitId) -> QubitId) -> Self {
        let mut spare_handles = self.spare_handles;
        let holder = |holder: &Holder| {
            let used =
                holder.by_handle.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
            spare_handles += holder.by_handle.len() - used;
            let by_handle = holder.by_handle[..used].iter().map(|slot| slot.map(&mut rename));
            let by_handle = by_handle.collect();
            let mut in_ports = SmallVec::<[VecDeque<_>; 2]>::new();
            in_ports.resize_with(holder.in_ports.len(), VecDeque::new);
            for (copy, arrivals) in in_ports.iter_mut().zip(&holder.in_ports) {
                if !arrivals.is_empty() {
                    copy.extend(arrivals.iter().map(|&(round, qubit)| (round, rename(qubit))));
                }
            }
            Holder { by_handle, in_ports, out_ports: holder.out_ports.clone(), ..*holder }
        };
        let holders = self.holders.iter().map(holder).collect();
        Self { holders, probes: self.probes.renamed(rename), spare_handles }
    }

    /// The size of a copy in bytes, including the allocator's overhead.
    pub fn bytes(&self) -> usize {
        let holder = |holder: &Holder| {
            let arrivals = holder.in_ports.iter().map(|arrivals| 48 + 16 * arrivals.len());
            size_of::<Holder>() + 48 + 8 * holder.by_handle.len() + arrivals.sum::<usize>()
        };
        self.holders.iter().map(holder).sum::<usize>() + self.probes.bytes()
    }

    /// Hashes where the parties' qubits are. Returns the qubits in the order hashed, each with its
    /// holder unless the qubit is on a link.
    pub fn fingerprint(&self, hasher: &mut impl Hasher) -> Vec<(Option<Seat>, QubitId)> {
        let mut qubits = Vec::new();
        for (index, holder) in self.holders.iter().enumerate() {
            for (handle, qubit) in (0..HANDLE_LIMIT).zip(&holder.by_handle) {
                if let Some(qubit) = *qubit {
                    handle.hash(hasher);
                    qubits.push((Some(Seat::from_index(index)), qubit));
                }
            }
            (HANDLE_LIMIT + u32::from(holder.halted) + u32::from(holder.crashed)).hash(hasher);
            for arrivals in &holder.in_ports {
                (arrivals.len() as u32).hash(hasher);
                for &(round, qubit) in arrivals {
                    round.hash(hasher);
                    qubits.push((None, qubit));
                }
            }
        }
        qubits
    }

    #[inline]
    pub fn held(&self, seat: Seat, handle: Handle) -> Result<QubitId, Refusal> {
        let slot = self.holders[seat.index()].by_handle.get(handle as usize);
        slot.copied().flatten().ok_or(Refusal::NotHeld(handle))
    }

    #[inline(always)]
    pub fn give(&mut self, seat: Seat, handle: Handle, qubit: QubitId) -> Result<(), Stop> {
        if handle >= HANDLE_LIMIT {
            return Err(Refusal::HandleTooLarge(handle).into());
        }
        let table = &mut self.holders[seat.index()].by_handle;
        if let missing @ 1.. = (handle as usize + 1).saturating_sub(table.len()) {
            self.spare_handles = self.spare_handles.checked_sub(missing).ok_or(Limit::Handles)?;
            table.resize(handle as usize + 1, None);
        }
        match table[handle as usize].replace(qubit) {
            Some(_) => Err(Refusal::HandleTaken(handle).into()),
            None => Ok(()),
        }
    }

    #[inline]
    pub fn take(&mut self, seat: Seat, handle: Handle) -> Result<QubitId, Refusal> {
        let slot = self.holders[seat.index()].by_handle.get_mut(handle as usize);
        slot.and_then(Option::take).ok_or(Refusal::NotHeld(handle))
    }

    /// The party that an out-port leads to.
    pub fn receiver(&self, from: End) -> Option<Seat> {
        Some(self.holders[from.seat.index()].out_ports.get(from.port.index())?.seat)
    }

    /// Takes the qubits in transit to this party, if the party has halted. Returns each qubit with
    /// its in-port.
    pub fn take_lost(&mut self, seat: Seat) -> Vec<(Port, QubitId)> {
        let holder = self.holders.get_mut(seat.index()).filter(|holder| holder.halted);
        let in_ports = holder.into_iter().flat_map(|holder| &mut holder.in_ports).enumerate();
        let lost = in_ports.flat_map(|(index, arrivals)| {
            arrivals.drain(..).map(move |(_, qubit)| (Port::from_index(index), qubit))
        });
        lost.collect()
    }

    pub fn mark_crashed(&mut self, seat: Seat) {
        self.holders[seat.index()].crashed = true;
    }

    pub fn has_crashes(&self) -> bool {
        self.holders.iter().any(|holder| holder.crashed)
    }

    /// Whether the party at either end of this in-port's link has crashed.
    pub fn is_severed(&self, at: End) -> bool {
        let mut crashed = self.holders.iter().enumerate().filter(|(_, holder)| holder.crashed);
        crashed.any(|(index, holder)| index == at.seat.index() || holder.out_ports.contains(&at))
    }

    /// Marks the party as halted, and returns all the qubits that it still holds.
    pub fn halt(&mut self, seat: Seat) -> impl Iterator<Item = QubitId> + use<> {
        self.holders[seat.index()].halted = true;
        self.take_held(seat)
    }

    /// Takes all the qubits that a party holds.
    pub fn take_held(&mut self, seat: Seat) -> impl Iterator<Item = QubitId> + use<> {
        self.spare_handles += self.holders[seat.index()].by_handle.len();
        std::mem::take(&mut self.holders[seat.index()].by_handle).into_iter().flatten()
    }

    /// Moves a qubit onto a link, and returns its slot there.
    #[inline(always)]
    pub fn send(
        &mut self,
        from: End,
        handle: Handle,
        round: Round,
    ) -> Result<&mut QubitId, Refusal> {
        let out_ports = &self.holders[from.seat.index()].out_ports;
        let Some(&to) = out_ports.get(from.port.index()) else {
            let ports = out_ports.len();
            return Err(Refusal::NoSuchPort { direction: "out", port: from.port, ports });
        };
        let qubit = self.take(from.seat, handle)?;
        let arrivals = self.arrivals(to)?;
        let place = arrivals.len();
        arrivals.push_back((round, qubit));
        Ok(&mut arrivals[place].1)
    }

    /// Takes the oldest qubit at an in-port off its link, if it was sent before `round`.
    #[inline(always)]
    pub fn take_arrival(&mut self, at: End, round: Round) -> Result<Option<QubitId>, Refusal> {
        let arrivals = self.arrivals(at)?;
        let has_arrived = arrivals.front().is_some_and(|&(sent, _)| sent < round);
        Ok(if has_arrived { arrivals.pop_front().map(|(_, qubit)| qubit) } else { None })
    }

    /// The last qubit that has left by this out-port, if it left in `round`.
    pub fn last_sent(&self, from: End, round: Round) -> Option<QubitId> {
        let to = self.holders[from.seat.index()].out_ports.get(from.port.index())?;
        let &(sent, qubit) =
            self.holders.get(to.seat.index())?.in_ports.get(to.port.index())?.back()?;
        (sent == round).then_some(qubit)
    }

    /// Takes the qubits that were sent to an in-port in `round` off their link. No later round may
    /// have begun.
    pub fn take_sent_in(&mut self, at: End, round: Round) -> Result<Vec<QubitId>, Refusal> {
        let arrivals = self.arrivals(at)?;
        let earlier = arrivals.partition_point(|&(sent, _)| sent < round);
        Ok(arrivals.drain(earlier..).map(|(_, qubit)| qubit).collect())
    }

    pub fn in_ports(&self, seat: Seat) -> impl Iterator<Item = End> + use<> {
        let ports = 0..self.holders[seat.index()].in_ports.len();
        ports.map(move |index| End { seat, port: Port::from_index(index) })
    }

    pub fn check_in_port(&mut self, at: End) -> Result<(), Refusal> {
        self.arrivals(at).map(drop)
    }

    #[inline]
    fn arrivals(&mut self, at: End) -> Result<&mut VecDeque<(Round, QubitId)>, Refusal> {
        let in_ports =
            self.holders.get_mut(at.seat.index()).map_or(&mut [][..], |h| &mut h.in_ports);
        let ports = in_ports.len();
        let missing = || Refusal::NoSuchPort { direction: "in", port: at.port, ports };
        in_ports.get_mut(at.port.index()).ok_or_else(missing)
    }
}

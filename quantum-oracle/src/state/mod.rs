//! The global state, as a product of independent groups of qubits.
//!
//! A qubit in `|0⟩` or `|1⟩` belongs to no group. A gate merges the groups that it touches, and a
//! qubit leaves its group when it is back in a basis state.

mod chooser;
mod columns;
mod density;
mod diagrams;
mod fingerprint;
mod form;
mod listed;
mod paths;
mod rounding;
mod short;
mod snapshot;
mod stabilizer;
mod symbolic;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use slab::Slab;
use smallvec::SmallVec;

pub use self::chooser::Forms;
use self::chooser::{Chooser, GateClass};
use self::form::Form;
use self::listed::Listed;
pub(crate) use self::paths::{Change, Origin};
pub(crate) use self::rounding::Cancellation;
use crate::activity::{Activity, Size};
use crate::gate::Gate;
use crate::limit::Limit;
use crate::random::{Odds, RandomSource, Source};

/// The memory that a qubit needs outside its group's form: in the state, in its holder's table, and
/// in the party.
const BYTES_PER_QUBIT: usize = 64;

/// The oracle's name for a qubit. No party sees one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct QubitId(u32);

impl QubitId {
    /// The id of the qubit at this index in a copy of the state.
    pub fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// The id as an index. Indices are small, and are reused once a qubit is gone.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
enum Place {
    Classical(bool),
    Member { group: u32, column: u32 },
}

struct Group {
    /// The qubit in each column.
    qubits: Vec<QubitId>,
    form: Form,
    /// This group's contribution to `State::group_bytes`.
    bytes: usize,
}

impl Group {
    fn size(&self) -> Size {
        self.form.size(self.qubits.len())
    }
}

pub(crate) struct State {
    /// Receives the size of each group that is worked on.
    pub activity: Arc<Activity>,
    pub cancellation: Cancellation,
    places: Slab<Place>,
    groups: Slab<Group>,
    chooser: Chooser,
    group_bytes: usize,
    limit: usize,
}

impl State {
    pub fn new(limit: usize, forms: Forms) -> Self {
        // The capacity of the store of diagrams cannot change later, so it gets half of the limit.
        let chooser = Chooser::new(forms, limit / 2);
        Self {
            activity: Arc::default(),
            cancellation: Cancellation::Sampled,
            places: Slab::new(),
            groups: Slab::new(),
            chooser,
            group_bytes: 0,
            limit,
        }
    }

    #[inline]
    pub fn live_qubits(&self) -> usize {
        self.places.len()
    }

    #[inline]
    pub fn allocate(&mut self) -> Result<QubitId, Limit> {
        self.room()?;
        let index = u32::try_from(self.places.vacant_key()).map_err(|_| Limit::Memory)?;
        self.places.insert(Place::Classical(false));
        Ok(QubitId(index))
    }

    /// Applies a controlled NOT. The target must not be a control.
    pub fn controlled_not(
        &mut self,
        target: QubitId,
        controls: &[(QubitId, bool)],
    ) -> Result<(), Limit> {
        self.not_in_short_list(target, controls)
            .unwrap_or_else(|| self.not_in_any_form(target, controls))
    }

    #[inline(never)]
    fn not_in_any_form(
        &mut self,
        target: QubitId,
        controls: &[(QubitId, bool)],
    ) -> Result<(), Limit> {
        let mut open = SmallVec::<[(QubitId, bool); 8]>::new();
        for &(qubit, wanted) in controls {
            match self.place(qubit) {
                Place::Classical(value) if value == wanted => {}
                Place::Classical(_) => return Ok(()),
                Place::Member { .. } => open.push((qubit, wanted)),
            }
        }

        let class = if open.len() > 1 { GateClass::Toffoli } else { GateClass::Clifford };
        let group = self.unite(open.iter().map(|&(qubit, _)| qubit).chain([target]), class)?;
        if class == GateClass::Toffoli && matches!(self.groups[group].form, Form::Stabilizer(_)) {
            let room = self.room()?;
            self.chooser.prepare_for_toffoli(&mut self.groups[group].form, room)?;
        }
        let controls: SmallVec<[_; 8]> =
            open.iter().map(|&(qubit, wanted)| (self.column(qubit), wanted)).collect();
        let column = self.column(target);
        self.groups[group].form.controlled_not(column, &controls)?;
        self.detach_if_constant(group, column)?;
        self.settle(group)
    }

    /// Applies a gate. The targets must be distinct, and their number must match the gate.
    pub fn apply(&mut self, gate: &Gate, targets: &[QubitId]) -> Result<(), Limit> {
        let class = if gate.looks_clifford() { GateClass::Clifford } else { GateClass::Other };
        let group = self.unite(targets.iter().copied(), class)?;
        let columns: SmallVec<[_; 2]> = targets.iter().map(|&qubit| self.column(qubit)).collect();
        let room = self.room()?;
        self.chooser.apply(
            &mut self.groups[group].form,
            gate,
            &columns,
            self.cancellation,
            room,
        )?;
        for &qubit in targets {
            self.detach_if_constant(group, self.column(qubit))?;
        }
        self.settle(group)
    }

    /// Measures a qubit, and forgets it.
    pub fn measure(
        &mut self,
        qubit: QubitId,
        source: Source,
        random: &mut impl RandomSource,
    ) -> Result<bool, Limit> {
        self.meet(qubit);
        let odds = self.odds(qubit)?;
        if self.cancellation == Cancellation::Tracked
            && odds.certain().is_none()
            && let Some((Group { form: Form::Listed(listed), .. }, column)) = self.group_of(qubit)
        {
            random.expect_error(listed.odds_error(column));
        }
        let value = odds.draw(source, random);
        self.discard(qubit, value)?;
        Ok(value)
    }

    /// Forgets a qubit, and returns whether it was dirty: entangled, so that it had to be measured.
    pub fn release(
        &mut self,
        qubit: QubitId,
        random: &mut impl RandomSource,
    ) -> Result<bool, Limit> {
        if let Place::Classical(_) = self.place(qubit) {
            self.places.remove(qubit.index());
            return Ok(false);
        }
        if self.is_entangled(qubit)? {
            self.measure(qubit, Source::Measurement, random)?;
            return Ok(true);
        }
        // Either result leaves the other qubits unchanged, so no random outcome is needed.
        let odds = self.odds(qubit)?;
        self.discard(qubit, odds.one > odds.zero)?;
        Ok(false)
    }

    /// The qubit's value, if it is in a basis state.
    pub fn classical(&self, qubit: QubitId) -> Option<bool> {
        if let Place::Classical(value) = self.place(qubit) { Some(value) } else { None }
    }

    pub fn is_entangled(&self, qubit: QubitId) -> Result<bool, Limit> {
        let Some((group, column)) = self.group_of(qubit) else { return Ok(false) };
        self.meet(qubit);
        group.form.is_entangled(column, self.cancellation, self.room()?)
    }

    /// Returns the qubits that measuring this one can affect, and whether both results are certain
    /// to leave the same qubits entangled.
    pub fn partners(&self, qubit: QubitId) -> (&[QubitId], bool) {
        self.group_of(qubit)
            .map_or((&[], true), |(group, _)| (&group.qubits, group.form.collapses_alike()))
    }

    /// The qubit's group and its column there, unless it is classical.
    fn group_of(&self, qubit: QubitId) -> Option<(&Group, usize)> {
        match self.place(qubit) {
            Place::Classical(_) => None,
            Place::Member { group, column } => {
                Some((&self.groups[group as usize], column as usize))
            }
        }
    }

    fn odds(&self, qubit: QubitId) -> Result<Odds, Limit> {
        match self.place(qubit) {
            Place::Classical(value) => Ok(Odds { zero: f64::from(!value), one: f64::from(value) }),
            Place::Member { group, column } => {
                self.groups[group as usize].form.odds(column as usize)
            }
        }
    }

    /// Collapses a qubit to `value`, which must be possible, and forgets it.
    fn discard(&mut self, qubit: QubitId, value: bool) -> Result<(), Limit> {
        if let Place::Member { group, column } = self.place(qubit) {
            let group = group as usize;
            self.groups[group].form.collapse(column as usize, value)?;
            let width = self.groups[group].qubits.len();
            for (column, value) in self.groups[group].form.constants(width)? {
                self.groups[group].form.swap_remove(column);
                self.detach(group, column, value);
            }
            self.settle(group)?;
        }
        self.places.remove(qubit.0 as usize);
        Ok(())
    }

    fn meet(&self, qubit: QubitId) {
        if let Place::Member { group, .. } = self.place(qubit) {
            self.activity.meet(self.groups[group as usize].size());
        }
    }

    #[inline]
    fn place(&self, qubit: QubitId) -> Place {
        self.places[qubit.0 as usize]
    }

    /// The column of a qubit that `unite` has put in a group.
    fn column(&self, qubit: QubitId) -> usize {
        match self.place(qubit) {
            Place::Member { column, .. } => column as usize,
            Place::Classical(_) => unreachable!("the qubit was just put in a group"),
        }
    }

    /// Puts the qubits in one group, and returns it.
    fn unite(
        &mut self,
        qubits: impl Iterator<Item = QubitId> + Clone,
        gate: GateClass,
    ) -> Result<usize, Limit> {
        let mut united = None;
        for qubit in qubits.clone() {
            if let Place::Member { group, .. } = self.place(qubit) {
                united = Some(match united {
                    Some(other) if other != group as usize => {
                        self.merge(other, group as usize, gate)?
                    }
                    _ => group as usize,
                });
            }
        }
        let group = united.unwrap_or_else(|| {
            self.groups.insert(Group {
                qubits: Vec::new(),
                form: Form::Listed(Listed::empty()),
                bytes: 0,
            })
        });
        for qubit in qubits {
            if let Place::Classical(value) = self.place(qubit) {
                self.groups[group].form.push(value);
                self.enrol(group, qubit);
            }
        }
        self.activity.meet(self.groups[group].size());
        Ok(group)
    }

    /// Merges the smaller group into the larger one, and returns the larger one.
    fn merge(&mut self, a: usize, b: usize, gate: GateClass) -> Result<usize, Limit> {
        let size = |group: usize| self.groups[group].qubits.len();
        let (kept, taken) = if size(a) >= size(b) { (a, b) } else { (b, a) };
        self.activity.meet(self.groups[a].size().joined(self.groups[b].size()));
        let room = self.room()?;
        let taken = self.groups.remove(taken);
        self.chooser.join(&mut self.groups[kept].form, taken.form, gate, room)?;
        self.group_bytes -= taken.bytes;
        for qubit in taken.qubits {
            self.enrol(kept, qubit);
        }
        self.settle(kept)?;
        Ok(kept)
    }

    /// Makes the qubit the owner of the group's next column.
    #[inline]
    fn enrol(&mut self, group: usize, qubit: QubitId) {
        let qubits = &mut self.groups[group].qubits;
        self.places[qubit.0 as usize] =
            Place::Member { group: group as u32, column: qubits.len() as u32 };
        qubits.push(qubit);
    }

    fn detach_if_constant(&mut self, group: usize, column: usize) -> Result<(), Limit> {
        let form = &mut self.groups[group].form;
        if let Some(value) = form.constant(column)? {
            form.swap_remove(column);
            self.detach(group, column, value);
        }
        Ok(())
    }

    /// Makes the owner of a column classical, once the form has dropped that column.
    #[inline]
    fn detach(&mut self, group: usize, column: usize, value: bool) {
        let qubits = &mut self.groups[group].qubits;
        self.places[qubits.swap_remove(column).0 as usize] = Place::Classical(value);
        if let Some(moved) = qubits.get(column) {
            self.places[moved.0 as usize] =
                Place::Member { group: group as u32, column: column as u32 };
        }
    }

    /// Recounts a changed group's memory, and drops the group if it has no qubit left.
    #[inline]
    fn settle(&mut self, index: usize) -> Result<(), Limit> {
        let group = &mut self.groups[index];
        self.group_bytes -= group.bytes;
        if group.qubits.is_empty() {
            self.groups.remove(index);
        } else {
            group.bytes = size_of::<Group>() + group.form.bytes();
            self.group_bytes += group.bytes;
        }
        self.room().map(drop)
    }

    #[inline]
    fn room(&self) -> Result<usize, Limit> {
        let used = self.group_bytes + self.chooser.bytes() + self.places.len() * BYTES_PER_QUBIT;
        self.limit.checked_sub(used).ok_or(Limit::Memory)
    }
}

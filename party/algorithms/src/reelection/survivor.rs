//! Wraps a party for its election. The election sees only the ports that are left, and an alarm
//! ends it.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::hash::Hash;

use super::alarm;
use crate::gates::Matrix;
use crate::{
    Bookkeeping, Control, Error, Knowledge, Mark, Message, Node, Note, Ports, Qubit, Result,
    ShownView, Size,
};

#[derive(Clone, Copy, Hash)]
struct Alarm {
    /// How many more rounds come before the next election.
    rounds: u32,
    /// Whether the neighbours have been sent this deadline.
    is_passed_on: bool,
}

pub(super) struct Survivor<'n, N> {
    node: &'n mut N,
    start: Mark,
    /// The ports, from 0, whose neighbours are not known to have crashed.
    live_ports: Vec<usize>,
    /// How many elections have begun.
    elections: u32,
    /// The handles of the qubits that the election holds.
    held: BTreeSet<u32>,
    alarm: Option<Alarm>,
    /// Why no more rounds can follow, whatever the alarms say.
    failure: Option<Error>,
}

impl<'n, N: Node> Survivor<'n, N> {
    pub fn new(node: &'n mut N) -> Self {
        Self {
            start: node.mark(),
            live_ports: (0..node.knowledge().ports.outward()).collect(),
            node,
            elections: 0,
            held: BTreeSet::new(),
            alarm: None,
            failure: None,
        }
    }

    pub fn begin_election(&mut self) {
        self.alarm = None;
        self.elections += 1;
        self.node.note(Note::ElectionBegun);
    }

    pub fn is_alarmed(&self) -> bool {
        self.alarm.is_some()
    }

    /// Lets a round pass in which the party sends at most an alarm.
    pub async fn listen(&mut self, alarms_on_crash: bool) -> Result<()> {
        let news = self.alarm.filter(|alarm| !alarm.is_passed_on);
        let bytes = news.map_or(Vec::new(), |alarm| alarm::encode(alarm.rounds - 1));
        let outgoing = self.live_ports.iter().map(|_| Message::classical(bytes.clone())).collect();
        self.alarm = self.alarm.map(|alarm| Alarm { rounds: alarm.rounds - 1, is_passed_on: true });
        for message in self.round(outgoing, alarms_on_crash).await? {
            self.discard_all(message.qubits);
        }
        Ok(())
    }

    /// Drops the abandoned election, and waits for the deadline of the alarm.
    pub async fn count_down(&mut self) -> Result<()> {
        for handle in core::mem::take(&mut self.held) {
            self.node.discard(Qubit::from_handle(handle));
        }
        self.node.step("alarm");
        loop {
            self.node.forget_since(self.start, &(&self.live_ports, self.elections, self.alarm));
            if self.alarm.is_none_or(|alarm| alarm.rounds == 0) {
                return Ok(());
            }
            self.listen(false).await?;
        }
    }

    /// Sends a message on each live port, and returns the incoming messages, except alarms and
    /// those of crashed neighbours.
    async fn round(
        &mut self,
        outgoing: Vec<Message>,
        alarms_on_crash: bool,
    ) -> Result<Vec<Message>> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let Knowledge { ports, size, .. } = self.node.knowledge();
        let mut all: Vec<_> = (0..ports.outward()).map(|_| Message::default()).collect();
        for (&port, message) in self.live_ports.iter().zip(outgoing) {
            all[port] = message;
        }
        let incoming = self.node.exchange(all).await;
        let mut incoming = incoming.inspect_err(|error| self.failure = Some(error.clone()))?;

        let mut messages = Vec::new();
        for port in core::mem::take(&mut self.live_ports) {
            if incoming[port].crashed {
                if alarms_on_crash {
                    self.raise(size.bound() - 1);
                }
                continue;
            }
            self.live_ports.push(port);
            let mut message = core::mem::take(&mut incoming[port]);
            self.held.extend(message.qubits.iter().map(Qubit::handle));
            match alarm::decode(&mut message.bytes).filter(|&rounds| rounds < size.bound()) {
                Some(rounds) => self.raise(rounds),
                None => messages.push(message),
            }
        }
        Ok(messages)
    }

    /// Adopts this deadline, unless the party already knows an earlier one.
    fn raise(&mut self, rounds: u32) {
        if self.alarm.is_none_or(|known| rounds < known.rounds) {
            self.alarm = Some(Alarm { rounds, is_passed_on: false });
            self.node.note(Note::Alarm { rounds });
        }
    }

    fn discard_all(&mut self, qubits: Vec<Qubit>) {
        for qubit in qubits {
            self.discard(qubit);
        }
    }
}

/// After an alarm every wait fails, so that the election returns. The qubits that the election
/// still holds are then discarded.
impl<N: Node> Node for Survivor<'_, N> {
    fn knowledge(&self) -> Knowledge {
        let first = self.node.knowledge();
        if self.elections <= 1 {
            return first;
        }
        let size = Size::AtMost(first.size.bound());
        Knowledge { ports: Ports::TwoWay(self.live_ports.len()), size, ..first }
    }

    fn allocate(&mut self) -> Qubit {
        let qubit = self.node.allocate();
        self.held.insert(qubit.handle());
        qubit
    }

    fn not<'a>(&mut self, target: &Qubit, controls: impl IntoIterator<Item = Control<'a>>) {
        self.node.not(target, controls);
    }

    fn apply(&mut self, gate: &Matrix<2>, qubit: &Qubit) {
        self.node.apply(gate, qubit);
    }

    fn apply_to_pair(&mut self, gate: &Matrix<4>, high: &Qubit, low: &Qubit) {
        self.node.apply_to_pair(gate, high, low);
    }

    fn release(&mut self, qubit: Qubit) {
        if !self.is_alarmed() {
            self.held.remove(&qubit.handle());
            self.node.release(qubit);
        }
    }

    async fn measure(&mut self, qubits: Vec<Qubit>) -> Result<Vec<bool>> {
        if self.is_alarmed() {
            return Err(Error::Abandoned);
        }
        for qubit in &qubits {
            self.held.remove(&qubit.handle());
        }
        self.node.measure(qubits).await
    }

    async fn exchange(&mut self, mut outgoing: Vec<Message>) -> Result<Vec<Message>> {
        if self.is_alarmed() {
            return Err(Error::Abandoned);
        } else if outgoing.len() != self.live_ports.len() {
            return Err(Error::MessageCount {
                given: outgoing.len(),
                ports: self.live_ports.len(),
            });
        }
        for message in &mut outgoing {
            alarm::escape(&mut message.bytes);
            for qubit in &message.qubits {
                self.held.remove(&qubit.handle());
            }
        }
        let incoming = self.round(outgoing, true).await?;
        if self.is_alarmed() { Err(Error::Abandoned) } else { Ok(incoming) }
    }

    fn note(&mut self, note: Note) {
        self.node.note(note);
    }
}

impl<N: Node> Bookkeeping for Survivor<'_, N> {
    fn discard(&mut self, qubit: Qubit) {
        self.held.remove(&qubit.handle());
        self.node.discard(qubit);
    }

    fn name_qubit(&mut self, qubit: &Qubit, name: &'static str) {
        self.node.name_qubit(qubit, name);
    }

    fn mark(&mut self) -> Mark {
        self.node.mark()
    }

    fn forget_since(&mut self, mark: Mark, memory: &impl Hash) {
        self.node.forget_since(mark, &(memory, &self.live_ports, self.alarm));
    }

    fn show(&mut self, view: &impl ShownView) {
        self.node.show(view);
    }
}

//! Runs many instances of an algorithm at once, with their messages packed into one per round.
//!
//! A packed message holds, for each instance that its sender is still running, the instance's
//! number, its count of qubits and its bytes. An omitted instance has ended at the sender, and that
//! ends it at the receiver too. Otherwise an instance on which parties disagree would hang them
//! all.

use alloc::vec::Vec;
use core::cell::RefCell;

use crate::codec::{Reader, put, put_piece};
use crate::coroutine::{Coroutine, Pause, Reply, Request, Requester};
use crate::gates::Matrix;
use crate::{Bookkeeping, Control, Error, Knowledge, Message, Node, Note, Qubit, Result};

/// The party, as one instance sees it. Gates go straight through; waits are shared.
pub(crate) struct Lane<'a, 'n, N> {
    node: &'a RefCell<&'n mut N>,
    requester: Requester,
}

impl<N: Node> Node for Lane<'_, '_, N> {
    fn knowledge(&self) -> Knowledge {
        self.node.borrow().knowledge()
    }

    fn allocate(&mut self) -> Qubit {
        self.node.borrow_mut().allocate()
    }

    fn not<'a>(&mut self, target: &Qubit, controls: impl IntoIterator<Item = Control<'a>>) {
        self.node.borrow_mut().not(target, controls);
    }

    fn apply(&mut self, gate: &Matrix<2>, qubit: &Qubit) {
        self.node.borrow_mut().apply(gate, qubit);
    }

    fn apply_to_pair(&mut self, gate: &Matrix<4>, high: &Qubit, low: &Qubit) {
        self.node.borrow_mut().apply_to_pair(gate, high, low);
    }

    fn release(&mut self, qubit: Qubit) {
        self.node.borrow_mut().release(qubit);
    }

    async fn measure(&mut self, qubits: Vec<Qubit>) -> Result<Vec<bool>> {
        self.requester.measure(qubits).await
    }

    async fn exchange(&mut self, outgoing: Vec<Message>) -> Result<Vec<Message>> {
        self.requester.exchange(outgoing).await
    }

    /// Drops the note, because the interleaved steps of many instances would be useless to the
    /// observer.
    fn note(&mut self, _: Note) {}
}

impl<N: Node> Bookkeeping for Lane<'_, '_, N> {
    fn discard(&mut self, qubit: Qubit) {
        self.node.borrow_mut().discard(qubit);
    }

    fn name_qubit(&mut self, qubit: &Qubit, name: &'static str) {
        self.node.borrow_mut().name_qubit(qubit, name);
    }
}

struct Instance<'a, T> {
    coroutine: Coroutine<'a, Option<T>>,
    pause: Pause<Option<T>>,
}

impl<T> Instance<'_, T> {
    fn resume(&mut self, reply: Reply) {
        self.pause = self.coroutine.resume(Some(reply));
    }

    fn in_round(&self) -> bool {
        matches!(self.pause, Pause::Waiting(Request::Exchange(_)))
    }
}

/// Runs an instance for each argument. Returns the result of the first instance in the list that
/// does not end with `None`, in the round in which that result is known. The other instances are
/// abandoned.
pub(crate) async fn first_to_answer<'n, N: Node, A, T>(
    node: &'n mut N,
    arguments: impl Iterator<Item = A>,
    body: impl AsyncFn(&mut Lane<'_, 'n, N>, A) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let (node, body) = (&RefCell::new(node), &body);
    let start = |argument| {
        let mut coroutine = Coroutine::new(async move |requester| {
            body(&mut Lane { node, requester }, argument).await
        });
        Instance { pause: coroutine.resume(None), coroutine }
    };
    let mut instances: Vec<_> = arguments.map(start).collect();

    let answer = loop {
        serve_measurements(node, &mut instances).await?;
        let mut pauses = instances.iter_mut().map(|instance| &mut instance.pause);
        match pauses.find(|pause| !matches!(pause, Pause::Ended(Ok(None)))) {
            Some(Pause::Waiting(_)) => serve_round(node, &mut instances).await?,
            Some(Pause::Ended(result)) => break core::mem::replace(result, Ok(None)),
            None => break Ok(None),
        }
    };

    // An abandoned instance may still measure the qubits that it holds.
    for instance in instances.iter_mut().filter(|instance| instance.in_round()) {
        instance.resume(Reply::Failed(Error::Abandoned));
    }
    serve_measurements(node, &mut instances).await?;
    answer
}

/// Serves measurements until no instance waits for one. All the waiting instances share one
/// request.
#[expect(clippy::await_holding_refcell_ref, reason = "no instance runs during the wait")]
async fn serve_measurements<T>(
    node: &RefCell<&mut impl Node>,
    instances: &mut [Instance<'_, T>],
) -> Result<()> {
    loop {
        let (mut qubits, mut askers) = (Vec::new(), Vec::new());
        for instance in instances.iter_mut() {
            if let Pause::Waiting(Request::Measure(own)) = &mut instance.pause {
                let count = own.len();
                qubits.append(own);
                askers.push((instance, count));
            }
        }
        if askers.is_empty() {
            return Ok(());
        }
        let mut bits = node.borrow_mut().measure(qubits).await?.into_iter();
        for (instance, count) in askers {
            instance.resume(Reply::Bits(bits.by_ref().take(count).collect()));
        }
    }
}

#[expect(clippy::await_holding_refcell_ref, reason = "no instance runs during the wait")]
async fn serve_round<T>(
    node: &RefCell<&mut impl Node>,
    instances: &mut [Instance<'_, T>],
) -> Result<()> {
    let out_ports = node.borrow().knowledge().ports.outward();
    let mut packed: Vec<_> = (0..out_ports).map(|_| Message::default()).collect();
    for (number, instance) in (0..).zip(instances.iter_mut()) {
        let Pause::Waiting(Request::Exchange(outgoing)) = &mut instance.pause else { continue };
        for (pack, message) in packed.iter_mut().zip(outgoing.drain(..)) {
            put(&mut pack.bytes, number);
            put(&mut pack.bytes, message.qubits.len() as u32);
            put_piece(&mut pack.bytes, &message.bytes);
            pack.qubits.extend(message.qubits);
        }
    }

    let incoming = node.borrow_mut().exchange(packed).await?;
    let unpacked = incoming.into_iter().map(|pack| unpack(pack, instances.len()));
    let mut unpacked = unpacked.collect::<Result<Vec<_>>>()?;
    for (number, instance) in
        instances.iter_mut().enumerate().filter(|(_, instance)| instance.in_round())
    {
        let by_port = (1..).zip(&mut unpacked);
        let messages = by_port
            .map(|(port, messages)| messages[number].take().ok_or(Error::NeighbourHalted { port }));
        instance
            .resume(messages.collect::<Result<_>>().map_or_else(Reply::Failed, Reply::Messages));
    }
    Ok(())
}

/// Splits one neighbour's packed message into a message for each instance.
fn unpack(pack: Message, instances: usize) -> Result<Vec<Option<Message>>> {
    let mut messages: Vec<_> = (0..instances).map(|_| None).collect();
    let (mut reader, mut qubits) = (Reader(&pack.bytes), pack.qubits.into_iter());
    while !reader.is_empty() {
        let slot = messages.get_mut(reader.number()? as usize).filter(|slot| slot.is_none());
        let slot = slot
            .ok_or(Error::Malformed("a message for a guess that does not exist, or two for one"))?;
        let qubits = qubits.by_ref().take(reader.number()? as usize).collect();
        *slot = Some(Message::new(reader.piece()?.into(), qubits));
    }
    Ok(messages)
}

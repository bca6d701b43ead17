//! A stream that outlasts its connections: no message is lost, and none arrives twice.

use std::collections::VecDeque;

use qle_proto::wire;
use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt};
use tonic::Status;

/// The most messages that wait for an acknowledgement. Beyond that, the sender is held back.
const WINDOW: usize = 32;

/// A side that has nothing to say still acknowledges this often.
const ACKNOWLEDGE_EVERY: u64 = 8;

/// A message with a `sequence` number, and the last number that its sender has `acknowledged`.
pub trait Numbered: Clone + Default + PartialEq {
    fn numbers(&mut self) -> (&mut u64, &mut u64);
}

macro_rules! numbered {
($($message:ty),*) => {$(
impl Numbered for $message {
fn numbers(&mut self) -> (&mut u64, &mut u64) {
(&mut self.sequence, &mut self.acknowledged)
}
}
)*};
}

numbered!(wire::Batch, wire::Notice, wire::Order, wire::Update);

pub struct Connection<Out, In> {
    pub sender: mpsc::Sender<Out>,
    pub inbound: In,
    /// Whether the other side numbers and acknowledges too.
    pub resumable: bool,
}

/// One side of the stream. It takes what to send from one queue, and puts what comes in another.
pub struct ResumableStream<Out, T, F> {
    outbound: mpsc::Receiver<Out>,
    deliveries: mpsc::Sender<T>,
    wrap: F,
    unacknowledged: VecDeque<Out>,
    /// The number of the last message that has left `unacknowledged`.
    settled: u64,
    received: u64,
    /// Received, and waiting for room in `deliveries`.
    held: Option<T>,
}

impl<Out: Numbered, T, F> ResumableStream<Out, T, F> {
    pub fn new(outbound: mpsc::Receiver<Out>, deliveries: mpsc::Sender<T>, wrap: F) -> Self {
        Self {
            outbound,
            deliveries,
            wrap,
            unacknowledged: VecDeque::new(),
            settled: 0,
            received: 0,
            held: None,
        }
    }

    /// Forgets the stream so far, for a peer that has done so too.
    pub fn start_afresh(&mut self) {
        self.unacknowledged.clear();
        (self.settled, self.received) = (0, 0);
    }

    /// Returns when the connection breaks. It may be cancelled, to go on with another.
    pub async fn carry<In: Numbered>(
        &mut self,
        connection: Connection<Out, impl Stream<Item = Result<In, Status>> + Unpin>,
    ) -> Option<()>
    where
        F: Fn(In) -> T,
    {
        let Connection { sender, mut inbound, resumable } = connection;
        let (mut sent, mut told) = (self.settled, 0);
        loop {
            sent = sent.max(self.settled);
            let next = (sent - self.settled) as usize;
            let due = next < self.unacknowledged.len() || self.received - told >= ACKNOWLEDGE_EVERY;
            tokio::select! {
                biased;
                room = sender.reserve(), if due => {
                    let mut message = self.unacknowledged.get(next).cloned().unwrap_or_default();
                    let is_bare = next >= self.unacknowledged.len();
                    (sent, told) = (sent + u64::from(!is_bare), self.received);
                    if resumable {
                        let (sequence, acknowledged) = message.numbers();
                        (*sequence, *acknowledged) = (if is_bare { 0 } else { sent }, told);
                    } else {
                        self.settle(sent);
                    }
                    room.ok()?.send(message);
                }
                room = self.deliveries.clone().reserve_owned(), if self.held.is_some() => {
                    room.ok()?.send(self.held.take()?);
                }
                Some(message) = self.outbound.recv(), if self.unacknowledged.len() < WINDOW => {
                    self.unacknowledged.push_back(message);
                }
                message = inbound.next(), if self.held.is_none() => self.accept(message?.ok()?),
            }
        }
    }

    /// Carries each connection that comes, until the next replaces it.
    /// `broke` hears of each that breaks.
    pub async fn answer<In: Numbered, Heard: Future<Output = ()>>(
        mut self,
        mut calls: mpsc::Receiver<Connection<Out, tonic::Streaming<In>>>,
        broke: impl Fn() -> Heard,
    ) where
        F: Fn(In) -> T,
    {
        let mut current = calls.recv().await;
        while let Some(connection) = current {
            current = tokio::select! {
                biased;
                next = calls.recv() => next,
                _ = self.carry(connection) => {
                    broke().await;
                    calls.recv().await
                }
            };
        }
    }

    fn accept<In: Numbered>(&mut self, mut message: In)
    where
        F: Fn(In) -> T,
    {
        let (sequence, acknowledged) = message.numbers();
        let (sequence, acknowledged) = (std::mem::take(sequence), std::mem::take(acknowledged));
        self.settle(acknowledged);
        let is_next = sequence == self.received + 1;
        self.received += u64::from(is_next);
        if is_next || (sequence == 0 && message != In::default()) {
            self.held = Some((self.wrap)(message));
        }
    }

    fn settle(&mut self, acknowledged: u64) {
        while self.settled < acknowledged && self.unacknowledged.pop_front().is_some() {
            self.settled += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio_stream::wrappers::ReceiverStream;

    use super::*;

    fn notice(number: u64) -> wire::Notice {
        wire::Notice { kind: Some(wire::notice::Kind::Confirm(number)), ..Default::default() }
    }

    #[tokio::test]
    async fn every_message_arrives_once_however_often_the_connection_breaks() {
        const COUNT: usize = 500;
        let side = |count| {
            let ((queue, outbound), (deliveries, delivered)) =
                (mpsc::channel(COUNT), mpsc::channel(COUNT));
            (0..count).for_each(|number| queue.try_send(notice(number)).unwrap());
            (ResumableStream::new(outbound, deliveries, |notice: wire::Notice| notice), delivered)
        };
        let ((mut talker, mut heard), (mut listener, mut delivered)) =
            (side(COUNT as u64), side(3));
        for attempt in 0..200 {
            let ((forth, arriving), (back, returning)) = (mpsc::channel(5), mpsc::channel(5));
            let connection = |sender, inbound| Connection {
                sender,
                inbound: ReceiverStream::new(inbound).map(Ok).take(40 + attempt % 7),
                resumable: true,
            };
            tokio::select! {
                biased;
                _ = talker.carry(connection(forth, returning)) => {}
                _ = listener.carry(connection(back, arriving)) => {}
                () = async { for _ in 0..2 + attempt % 11 { tokio::task::yield_now().await } } => {}
            }
        }
        let drain = |queue: &mut mpsc::Receiver<_>| {
            Vec::from_iter(std::iter::from_fn(|| queue.try_recv().ok()))
        };
        assert_eq!(drain(&mut delivered), Vec::from_iter((0..COUNT as u64).map(notice)));
        assert_eq!(drain(&mut heard), [0, 1, 2].map(notice));
    }
}

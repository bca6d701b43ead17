//! A stream that outlasts its connections: no message is lost, and none arrives twice.

use std::collections::VecDeque;

use qle_proto::wire;
use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt};
use tonic::Status;

use crate::size::{MAX_MESSAGE_BYTES, MAX_ORDER_BYTES, NUMBERS_BYTES, TooLarge};

/// The most messages that wait for an acknowledgement. Beyond that, the sender is held back.
const WINDOW: usize = 32;

/// A side that has nothing to send still sends an acknowledgement after this many messages.
const ACKNOWLEDGE_EVERY: u64 = 8;

/// A message with a `sequence` number, and the last number that its sender has `acknowledged`.
pub trait Numbered: prost::Message + Clone + Default + PartialEq {
    /// The largest size of a message, in bytes.
    const LIMIT: usize;

    fn numbers(&mut self) -> (&mut u64, &mut u64);
}

macro_rules! numbered {
    ($($message:ty: $limit:expr),*) => {$(
        impl Numbered for $message {
            const LIMIT: usize = $limit;

            fn numbers(&mut self) -> (&mut u64, &mut u64) {
                (&mut self.sequence, &mut self.acknowledged)
            }
        }
    )*};
}

numbered!(
    wire::Batch: MAX_MESSAGE_BYTES,
    wire::Notice: MAX_MESSAGE_BYTES,
    wire::Order: MAX_ORDER_BYTES,
    wire::Update: MAX_MESSAGE_BYTES
);

pub struct Connection<Out, In> {
    pub sender: mpsc::Sender<Out>,
    pub inbound: In,
    /// Whether the other side numbers and acknowledges too.
    pub resumable: bool,
}

/// One side of the stream. It takes what to send from one queue, and puts what it receives into
/// another.
///
/// A message that is too large, in either direction, is delivered as an error. No more messages
/// then go in that direction. The connection is kept, because after a break the message would only
/// be sent again.
pub struct ResumableStream<Out, T, F> {
    outbound: mpsc::Receiver<Out>,
    deliveries: mpsc::Sender<T>,
    wrap: F,
    unacknowledged: VecDeque<Out>,
    /// The number of the last message that has left `unacknowledged`.
    settled: u64,
    received: u64,
    /// Received, and waiting for room in `deliveries`.
    held: VecDeque<T>,
    /// Whether sending has stopped, because a message was too large to send.
    blocked: bool,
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
            held: VecDeque::new(),
            blocked: false,
        }
    }

    /// Forgets the stream so far, for a peer that has done so too.
    pub fn start_afresh(&mut self) {
        self.unacknowledged.clear();
        (self.settled, self.received) = (0, 0);
    }

    /// Runs the stream over one connection, and returns when that breaks. The future may be
    /// cancelled, to continue on another connection.
    pub async fn carry<In: Numbered>(
        &mut self,
        connection: Connection<Out, impl Stream<Item = Result<In, Status>> + Unpin>,
    ) -> Option<()>
    where
        F: Fn(Result<In, TooLarge>) -> T,
    {
        let Connection { sender, mut inbound, resumable } = connection;
        let (mut sent, mut acknowledged_up_to, mut reading) = (self.settled, 0, true);
        loop {
            sent = sent.max(self.settled);
            let next = (sent - self.settled) as usize;
            let due = next < self.unacknowledged.len()
                || self.received - acknowledged_up_to >= ACKNOWLEDGE_EVERY;
            tokio::select! {
                biased;
                room = sender.reserve(), if due => {
                    let mut message = self.unacknowledged.get(next).cloned().unwrap_or_default();
                    let is_bare = next >= self.unacknowledged.len();
                    (sent, acknowledged_up_to) = (sent + u64::from(!is_bare), self.received);
                    if resumable {
                        let (sequence, acknowledged) = message.numbers();
                        (*sequence, *acknowledged) = (if is_bare { 0 } else { sent }, acknowledged_up_to);
                    } else {
                        self.settle(sent);
                    }
                    room.ok()?.send(message);
                }
                room = self.deliveries.clone().reserve_owned(), if !self.held.is_empty() => {
                    room.ok()?.send(self.held.pop_front()?);
                }
                Some(message) = self.outbound.recv(), if self.has_room() => self.queue(message),
                message = inbound.next(), if reading && self.held.is_empty() => match message? {
                    Ok(message) => self.accept(message),
                    Err(status) => {
                        self.held.push_back((self.wrap)(Err(TooLarge::behind(&status, In::LIMIT)?)));
                        reading = false;
                    }
                },
                () = sender.closed(), if !reading && self.held.is_empty() => return None,
            }
        }
    }

    /// Runs the stream over each incoming connection, until the next one replaces it. `on_break` is
    /// called for each connection that breaks.
    pub async fn answer<In: Numbered, Notified: Future<Output = ()>>(
        mut self,
        mut connections: mpsc::Receiver<Connection<Out, tonic::Streaming<In>>>,
        on_break: impl Fn() -> Notified,
    ) where
        F: Fn(Result<In, TooLarge>) -> T,
    {
        let mut current = connections.recv().await;
        while let Some(connection) = current {
            current = tokio::select! {
                biased;
                next = connections.recv() => next,
                _ = self.carry(connection) => {
                    on_break().await;
                    connections.recv().await
                }
            };
        }
    }

    fn has_room(&self) -> bool {
        !self.blocked && self.unacknowledged.len() < WINDOW
    }

    fn queue<In>(&mut self, message: Out)
    where
        F: Fn(Result<In, TooLarge>) -> T,
    {
        match TooLarge::check(message.encoded_len() + NUMBERS_BYTES, Out::LIMIT) {
            Ok(()) => self.unacknowledged.push_back(message),
            Err(too_large) => {
                self.held.push_back((self.wrap)(Err(too_large)));
                self.blocked = true;
            }
        }
    }

    fn accept<In: Numbered>(&mut self, mut message: In)
    where
        F: Fn(Result<In, TooLarge>) -> T,
    {
        let (sequence, acknowledged) = message.numbers();
        let (sequence, acknowledged) = (std::mem::take(sequence), std::mem::take(acknowledged));
        self.settle(acknowledged);
        let is_next = sequence == self.received + 1;
        self.received += u64::from(is_next);
        if is_next || (sequence == 0 && message != In::default()) {
            self.held.push_back((self.wrap)(Ok(message)));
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
            (
                ResumableStream::new(outbound, deliveries, Result::<wire::Notice, _>::unwrap),
                delivered,
            )
        };
        let ((mut sender, mut notices), (mut listener, mut delivered)) =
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
                _ = sender.carry(connection(forth, returning)) => {}
                _ = listener.carry(connection(back, arriving)) => {}
                () = async { for _ in 0..2 + attempt % 11 { tokio::task::yield_now().await } } => {}
            }
        }
        let drain = |queue: &mut mpsc::Receiver<_>| {
            Vec::from_iter(std::iter::from_fn(|| queue.try_recv().ok()))
        };
        assert_eq!(drain(&mut delivered), Vec::from_iter((0..COUNT as u64).map(notice)));
        assert_eq!(drain(&mut notices), [0, 1, 2].map(notice));
    }

    #[tokio::test]
    async fn a_message_that_is_too_large_is_an_error_and_nothing_overtakes_it() {
        let ((queue, outbound), (deliveries, mut delivered)) = (mpsc::channel(3), mpsc::channel(3));
        let large = wire::notice::Kind::Refused("x".repeat(MAX_MESSAGE_BYTES));
        for message in [notice(1), wire::Notice { kind: Some(large), ..notice(2) }, notice(3)] {
            queue.try_send(message).unwrap();
        }
        let mut stream =
            ResumableStream::new(outbound, deliveries, Result::<wire::Order, _>::unwrap_err);
        let (sender, mut sent) = mpsc::channel(3);
        let inbound = tokio_stream::iter([Err(Status::out_of_range(""))]);
        let errors = tokio::select! {
            biased;
            _ = stream.carry(Connection { sender, inbound, resumable: false }) => panic!("it broke"),
            errors = async { [delivered.recv().await, delivered.recv().await] } => errors,
        };
        assert!(matches!(errors[0], Some(TooLarge::ToSend { limit: MAX_MESSAGE_BYTES, .. })));
        assert_eq!(errors[1], Some(TooLarge::Received { limit: MAX_ORDER_BYTES }));
        assert_eq!([sent.recv().await, sent.recv().await], [Some(notice(1)), None]);
    }
}

//! Carries the bytes between two members that cannot connect to each other. Both connect to the
//! relay, each with its own ticket. The relay parses nothing that they send after that, and never
//! opens a connection itself.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use qle_proto::wire;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::oneshot;

use crate::secret::draw_secret;
use crate::socket::Socket;
use crate::{client, tls};

/// The first byte that a client sends to the relay. The relay answers with the same byte once the
/// other end has connected.
pub(crate) const MARK: u8 = 1;

const TICKET_BYTES: usize = 32;

/// The size of the buffer in each direction. When a buffer is full, the relay stops reading and TCP
/// holds the sender back.
const BUFFER_BYTES: usize = 16 << 10;

/// How long the relay waits for the other end. A client gives up and reconnects sooner than this.
const PAIRING_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Default)]
pub struct Relay(Arc<Mutex<Table>>);

#[derive(Default)]
struct Table {
    /// For each ticket, its circuit and which end of that circuit it is for.
    tickets: HashMap<Vec<u8>, (usize, usize)>,
    circuits: Vec<Circuit>,
}

/// A connection that the relay may carry. It has at most one client waiting, and one pair joined.
#[derive(Default)]
struct Circuit {
    waiting: Option<Waiting>,
    /// Dropping it disconnects the pair that is joined.
    joined: Option<oneshot::Sender<()>>,
    /// The second end's ticket, and a callback that receives the ticket whenever the first end
    /// waits.
    invite: Option<(String, Invite)>,
}

type Invite = Box<dyn Fn(String) + Send>;

struct Waiting {
    end: usize,
    partner: oneshot::Sender<Partner>,
}

/// The other end's socket, and a channel that signals when a newer pair has replaced these two.
type Partner = (Box<dyn Socket>, oneshot::Receiver<()>);

impl Relay {
    /// A ticket for each end of a new circuit.
    pub fn add(&self) -> [String; 2] {
        let (tickets, mut table) = ([draw_secret(), draw_secret()], self.table());
        let circuit = table.circuits.len();
        table.circuits.push(Circuit::default());
        for (end, ticket) in tickets.iter().enumerate() {
            table.tickets.insert(ticket.clone().into(), (circuit, end));
        }
        tickets
    }

    /// Adds a circuit whose second end connects only when `invite` sends it its ticket. Returns the
    /// first end's ticket.
    pub fn add_on_demand(&self, invite: impl Fn(String) + Send + 'static) -> String {
        let [first, second] = self.add();
        if let Some(circuit) = self.table().circuits.last_mut() {
            circuit.invite = Some((second, Box::new(invite)));
        }
        first
    }

    /// Voids every ticket, and closes every connection.
    pub fn clear(&self) {
        *self.table() = Table::default();
    }

    /// Admits a client to its circuit. Returns as soon as the ticket has been checked.
    pub(crate) async fn admit(&self, mut socket: Box<dyn Socket>) -> io::Result<()> {
        let mut greeting = [0; 1 + TICKET_BYTES];
        socket.read_exact(&mut greeting).await?;
        let mut table = self.table();
        let &(circuit, end) =
            table.tickets.get(&greeting[1..]).ok_or(io::ErrorKind::PermissionDenied)?;
        let circuit = &mut table.circuits[circuit];
        match circuit.waiting.take().filter(|other| other.end != end && !other.partner.is_closed())
        {
            Some(other) => {
                let (joined, replaced) = oneshot::channel();
                circuit.joined = Some(joined);
                drop(other.partner.send((socket, replaced)));
            }
            None => {
                let (partner, arrival) = oneshot::channel();
                circuit.waiting = Some(Waiting { end, partner });
                tokio::spawn(carry(socket, arrival));
                if let (0, Some((ticket, invite))) = (end, &circuit.invite) {
                    invite(ticket.clone());
                }
            }
        }
        Ok(())
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn carry(mut first: Box<dyn Socket>, arrival: oneshot::Receiver<Partner>) -> Option<()> {
    let (mut second, replaced) = tokio::select! {
        partner = tokio::time::timeout(PAIRING_TIMEOUT, arrival) => partner.ok()?.ok()?,
        // A client sends nothing while it waits, so a completed read means that it has
        // disconnected.
        _ = first.read_u8() => return None,
    };
    let copying = async {
        for socket in [&mut first, &mut second] {
            socket.write_u8(MARK).await?;
            socket.flush().await?;
        }
        tokio::io::copy_bidirectional_with_sizes(
            &mut first,
            &mut second,
            BUFFER_BYTES,
            BUFFER_BYTES,
        )
        .await
    };
    tokio::select! {
        copied = copying => copied.ok().map(drop),
        _ = replaced => None,
    }
}

/// Waits at the relay until the other end has connected too.
pub(crate) async fn connect(relay: &wire::Peer, ticket: &str) -> io::Result<Box<dyn Socket>> {
    let socket = Box::new(client::connect(&relay.address).await?);
    let mut socket = tls::connect(socket, &relay.pin, tls::RELAY).await?;
    socket.write_all(&[&[MARK], ticket.as_bytes()].concat()).await?;
    socket.flush().await?;
    socket.read_u8().await?;
    Ok(socket)
}

#[cfg(test)]
mod tests {
    use tokio::io::DuplexStream;

    use super::*;

    async fn client(relay: &Relay, ticket: &str) -> io::Result<DuplexStream> {
        let (mut near, far) = tokio::io::duplex(1024);
        near.write_all(&[&[MARK], ticket.as_bytes()].concat()).await?;
        relay.admit(Box::new(far)).await.map(|()| near)
    }

    async fn is_closed(socket: &mut DuplexStream) -> bool {
        socket.read_u8().await.is_err()
    }

    #[tokio::test]
    async fn only_the_two_ends_of_a_circuit_are_joined() {
        let relay = Relay::default();
        let ([a, b], [other, _]) = (relay.add(), relay.add());
        assert!(client(&relay, &draw_secret()).await.is_err());
        let mut replaced = client(&relay, &a).await.unwrap();
        let mut first = client(&relay, &a).await.unwrap();
        let mut bystander = client(&relay, &other).await.unwrap();
        let mut second = client(&relay, &b).await.unwrap();
        assert_eq!([first.read_u8().await.unwrap(), second.read_u8().await.unwrap()], [MARK; 2]);
        first.write_u8(7).await.unwrap();
        assert_eq!(second.read_u8().await.unwrap(), 7);
        assert!(is_closed(&mut replaced).await);

        relay.clear();
        assert!(is_closed(&mut first).await && is_closed(&mut bystander).await);
        assert!(client(&relay, &a).await.is_err());
    }

    #[tokio::test]
    async fn a_receiver_that_does_not_read_holds_the_sender_back() {
        let relay = Relay::default();
        let [a, b] = relay.add();
        let mut sender = client(&relay, &a).await.unwrap();
        let _receiver = client(&relay, &b).await.unwrap();
        sender.read_u8().await.unwrap();
        let mut taken = 0;
        for _ in 0..1000 {
            tokio::task::yield_now().await;
            tokio::select! {
                biased;
                written = sender.write(&[0; 1024]) => taken += written.unwrap(),
                () = async {} => {}
            }
        }
        assert!((BUFFER_BYTES / 2..=BUFFER_BYTES + 2048).contains(&taken), "{taken}");
    }
}

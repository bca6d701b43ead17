//! The lobby, where a class's laptops wait between runs and during a run that they are not in.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use qle_proto::Seat;
use qle_proto::wire::update;
use qle_transport::secret;
use tokio::sync::{mpsc, oneshot};
use tokio::time::MissedTickBehavior;
use tonic::Status;

use crate::session::{Event, HEARTBEAT, Joiner, MemberId, SILENCE_TIMEOUT};

/// Decides which guests may wait, and is notified when one leaves. A `key` identifies one process.
pub trait Register: Send + 'static {
    fn arrive(&self, key: &str, name: &str) -> Result<(), String>;
    fn leave(&self, key: &str);
}

/// A filter between the coordinator's service and its session. It forwards every event that does
/// not concern a waiting guest.
pub struct Lobby {
    arriving: mpsc::Receiver<Event>,
    guests: Guests,
}

/// The guests that wait in the lobby.
#[derive(Clone)]
pub struct Guests {
    waiting: Arc<Mutex<HashMap<MemberId, Guest>>>,
    session: mpsc::Sender<Event>,
}

struct Guest {
    key: String,
    joiner: Box<Joiner>,
    silence: Duration,
}

impl Lobby {
    pub(crate) fn new(arriving: mpsc::Receiver<Event>, session: mpsc::Sender<Event>) -> Self {
        Self { arriving, guests: Guests { waiting: Arc::default(), session } }
    }

    /// Opens the lobby, which then serves until the runtime ends. No member can join before this.
    pub fn open(self, register: impl Register) -> Guests {
        let Self { mut arriving, guests } = self;
        let served = guests.clone();
        tokio::spawn(async move {
            let mut ticks = tokio::time::interval(HEARTBEAT);
            ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
            loop {
                tokio::select! {
                    Some(event) = arriving.recv() => {
                        if let Some(event) = served.handle(event, &register) {
                            drop(served.session.send(event).await);
                        }
                    }
                    _ = ticks.tick() => served.check_silence(&register),
                }
            }
        });
        guests
    }
}

impl Guests {
    /// Hands a guest to the next run, under this name. Returns whether the guest was waiting and
    /// has been handed over.
    pub fn seat(&self, key: &str, seat: Seat, name: &str) -> bool {
        let Some(mut joiner) = self.take(key) else { return false };
        (joiner.seat, joiner.name) = (Some(seat), name.into());
        // The guest's join request was answered on arrival, so nothing waits for the session's
        // decision.
        let (decision, answer) = oneshot::channel();
        tokio::spawn(answer);
        self.session.try_send(Event::Joined(joiner, decision)).is_ok()
    }

    /// Disconnects a guest. A guest that keeps running reconnects, and the register then refuses
    /// it.
    pub fn evict(&self, key: &str) {
        drop(self.take(key));
    }

    fn take(&self, key: &str) -> Option<Box<Joiner>> {
        self.waiting()
            .extract_if(|_, guest| secret::matches(&guest.key, key.as_bytes()))
            .next()
            .map(|(_, guest)| guest.joiner)
    }

    /// Handles an event that concerns a guest. Returns any other event, for the session.
    fn handle(&self, event: Event, register: &impl Register) -> Option<Event> {
        match event {
            Event::Joined(joiner, decision) if joiner.guest.is_some() => {
                let key = joiner.guest.clone().unwrap_or_default();
                let admitted = match joiner.has_program {
                    true => Err("a class runs no programs\n  try: leaving out --program".into()),
                    false => register.arrive(&key, &joiner.name),
                };
                if admitted.is_ok() {
                    let guest = Guest { key, joiner, silence: Duration::ZERO };
                    self.waiting().insert(guest.joiner.id, guest);
                }
                drop(decision.send(admitted.map_err(Status::failed_precondition)));
            }
            Event::Disconnected(id) | Event::Update(id, Some(update::Kind::Leaving(_))) => {
                let Some(guest) = self.waiting().remove(&id) else { return Some(event) };
                register.leave(&guest.key);
            }
            Event::Update(id, _) if self.waiting().contains_key(&id) => {}
            event => return Some(event),
        }
        None
    }

    fn check_silence(&self, register: &impl Register) {
        let is_gone = |_: &MemberId, guest: &mut Guest| {
            let received = guest.joiner.connection.take_received();
            guest.silence = if received { Duration::ZERO } else { guest.silence + HEARTBEAT };
            guest.joiner.send_heartbeat();
            guest.silence > SILENCE_TIMEOUT
        };
        let gone: Vec<_> = self.waiting().extract_if(is_gone).collect();
        gone.iter().for_each(|(_, guest)| register.leave(&guest.key));
    }

    fn waiting(&self) -> MutexGuard<'_, HashMap<MemberId, Guest>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

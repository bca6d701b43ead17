//! Who has joined a run, and in which seat.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use qle_proto::Seat;
use qle_proto::wire::{self, order};
use qle_report::{Attendance, Interruption, Member};
use qle_transport::membership::Role;

use super::service::{Joiner, MemberId};

pub(crate) struct Entry {
    pub member: Member,
    pub joiner: Joiner,
    pub present_address: String,
    pub ready: bool,
    pub last_heard: Instant,
    /// Since when its stream has been broken.
    pub broken: Option<Instant>,
}

impl Entry {
    /// Heartbeats must not pile up for a member that is out of reach.
    pub fn reassure(&self) {
        if self.joiner.orders.capacity() == self.joiner.orders.max_capacity() {
            self.order(order::Kind::Heartbeat(wire::Signal {}));
        }
    }

    pub fn death(&self) -> Interruption {
        Interruption::Died { member: self.member, process_id: Some(self.joiner.process_id) }
    }

    pub fn order(&self, order: order::Kind) {
        // A member that has gone is noticed by the end of its stream.
        let _ =
            self.joiner.orders.try_send(wire::Order { kind: Some(order), ..Default::default() });
    }
}

pub(crate) struct Members {
    entries: HashMap<MemberId, Entry>,
    oracle: Option<MemberId>,
    seats: Vec<Option<MemberId>>,
}

impl Members {
    pub fn new(parties: usize) -> Self {
        Self { entries: HashMap::new(), oracle: None, seats: vec![None; parties] }
    }

    /// Gives a party the first free seat. Returns `None` if there is no place for the newcomer.
    pub fn admit(&mut self, id: MemberId, role: Role, joiner: Joiner) -> Option<Member> {
        let (member, place) = match role {
            Role::Oracle => {
                (Member::Oracle, Some(&mut self.oracle).filter(|place| place.is_none())?)
            }
            Role::Party => {
                let (index, place) =
                    self.seats.iter_mut().enumerate().find(|(_, place)| place.is_none())?;
                (Member::Party(Seat::from_index(index)), place)
            }
        };
        *place = Some(id);
        self.entries.insert(
            id,
            Entry {
                member,
                present_address: joiner.peer.address.clone(),
                joiner,
                ready: false,
                last_heard: Instant::now(),
                broken: None,
            },
        );
        Some(member)
    }

    /// Frees a member's place.
    pub fn remove(&mut self, id: MemberId) -> Option<Entry> {
        for place in self.seats.iter_mut().chain([&mut self.oracle]) {
            place.take_if(|holder| *holder == id);
        }
        self.entries.remove(&id)
    }

    pub fn party(&self, seat: Seat) -> Option<&Entry> {
        self.entries.get(self.seats.get(seat.index())?.as_ref()?)
    }

    pub fn attendance(&self) -> Attendance {
        Attendance {
            oracle: self.oracle.is_some(),
            seats: self.seats.iter().map(Option::is_some).collect(),
        }
    }

    /// The member whose stream has been broken the longest, and since when.
    pub fn first_broken(&self) -> Option<(&Entry, Instant)> {
        self.everyone()
            .filter_map(|entry| Some((entry, entry.broken?)))
            .min_by_key(|(_, since)| *since)
    }

    pub fn order_all(&self, order: &order::Kind) {
        self.everyone().for_each(|entry| entry.order(order.clone()));
    }

    pub fn get_mut(&mut self, id: MemberId) -> Option<&mut Entry> {
        self.entries.get_mut(&id)
    }

    pub fn oracle(&self) -> Option<&Entry> {
        self.entries.get(&self.oracle?)
    }

    /// In the order of their seats.
    pub fn parties(&self) -> impl Iterator<Item = &Entry> {
        self.seats.iter().flatten().filter_map(|id| self.entries.get(id))
    }

    pub fn everyone(&self) -> impl Iterator<Item = &Entry> {
        self.oracle().into_iter().chain(self.parties())
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() == self.seats.len() + 1
    }

    pub fn silent_for(&self, time: Duration) -> Vec<Member> {
        self.everyone()
            .filter(|entry| entry.last_heard.elapsed() > time)
            .map(|entry| entry.member)
            .collect()
    }
}

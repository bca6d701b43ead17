//! Who has joined a run, and in which seat.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use qle_proto::Seat;
use qle_proto::membership::Role;
use qle_proto::wire::{self, order};

use super::service::{Attendee, StreamId};
use crate::observation::Member;

pub(super) struct Entry {
    pub member: Member,
    pub attendee: Attendee,
    pub ready: bool,
    pub last_heard: Instant,
}

impl Entry {
    pub fn order(&self, order: order::Kind) {
        // A member that has gone is noticed by the end of its stream.
        let _ = self.attendee.orders.try_send(wire::Order { kind: Some(order) });
    }
}

pub(super) struct Roll {
    entries: HashMap<StreamId, Entry>,
    oracle: Option<StreamId>,
    seats: Vec<Option<StreamId>>,
}

impl Roll {
    pub fn new(parties: usize) -> Self {
        Self { entries: HashMap::new(), oracle: None, seats: vec![None; parties] }
    }

    /// Gives a party the first free seat. Returns `None` if there is no place for the newcomer.
    pub fn admit(&mut self, id: StreamId, role: Role, attendee: Attendee) -> Option<Member> {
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
        self.entries
            .insert(id, Entry { member, attendee, ready: false, last_heard: Instant::now() });
        Some(member)
    }

    pub fn get_mut(&mut self, id: StreamId) -> Option<&mut Entry> {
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

//! The members that have joined a run, their seats, and when each last sent anything.

use std::collections::HashMap;
use std::time::Duration;

use qle_proto::Seat;
use qle_proto::wire::order;
use qle_report::{Attendance, Member};
use qle_scenario::Topology;
use qle_transport::membership::Role;

use super::service::{Joiner, MemberId, Process};

/// One member of a run. Times are on the session's clock, which stops while the coordinator is
/// suspended.
pub(crate) struct Entry {
    pub member: Member,
    pub joiner: Joiner,
    pub present_address: String,
    pub ready: bool,
    pub last_received: Duration,
    /// When the member's stream broke, if it is broken.
    pub broken: Option<Duration>,
    /// Whether the member's user has stopped it.
    pub left: bool,
}

impl Entry {
    pub fn order(&self, order: order::Kind) {
        self.joiner.order(order);
    }

    /// Whether the member runs on another machine, or in a container.
    pub fn is_remote(&self) -> bool {
        !self.joiner.location.is_empty()
            || self.joiner.connection.remote.is_some_and(|address| !address.is_loopback())
    }

    pub fn is(&self, process: &Process) -> bool {
        let is_there =
            process.host.as_ref().map_or(!self.is_remote(), |host| *host == self.joiner.name);
        is_there && self.joiner.process_id == process.id
    }

    /// Returns the member's name, such as `party 3 (ada)`.
    pub fn name(&self, topology: &Topology) -> String {
        match self.joiner.name.as_str() {
            "" => self.member.name(topology),
            name => format!("{} ({name})", self.member.name(topology)),
        }
    }

    /// Returns the member's name and location, such as `party 3 (ada) at 10.0.0.5`, or
    /// `party 3 in pod a on node b`.
    pub fn describe(&self, topology: &Topology) -> String {
        if !self.joiner.location.is_empty() {
            return format!("{} in {}", self.name(topology), self.joiner.location);
        }
        match self.joiner.connection.remote.filter(|_| self.is_remote()) {
            Some(address) => format!("{} at {address}", self.name(topology)),
            None => self.name(topology),
        }
    }
}

/// Why a newcomer gets no place.
pub(super) enum NoPlace {
    /// The newcomer would get a place if a member left.
    Taken(String),
    Never(String),
}

pub(crate) struct Members {
    entries: HashMap<MemberId, Entry>,
    oracle: Option<MemberId>,
    seats: Vec<Option<MemberId>>,
    /// The parties that the run continues without. Their seats stay taken.
    dead: Vec<Entry>,
}

impl Members {
    pub fn new(parties: usize) -> Self {
        Self { entries: HashMap::new(), oracle: None, seats: vec![None; parties], dead: Vec::new() }
    }

    /// The seat that a party asks for, or else the first that is free.
    pub(super) fn place_for(&self, joiner: &Joiner) -> Result<Member, NoPlace> {
        let seats = self.seats.len();
        let taken = match (joiner.role, joiner.seat) {
            (Role::Oracle, _) if self.oracle.is_none() => return Ok(Member::Oracle),
            (Role::Oracle, _) => "this run already has its oracle".into(),
            (Role::Party, Some(seat)) => match self.seats.get(seat.index()) {
                Some(None) => return Ok(Member::Party(seat)),
                Some(Some(_)) => {
                    format!("seat {seat} is taken\n  try: another, or leaving out --seat")
                }
                None => {
                    return Err(NoPlace::Never(format!(
                        "there is no seat {seat}\n  try: a seat from 0 to {}",
                        seats.saturating_sub(1)
                    )));
                }
            },
            (Role::Party, None) => match self.seats.iter().position(Option::is_none) {
                Some(index) => return Ok(Member::Party(Seat::from_index(index))),
                None => format!("the run is full: all {seats} seats are taken"),
            },
        };
        Err(NoPlace::Taken(taken))
    }

    /// Adds the joiner as `member`, which must be a place that [`Self::place_for`] has returned.
    pub fn admit(&mut self, member: Member, joiner: Joiner, now: Duration) -> &Entry {
        let id = joiner.id;
        match member {
            Member::Party(seat) => self.seats[seat.index()] = Some(id),
            _ => self.oracle = Some(id),
        }
        let present_address = joiner.peer.address.clone();
        let entry = Entry {
            member,
            joiner,
            present_address,
            ready: false,
            last_received: now,
            broken: None,
            left: false,
        };
        self.entries.entry(id).insert_entry(entry).into_mut()
    }

    /// Frees a member's place.
    pub fn remove(&mut self, id: MemberId) -> Option<Entry> {
        for place in self.seats.iter_mut().chain([&mut self.oracle]) {
            place.take_if(|holder| *holder == id);
        }
        self.entries.remove(&id)
    }

    /// Stops counting a member and listening to it. If the member reconnects, it receives only the
    /// order `last`.
    pub fn declare_dead(&mut self, id: MemberId, last: order::Kind) {
        if let Some(entry) = self.entries.remove(&id) {
            entry.order(last);
            self.dead.push(entry);
        }
    }

    pub fn is_dead(&self, process: &Process) -> bool {
        self.dead.iter().any(|entry| entry.is(process))
    }

    pub fn get(&self, id: MemberId) -> Option<&Entry> {
        self.entries.get(&id)
    }

    /// Records which members have sent anything since the last call.
    pub fn listen(&mut self, now: Duration) {
        for entry in self.entries.values_mut() {
            if entry.joiner.connection.take_received() {
                entry.last_received = now;
            }
        }
    }

    /// Whether every member has sent something after `time`, which shows that it is still alive.
    pub fn all_received_after(&self, time: Duration) -> bool {
        self.entries.values().all(|entry| entry.last_received > time)
    }

    pub fn party(&self, seat: Seat) -> Option<&Entry> {
        self.entries.get(self.seats.get(seat.index())?.as_ref()?)
    }

    pub fn attendance(&self) -> Attendance {
        let name = |id: &Option<MemberId>| {
            Some(self.entries.get(id.as_ref()?)?.joiner.name.clone())
                .filter(|name| !name.is_empty())
        };
        Attendance {
            oracle: self.oracle.is_some(),
            seats: self.seats.iter().map(Option::is_some).collect(),
            names: self.seats.iter().map(name).collect(),
        }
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

    /// Returns the parties in seat order.
    pub fn parties(&self) -> impl Iterator<Item = &Entry> {
        self.seats.iter().flatten().filter_map(|id| self.entries.get(id))
    }

    pub fn everyone(&self) -> impl Iterator<Item = &Entry> {
        self.oracle().into_iter().chain(self.parties())
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() == self.seats.len() + 1
    }
}

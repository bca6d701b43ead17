//! The people in the class. They stay from run to run.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use qle_transport::membership::{MAX_NAME_LENGTH, check_name};
use qle_transport::secret::{self, draw_secret};

pub(crate) const MAX_PEOPLE: usize = 64;

/// How long a phone counts as online after a request. A phone polls at least every 10 s.
const PHONE_ONLINE: Duration = Duration::from_secs(12);

/// A laptop that has been gone for this long is dropped from the roster.
const LAPTOP_AWAY: Duration = Duration::from_secs(10);

const MAX_REMOVED: usize = 1024;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("the door is closed: ask the teacher to open it")]
    Closed,
    #[error("the teacher has removed this laptop from the class")]
    Removed,
    #[error("the class is full: it has {MAX_PEOPLE} seats")]
    Full,
    #[error("someone else has that nickname")]
    Taken,
    #[error("{0}")]
    BadName(String),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Presence {
    Waiting,
    Seated,
    Away(Instant),
}

pub(crate) enum Device {
    Phone { key: String, last_seen: Instant },
    Laptop { key: String, presence: Presence },
    StandIn,
}

pub(crate) struct Person {
    pub id: u64,
    pub name: String,
    pub device: Device,
    pub wins: u64,
}

impl Person {
    pub fn kind(&self) -> &'static str {
        match self.device {
            Device::Phone { .. } => "phone",
            Device::Laptop { .. } => "laptop",
            Device::StandIn => "stand-in",
        }
    }

    pub fn is_online(&self) -> bool {
        match self.device {
            Device::Phone { last_seen, .. } => last_seen.elapsed() < PHONE_ONLINE,
            Device::Laptop { presence, .. } => !matches!(presence, Presence::Away(_)),
            Device::StandIn => true,
        }
    }
}

#[derive(Default)]
pub(crate) struct Roster {
    pub people: Vec<Person>,
    pub closed: bool,
    /// Whether a phone or a laptop has ever got through.
    pub was_reached: bool,
    last_id: u64,
    /// The keys of laptops that were removed, which would otherwise come straight back.
    removed: VecDeque<String>,
}

impl Roster {
    pub fn get(&self, id: u64) -> Option<&Person> {
        self.people.iter().find(|person| person.id == id)
    }

    pub fn get_mut(&mut self, id: u64) -> Option<&mut Person> {
        self.people.iter_mut().find(|person| person.id == id)
    }

    /// Adds a phone, and returns the key that identifies it from now on.
    pub fn add_phone(&mut self, nickname: &str) -> Result<String, Refusal> {
        let name = check_name(nickname).map_err(Refusal::BadName)?;
        if self.closed {
            return Err(Refusal::Closed);
        } else if name.is_empty() {
            return Err(Refusal::BadName("type a nickname".into()));
        } else if self.is_taken(&name) {
            return Err(Refusal::Taken);
        }
        let key = draw_secret();
        self.add(name, Device::Phone { key: key.clone(), last_seen: Instant::now() }).map(|()| key)
    }

    /// Returns the id of the phone with this key, and records that the phone was just seen.
    pub fn see_phone(&mut self, shown: &str) -> Option<u64> {
        self.people.iter_mut().find_map(|person| match &mut person.device {
            Device::Phone { key, last_seen } if secret::matches(key, shown.as_bytes()) => {
                *last_seen = Instant::now();
                Some(person.id)
            }
            _ => None,
        })
    }

    /// Adds a laptop. A laptop that is already on the roster may return even if the class is
    /// closed.
    pub fn add_laptop(&mut self, key: &str, name: &str) -> Result<(), Refusal> {
        if let Some(presence) = self.presence(key) {
            *presence = Presence::Waiting;
            return Ok(());
        } else if self.removed.iter().any(|removed| secret::matches(removed, key.as_bytes())) {
            return Err(Refusal::Removed);
        } else if self.closed {
            return Err(Refusal::Closed);
        }
        // A laptop that is started again takes its own place, and keeps its wins.
        let device = Device::Laptop { key: key.into(), presence: Presence::Waiting };
        let was_here = |person: &&mut Person| {
            person.kind() == "laptop" && !person.is_online() && person.name == name
        };
        if let Some(person) = self.people.iter_mut().find(was_here) {
            person.device = device;
            return Ok(());
        }
        self.add(self.free_name(if name.is_empty() { "laptop" } else { name }), device)
    }

    pub fn lose_laptop(&mut self, key: &str) {
        self.presence(key)
            .into_iter()
            .for_each(|presence| *presence = Presence::Away(Instant::now()));
    }

    pub fn unseat_laptops(&mut self) {
        for person in &mut self.people {
            if let Device::Laptop { presence: presence @ Presence::Seated, .. } = &mut person.device
            {
                *presence = Presence::Away(Instant::now());
            }
        }
    }

    pub fn add_stand_in(&mut self) -> Result<(), Refusal> {
        self.add(self.free_name("stand-in"), Device::StandIn)
    }

    /// Removes a person. Returns whether that person was on the roster.
    pub fn remove(&mut self, id: u64) -> bool {
        let Some(person) = self.people.extract_if(.., |person| person.id == id).next() else {
            return false;
        };
        if let Device::Laptop { key, .. } = person.device {
            self.removed.push_front(key);
            self.removed.truncate(MAX_REMOVED);
        }
        true
    }

    /// Drops the laptops that have been away too long. Returns the keys of the laptops that the
    /// teacher has removed.
    pub fn remove_departed(&mut self) -> Vec<String> {
        self.people.retain(|person| {
            !matches!(person.device, Device::Laptop { presence: Presence::Away(since), .. } if since.elapsed() > LAPTOP_AWAY)
        });
        self.removed.iter().cloned().collect()
    }

    fn add(&mut self, name: String, device: Device) -> Result<(), Refusal> {
        if self.people.len() >= MAX_PEOPLE {
            return Err(Refusal::Full);
        }
        self.was_reached |= !matches!(device, Device::StandIn);
        self.last_id += 1;
        self.people.push(Person { id: self.last_id, name, device, wins: 0 });
        Ok(())
    }

    fn presence(&mut self, wanted: &str) -> Option<&mut Presence> {
        self.people.iter_mut().find_map(|person| match &mut person.device {
            Device::Laptop { key, presence } if secret::matches(key, wanted.as_bytes()) => {
                Some(presence)
            }
            _ => None,
        })
    }

    fn is_taken(&self, name: &str) -> bool {
        self.people.iter().any(|person| person.name.to_lowercase() == name.to_lowercase())
    }

    /// Returns `wanted`, with a number appended if that name is taken.
    fn free_name(&self, wanted: &str) -> String {
        let stem: String = wanted.chars().take(MAX_NAME_LENGTH - 3).collect();
        let numbered = (2..).map(|number| format!("{stem} {number}"));
        [wanted.into()]
            .into_iter()
            .chain(numbered)
            .find(|name| !self.is_taken(name))
            .unwrap_or_default()
    }
}

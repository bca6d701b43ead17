//! The state of a class: how to join it, who sits where in the current run, and who has won.

pub(crate) mod choices;
mod knowledge;
mod party_log;
pub(crate) mod poll;
pub(crate) mod roster;

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use qle_proto::Seat;
use qle_scenario::Scenario;
use qle_transport::address;
use qle_transport::join_code::JoinCode;
use qle_transport::join_line::{JoinLine, Shell};
use qrcodegen::{QrCode, QrCodeEcc};
use rand::seq::SliceRandom;
use serde_json::{Value, json};

use self::knowledge::Knowledge;
use self::poll::Poll;
use self::roster::{Device, MAX_PEOPLE, Person, Presence, Roster};
use crate::cursor::Cursor;

/// How long to wait before warning that no one has joined. The network is then the likely cause.
const NO_JOIN_WARNING_AFTER: Duration = Duration::from_secs(60);

/// Who takes the seats of a run. By default, stand-ins do.
#[derive(Default)]
pub(crate) struct SeatingPlan {
    /// The id of the person in each seat.
    pub(crate) people: Vec<u64>,
    /// The lesson's scene that this run plays, if any.
    pub(crate) scene: Option<String>,
    /// The number of the latest election whose win has been counted.
    counted_election: u64,
}

pub(crate) struct Classroom {
    pub(crate) code: Arc<JoinCode>,
    pub(crate) roster: Roster,
    pub(crate) measure: bool,
    pub(crate) poll: Poll,
    listening: SocketAddr,
    /// The hash of the coordinator's certificate. It is empty without TLS.
    pin: String,
    address: IpAddr,
    addresses: Vec<IpAddr>,
    qr: Vec<String>,
    opened: Instant,
    /// A number of people, and the algorithms on offer for that number.
    algorithms: (usize, Value),
    seating: SeatingPlan,
    knowledge: Option<Knowledge>,
    /// The cursor's round and stop, and who has pressed Measure there.
    pressed: ((u64, u64), HashSet<Seat>),
}

impl Classroom {
    pub(crate) fn new(code: Arc<JoinCode>, listening: SocketAddr, pin: &str) -> Self {
        let addresses = addresses(listening);
        let mut class = Self {
            code,
            roster: Roster::default(),
            measure: false,
            poll: Poll::default(),
            listening,
            pin: pin.into(),
            address: addresses[0],
            addresses,
            qr: Vec::new(),
            opened: Instant::now(),
            algorithms: (0, choices::algorithms(0)),
            seating: SeatingPlan::default(),
            knowledge: None,
            pressed: Default::default(),
        };
        class.pick_address(class.address);
        class
    }

    /// Selects the address that people join at. Returns `false`, and changes nothing, if this
    /// machine does not have that address.
    pub(crate) fn pick_address(&mut self, address: IpAddr) -> bool {
        let is_own = self.addresses.contains(&address);
        if is_own {
            self.address = address;
            self.qr = qr_rows(&self.url());
        }
        is_own
    }

    /// Rereads this machine's addresses, since the teacher may have switched to a hotspot.
    pub(crate) fn refresh_addresses(&mut self) {
        self.addresses = addresses(self.listening);
        if !self.addresses.contains(&self.address) {
            self.pick_address(self.addresses[0]);
        }
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}/{}", self.socket_address(), self.code.text())
    }

    pub(crate) fn laptop_line(&self, shell: Shell) -> String {
        let line = JoinLine {
            address: &self.socket_address().to_string(),
            token: Some(self.code.text()),
            pin: &self.pin,
            allows_clear_text: !self.listening.ip().is_loopback(),
        };
        format!("{} --stay --name NAME", line.for_shell(shell))
    }

    fn socket_address(&self) -> SocketAddr {
        SocketAddr::new(self.address, self.listening.port())
    }

    /// Seats everyone who is here in a random order, drawn from the system's random source.
    pub(crate) fn draw_seats(&self) -> SeatingPlan {
        let mut people: Vec<_> = self.roster.people.iter().map(|person| person.id).collect();
        people.shuffle(&mut rand::rng());
        SeatingPlan { people, ..SeatingPlan::default() }
    }

    /// Returns the current seating, for a run that repeats the current run. The repeated wins do
    /// not count twice.
    pub fn same_seats(&self) -> SeatingPlan {
        SeatingPlan { people: self.seating.people.clone(), scene: None, ..self.seating }
    }

    pub fn begin(&mut self, seating: SeatingPlan, scenario: &Scenario) {
        self.knowledge = (!seating.people.is_empty()).then(|| Knowledge::new(scenario));
        (self.seating, self.pressed) = (seating, Default::default());
    }

    pub fn record(&mut self, line: &Value) {
        self.knowledge.as_mut().and_then(|knowledge| knowledge.record(line));
    }

    /// Brings the class up to date with the cursor. This is called after every change. A win counts
    /// when it is shown, and not before.
    pub fn follow(&mut self, cursor: &Cursor) {
        if self.pressed.0 != (cursor.round, cursor.stop) {
            self.pressed = ((cursor.round, cursor.stop), HashSet::new());
        }
        if self.algorithms.0 != self.roster.people.len() {
            self.algorithms =
                (self.roster.people.len(), choices::algorithms(self.roster.people.len()));
        }
        if let Some((election, seat)) = self.knowledge.as_ref().and_then(|known| known.win(cursor))
            && election > self.seating.counted_election
        {
            self.seating.counted_election = election;
            let id = self.seating.people.get(seat.index());
            if let Some(winner) = id.and_then(|&id| self.roster.get_mut(id)) {
                winner.wins += 1;
            }
        }
    }

    fn seated(&self) -> impl Iterator<Item = (Seat, &Person)> {
        let seats = self.seating.people.iter().enumerate();
        seats.filter_map(|(index, &id)| Some((Seat::from_index(index), self.roster.get(id)?)))
    }

    fn seat_of(&self, id: u64) -> Option<Seat> {
        self.seating.people.iter().position(|&seated| seated == id).map(Seat::from_index)
    }

    pub(crate) fn laptops_are_here(&self) -> bool {
        self.seated().all(|(_, person)| {
            !matches!(person.device, Device::Laptop { presence, .. } if presence != Presence::Waiting)
        })
    }

    /// Returns the name of the person in this seat. If that person's laptop is waiting, this seats
    /// the laptop and also returns its key.
    pub(crate) fn take_seat(&mut self, seat: Seat) -> (String, Option<String>) {
        let id = self.seating.people.get(seat.index());
        let Some(person) = id.and_then(|&id| self.roster.get_mut(id)) else {
            return Default::default();
        };
        match &mut person.device {
            Device::Laptop { key, presence: presence @ Presence::Waiting } => {
                *presence = Presence::Seated;
                (person.name.clone(), Some(key.clone()))
            }
            _ => (person.name.clone(), None),
        }
    }

    pub fn measures_by_hand(&self) -> bool {
        self.measure && self.knowledge.is_some()
    }

    /// Returns the phones whose parties make the measurements that come next at the cursor.
    fn measuring(&self, cursor: &Cursor) -> impl Iterator<Item = (Seat, &Person)> {
        let knowledge =
            self.knowledge.as_ref().filter(|_| self.measure && cursor.pending_step().is_some());
        knowledge.into_iter().flat_map(move |knowledge| {
            self.seated().filter(move |(seat, person)| {
                matches!(person.device, Device::Phone { .. })
                    && knowledge.measures_next(*seat, cursor)
            })
        })
    }

    pub fn is_measuring(&self, cursor: &Cursor) -> bool {
        self.measuring(cursor).next().is_some()
    }

    /// Returns the people whose phones have yet to press Measure for the next measurements.
    pub(crate) fn awaited(&self, cursor: &Cursor) -> impl Iterator<Item = &Person> {
        let unpressed = |(seat, person)| (!self.pressed.1.contains(&seat)).then_some(person);
        self.measuring(cursor).filter_map(unpressed)
    }

    pub(crate) fn press(&mut self, id: u64, cursor: &Cursor) {
        if self.awaited(cursor).any(|person| person.id == id) {
            self.pressed.1.extend(self.seat_of(id));
        }
    }

    /// Returns everything that one phone shows.
    pub(crate) fn view(&self, id: u64, cursor: &Cursor) -> Option<Value> {
        let person = self.roster.get(id)?;
        let party = self.knowledge.as_ref().zip(self.seat_of(id)).map(|(knowledge, seat)| {
            let mut party = knowledge.of(seat, cursor, self.pressed.1.contains(&seat));
            party["may_measure"] = self.awaited(cursor).any(|person| person.id == id).into();
            party
        });
        let stage = match (&party, cursor.is_at_end()) {
            (Some(_), true) => "over",
            (Some(_), false) => "running",
            (None, false) if self.knowledge.is_some() => "next",
            (None, _) => "waiting",
        };
        Some(json!({
            "nickname": person.name, "wins": person.wins, "stage": stage, "party": party,
            "question": self.poll.view(id),
        }))
    }

    /// Returns everything that the teacher's page shows. `docs/class.md` describes each key.
    pub fn status(&self, cursor: &Cursor) -> Value {
        let people = &self.roster.people;
        let person = |person: &Person| {
            json!({
                "id": person.id, "name": person.name, "kind": person.kind(), "online": person.is_online(),
                "seated": self.seat_of(person.id).is_some(), "wins": person.wins,
            })
        };
        let shape = |(name, topology)| json!({"name": name, "topology": topology});
        json!({
            "url": self.url(), "code": self.code.text(), "qr": self.qr, "laptop_line": self.laptop_line(Shell::of_user()),
            "address": self.address, "addresses": self.addresses,
            "open": !self.roster.closed, "measure": self.measure, "most": MAX_PEOPLE,
            "lonely": !self.roster.was_reached && self.opened.elapsed() > NO_JOIN_WARNING_AFTER,
            "playing": self.knowledge.is_some(), "scene": self.seating.scene, "question": self.poll.status(),
            "voted": self.poll.has_votes(),
            "awaited": Value::from_iter(self.awaited(cursor).map(|person| person.name.as_str())),
            "people": Value::from_iter(people.iter().map(person)),
            "shapes": Value::from_iter(choices::shapes(people.len()).into_iter().map(shape)),
            "algorithms": self.algorithms.1,
        })
    }
}

/// Returns the addresses at which the class can be reached, most likely first. The list is never
/// empty.
fn addresses(listening: SocketAddr) -> Vec<IpAddr> {
    if !listening.ip().is_unspecified() {
        return vec![listening.ip()];
    }
    let own = address::own(listening.is_ipv4());
    if own.is_empty() { vec![address::loopback(listening.is_ipv4())] } else { own }
}

/// Encodes `text` as the rows of a QR code. A `1` is a dark module.
fn qr_rows(text: &str) -> Vec<String> {
    let Ok(code) = QrCode::encode_text(text, QrCodeEcc::Medium) else { return Vec::new() };
    let row = |y| (0..code.size()).map(|x| if code.get_module(x, y) { '1' } else { '0' }).collect();
    (0..code.size()).map(row).collect()
}

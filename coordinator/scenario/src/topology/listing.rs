//! A network that a scenario gives link by link.

use std::collections::{HashMap, HashSet};

use qle_proto::{End, Port, Seat};
use qle_text::printable;

use super::written::{ListedLink, Written};
use super::{Link, MAX_PARTIES, Topology, read_places};
use crate::InputError;
use crate::input::yaml::{Node, Value};
use crate::input::{excerpt, number, switch};

#[derive(Debug)]
pub(crate) struct Listing {
    parties: usize,
    labels: Vec<String>,
    positions: Vec<Option<[f64; 2]>>,
    places: Vec<Option<[f64; 2]>>,
    /// Whether the links are directed, or `None` if the listing does not say.
    directed: Option<bool>,
    /// Whether the listing's file asks that all links run both ways.
    pub two_way: bool,
    links: Vec<ListedLink>,
}

/// How the ends of links name parties.
enum Naming {
    /// By seat, below this count.
    Seats(usize),
    /// By a name from the list of parties.
    Declared,
    /// By any name, with seats in the order in which the names appear.
    Open,
}

struct Seating {
    naming: Naming,
    labels: Vec<String>,
    seats: HashMap<String, Seat>,
}

impl Listing {
    /// Reads a list of links, or a mapping with `links` and perhaps `parties` and `directed`.
    pub fn from_yaml(node: &Node) -> Result<Self, InputError> {
        let (mut parties, mut links, mut directed) = (None, None, None);
        let (mut labels, mut positions, mut places) = (None, None, None);
        if let Value::List(_) = node.value {
            links = Some(node);
        } else {
            for (key, value) in node.fields(
                "a topology",
                &["links", "parties", "directed", "labels", "positions", "places"],
            )? {
                match key {
                    "links" => links = Some(value),
                    "parties" => parties = Some(value),
                    "labels" => labels = Some(value),
                    "positions" => positions = Some(value),
                    "places" => places = Some(value),
                    _ => directed = Some(value.scalar(key, |text| switch(key, text))?),
                }
            }
        }

        let Written { names, links: mut listed } = Written::read(links)?;
        let is_number = |end: &Node| matches!(&end.value, Value::Text(text) if text.bytes().all(|byte| byte.is_ascii_digit()));
        let mut seating = match parties {
            Some(parties) => Seating::declared(parties)?,
            None if names.iter().all(is_number) => Seating::new(Naming::Seats(MAX_PARTIES)),
            None => Seating::new(Naming::Open),
        };
        let seats = names.iter().map(|name| seating.seat(name)).collect::<Result<Vec<_>, _>>()?;
        for (seat, _) in listed.iter_mut().flat_map(|link| &mut link.ends) {
            *seat = seats[seat.index()];
        }

        let parties = match seating.naming {
            Naming::Seats(count) if parties.is_some() => count,
            Naming::Seats(_) => {
                listed.iter().flat_map(|l| l.ends).map(|e| e.0.index() + 1).max().unwrap_or(0)
            }
            Naming::Declared | Naming::Open => seating.labels.len(),
        };
        if parties == 0 {
            return Err(node
                .error("the topology has no parties")
                .advise("links such as `- [0, 1]`"));
        }
        let label = |node: &Node| node.scalar("a label", |text| Ok(printable(text)));
        let labels = labels.map(|node| per_seat(node, "labels", parties, label)).transpose()?;
        let positions =
            positions.map(|node| per_seat(node, "positions", parties, position)).transpose()?;
        Self {
            places: Vec::new(),
            parties,
            positions: positions.unwrap_or_default(),
            labels: labels.unwrap_or(seating.labels),
            directed,
            two_way: false,
            links: listed,
        }
        .with_places(places)
    }

    /// Gives the listing the direction that its file states elsewhere, unless it has its own.
    pub fn or_directed(self, directed: Option<bool>) -> Self {
        Self { directed: self.directed.or(directed), ..self }
    }

    pub fn with_two_way(self, two_way: bool) -> Self {
        Self { two_way, ..self }
    }

    /// Sets the places from `node`, a list that the file has beside the listing.
    pub fn with_places(self, node: Option<&Node>) -> Result<Self, InputError> {
        let Some(node) = node else { return Ok(self) };
        per_seat(node, "places", self.parties, |_| Ok(()))?;
        Ok(Self { places: read_places(node)?, ..self })
    }

    /// Builds the network. `directed` applies unless the listing says otherwise.
    pub fn build(&self, directed: bool) -> Result<Topology, InputError> {
        let directed = self.directed.unwrap_or(directed);
        self.refuse_loops_and_repeats(directed)?;

        // On a directed network, a party numbers its out-ports and its in-ports separately.
        let table = |side: usize, seat: Seat| 2 * seat.index() + if directed { side } else { 0 };
        let mut taken = vec![Vec::new(); 2 * self.parties];
        for (side, (seat, _)) in
            self.links.iter().flat_map(|link| link.ends.into_iter().enumerate())
        {
            taken[table(side, seat)].push(false);
        }
        for link in &self.links {
            for (side, (seat, port)) in link.ends.into_iter().enumerate() {
                let Some(port) = port else { continue };
                self.claim(&mut taken[table(side, seat)], seat, port)
                    .map_err(|error| error.at(&link.mark))?;
            }
        }

        // The ports that were left out take the free numbers, in the order of the links.
        let free_ports =
            |taken: Vec<bool>| (0..taken.len()).filter(move |&i| !taken[i]).map(Port::from_index);
        let mut free: Vec<_> = taken.into_iter().map(free_ports).collect();
        let mut end = |side, (seat, port): (Seat, Option<Port>)| End {
            seat,
            port: port.or_else(|| free[table(side, seat)].next()).unwrap_or(Port(1)),
        };
        let links = self
            .links
            .iter()
            .map(|link| Link { from: end(0, link.ends[0]), to: end(1, link.ends[1]) });
        Ok(Topology::new(self.parties, directed, links.collect(), self.labels.clone())
            .with_positions(self.positions.clone())
            .with_places(self.places.clone())
            .with_own_km(self.links.iter().map(|link| link.km).collect()))
    }

    fn refuse_loops_and_repeats(&self, directed: bool) -> Result<(), InputError> {
        let mut seen = HashSet::new();
        for ListedLink { ends: [(a, _), (b, _)], mark, .. } in &self.links {
            let cause = if a == b {
                format!("a self-loop: the link joins {} to itself", self.describe(*a))
            } else if !seen.insert(if directed { (a, b) } else { (a.min(b), a.max(b)) }) {
                format!(
                    "the link between {} and {} is listed twice",
                    self.describe(*a),
                    self.describe(*b)
                )
            } else {
                continue;
            };
            return Err(InputError::new(cause).advise("removing this link").at(mark));
        }
        Ok(())
    }

    fn claim(&self, taken: &mut [bool], seat: Seat, port: Port) -> Result<(), InputError> {
        let problem = match taken.get_mut(port.index()).map(|slot| std::mem::replace(slot, true)) {
            Some(false) => return Ok(()),
            Some(true) => "is used twice",
            None => "is beyond its number of links",
        };
        Err(InputError::new(format!("port {port} of {} {problem}", self.describe(seat))).advise(
            format!("each of its ports 1 to {} once, or leaving the numbers out", taken.len()),
        ))
    }

    fn describe(&self, seat: Seat) -> String {
        super::describe(&self.labels, seat)
    }
}

fn position(node: &Node) -> Result<Option<[f64; 2]>, InputError> {
    let read = |text: &str| {
        text.parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .ok_or_else(|| InputError::new("a coordinate must be a number"))
    };
    match node.list("a position")? {
        [] => Ok(None),
        [x, y] => Ok(Some([x.scalar("x", read)?, y.scalar("y", read)?])),
        _ => Err(node.error("a position has two coordinates").advise("`[x, y]`, or `[]` for none")),
    }
}

fn per_seat<T>(
    node: &Node,
    what: &str,
    parties: usize,
    read: impl Fn(&Node) -> Result<T, InputError>,
) -> Result<Vec<T>, InputError> {
    match node.list(what)? {
        items if items.len() == parties => items.iter().map(read).collect(),
        items => Err(node
            .error(format!("there are {} {what} for {parties} parties", items.len()))
            .advise("one for each seat, in order")),
    }
}

impl Seating {
    fn new(naming: Naming) -> Self {
        Self { naming, labels: Vec::new(), seats: HashMap::new() }
    }

    /// Builds the seating from `parties`, which is a count or a list of names.
    fn declared(parties: &Node) -> Result<Self, InputError> {
        let Value::List(names) = &parties.value else {
            let count = parties.scalar("parties", |text| match text.parse::<u128>() {
                Ok(count) if count > MAX_PARTIES as u128 => Err(InputError::too_many_parties()),
                _ => number("parties", text, 1..=MAX_PARTIES),
            })?;
            return Ok(Self::new(Naming::Seats(count)));
        };
        let mut seating = Self::new(Naming::Declared);
        for name in names {
            name.scalar("a party", |name| match seating.seats.contains_key(name) {
                true => Err(InputError::new(format!("two parties are named `{}`", excerpt(name)))
                    .advise("a different name for each")),
                false => seating.add(name),
            })?;
        }
        Ok(seating)
    }

    fn add(&mut self, name: &str) -> Result<Seat, InputError> {
        if self.labels.len() == MAX_PARTIES {
            return Err(InputError::too_many_parties());
        }
        let seat = Seat::from_index(self.labels.len());
        self.labels.push(printable(name));
        self.seats.insert(name.into(), seat);
        Ok(seat)
    }

    fn seat(&mut self, end: &Node) -> Result<Seat, InputError> {
        end.scalar("the end of a link", |name| match (self.seats.get(name), &self.naming) {
            (Some(&seat), _) => Ok(seat),
            (None, Naming::Open) => self.add(name),
            (None, Naming::Declared) => {
                Err(InputError::unknown("party", name, self.labels.iter().map(String::as_str)))
            }
            (None, &Naming::Seats(count)) => match name.parse::<u128>() {
                Ok(seat) if seat >= MAX_PARTIES as u128 => Err(InputError::too_many_parties()),
                _ => number("a seat", name, 0..=count - 1).map(Seat::from_index),
            },
        })
    }
}

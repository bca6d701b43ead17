//! Where a fault acts.

use std::sync::Arc;

use qle_proto::wire::FaultKind;
use qle_proto::{End, Port, Seat};

use super::FaultSpec;
use crate::input::excerpt;
use crate::topology::after_prefix;
use crate::{InputError, Topology};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scope {
    AllLinks,
    /// The link between two parties, in whichever directions exist.
    Link(Seat, Seat),
    OneWay(Seat, Seat),
    /// All links between these parties and the rest. The seats are sorted.
    Side(Arc<[Seat]>),
    /// The links between the two sides of a random split, which can be any link.
    AnySide,
    Party(Seat),
    AllParties,
}

impl Scope {
    pub fn covers(&self, from: Seat, to: Seat) -> bool {
        match *self {
            Self::AllLinks | Self::AnySide => true,
            Self::Link(a, b) => (a, b) == (from, to) || (b, a) == (from, to),
            Self::OneWay(a, b) => (a, b) == (from, to),
            Self::Side(ref side) => {
                side.binary_search(&from).is_ok() != side.binary_search(&to).is_ok()
            }
            Self::Party(_) | Self::AllParties => false,
        }
    }

    /// Whether both scopes cover the same direction of some link.
    pub(super) fn overlaps(&self, other: &Self, topology: &Topology) -> bool {
        topology.seats().any(|seat| {
            let mut peers = topology.out_ports(seat).iter().map(|wire| wire.peer.seat);
            peers.any(|peer| self.covers(seat, peer) && other.covers(seat, peer))
        })
    }

    /// The out-ports that the scope covers, each with the index of its link.
    pub(super) fn out_ports(&self, topology: &Topology) -> impl Iterator<Item = (End, usize)> {
        topology.seats().flat_map(move |seat| {
            let wires = topology.out_ports(seat).iter().enumerate();
            let covered = wires.filter(move |(_, wire)| self.covers(seat, wire.peer.seat));
            covered
                .map(move |(index, wire)| (End { seat, port: Port::from_index(index) }, wire.link))
        })
    }
}

impl FaultSpec {
    pub fn scope(&self, topology: &Topology) -> Result<Scope, InputError> {
        let is_local = self.kind.description().is_local() || self.acts_after_gates()?;
        let of_links =
            ["side", "link", "from", "to", "time"].into_iter().find(|key| self.get(key).is_some());
        if let Some(key) = of_links.filter(|_| is_local && self.kind == FaultKind::Channel) {
            return Err(InputError::new(format!("it has where=gate, and `{key}` is for links"))
                .advise("party=A or rounds=FROM..TO"));
        }
        let (scope, a, b) = match ["party", "side", "link", "from", "to"].map(|key| self.get(key)) {
            [Some(party), ..] if is_local => return topology.find(party).map(Scope::Party),
            _ if self.kind.acts_on_a_party() => {
                return Err(self.missing("party", &topology.seat_word(Seat(0))));
            }
            _ if is_local => return Ok(Scope::AllParties),
            [None, None, None, None, None] => return Ok(Scope::AllLinks),
            [Some(party), None, None, None, None] => {
                return side(vec![topology.find(party)?], topology);
            }
            [None, Some(word), None, None, None]
                if topology.keyword("side=", word, &[("any", "a random split")])?.is_some() =>
            {
                let unsplit = || InputError::new("a single party cannot be split from the rest");
                return (topology.parties() > 1).then_some(Scope::AnySide).ok_or_else(unsplit);
            }
            [None, Some(parties), None, None, None] => {
                return side(seats(parties, topology)?, topology);
            }
            [None, None, Some(link), None, None] => {
                ends(link, topology).map(|(a, b)| (Scope::Link(a, b), a, b))?
            }
            [None, None, None, Some(a), Some(b)] => {
                let (a, b) = (topology.find(a)?, topology.find(b)?);
                (Scope::OneWay(a, b), a, b)
            }
            _ => return Err(unclear()),
        };
        if scope.out_ports(topology).next().is_some() {
            return Ok(scope);
        }
        let link = |peer| format!("{}-{}", topology.seat_word(a), topology.seat_word(peer));
        let own = topology.out_ports(a).iter().take(24).map(|wire| link(wire.peer.seat));
        let (from, to) = (topology.describe(a), topology.describe(b));
        let advice =
            format!("one of the links from {from}: {}", own.collect::<Vec<_>>().join(", "));
        Err(InputError::new(format!("there is no link from {from} to {to}")).advise(advice))
    }
}

fn unclear() -> InputError {
    InputError::new("cannot tell which link it means")
        .advise("only one of link=A-B, from=A,to=B, party=A and side=A+B, with seats or names")
}

/// Parses the two ends in `A-B`. A name may contain dashes, if only one way to split the text fits.
fn ends(link: &str, topology: &Topology) -> Result<(Seat, Seat), InputError> {
    let split = |(at, _)| (&link[..at], &link[at + 1..]);
    let splits = Vec::from_iter(link.match_indices('-').take(64).map(split));
    let mut fitting = splits.iter().filter(|(a, b)| topology.knows(a) && topology.knows(b));
    match (fitting.next().or(splits.first()), fitting.next()) {
        (Some((a, b)), None) => Ok((topology.find(a)?, topology.find(b)?)),
        _ => Err(unclear()),
    }
}

/// Parses the parties in `A+B+C`. If the whole text is one party's name, returns that party.
pub(super) fn seats(text: &str, topology: &Topology) -> Result<Vec<Seat>, InputError> {
    if !topology.knows(text) {
        return text.split('+').map(|word| topology.find(word)).collect();
    }
    let seat = topology.find(text)?;
    let is_also_a_list = text.contains('+')
        && after_prefix("name", text).is_none()
        && text.split('+').all(|word| topology.knows(word));
    if !is_also_a_list {
        return Ok(vec![seat]);
    }
    let listed = text.split('+').map(|word| Ok(format!("seat:{}", topology.find(word)?)));
    let listed = listed.collect::<Result<Vec<_>, InputError>>()?.join("+");
    let cause = format!("`{}` is ambiguous: it is a list, and a party's name", excerpt(text));
    Err(InputError::new(cause)
        .advise(format!("{listed} for the list, or seat:{seat} for the party of that name")))
}

fn side(mut seats: Vec<Seat>, topology: &Topology) -> Result<Scope, InputError> {
    seats.sort_unstable();
    seats.dedup();
    if seats.len() == topology.parties() {
        return Err(InputError::new("it names every party, so no link leads to the rest")
            .advise("side=A+B, with the parties on one side of the partition"));
    }
    Ok(Scope::Side(seats.into()))
}

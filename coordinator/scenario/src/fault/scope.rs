//! Where a fault acts.

use std::sync::Arc;

use qle_proto::{End, Port, Seat};

use super::FaultSpec;
use crate::{InputError, Topology};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scope {
    AllLinks,
    /// The link between two parties, in whichever directions exist.
    Link(Seat, Seat),
    OneWay(Seat, Seat),
    /// All links between these parties and the rest. The seats are sorted.
    Side(Arc<[Seat]>),
    Party(Seat),
    AllParties,
}

impl Scope {
    pub fn covers(&self, from: Seat, to: Seat) -> bool {
        match *self {
            Self::AllLinks => true,
            Self::Link(a, b) => (a, b) == (from, to) || (b, a) == (from, to),
            Self::OneWay(a, b) => (a, b) == (from, to),
            Self::Side(ref side) => {
                side.binary_search(&from).is_ok() != side.binary_search(&to).is_ok()
            }
            Self::Party(_) | Self::AllParties => false,
        }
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
        let is_local = self.kind.acts_on_a_party() || self.kind.is_local_noise();
        let (scope, a, b) = match ["party", "side", "link", "from", "to"].map(|key| self.get(key)) {
            [Some(party), ..] if is_local => return topology.find(party).map(Scope::Party),
            _ if self.kind.acts_on_a_party() => return Err(self.missing("party", "0")),
            _ if is_local => return Ok(Scope::AllParties),
            [None, None, None, None, None] => return Ok(Scope::AllLinks),
            [Some(party), None, None, None, None] => {
                return side(vec![topology.find(party)?], topology);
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
        let own =
            topology.out_ports(a).iter().take(24).map(|wire| format!("{a}-{}", wire.peer.seat));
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
    let reading = |(at, _)| Ok((topology.find(&link[..at])?, topology.find(&link[at + 1..])?));
    let (mut fitting, unfitting): (Vec<_>, Vec<_>) =
        link.match_indices('-').take(64).map(reading).partition(Result::is_ok);
    match fitting.len() {
        0 => unfitting.into_iter().next().unwrap_or_else(|| Err(unclear())),
        1 => fitting.remove(0),
        _ => Err(unclear()),
    }
}

/// Parses the parties in `A+B+C`. If the whole text is one party's name, returns that party.
pub(super) fn seats(text: &str, topology: &Topology) -> Result<Vec<Seat>, InputError> {
    match topology.find(text) {
        Ok(seat) => Ok(vec![seat]),
        Err(_) => text.split('+').map(|name| topology.find(name.trim())).collect(),
    }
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

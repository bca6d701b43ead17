//! Which of a party's connections cannot be made, and which the relay has carried.

use std::collections::{BTreeMap, BTreeSet};

use qle_proto::wire;
use qle_transport::dialer::Route;

/// The cause that is reported after a break, until a reconnection attempt fails with its own cause.
/// A short timeout may expire before that.
pub(crate) const CONNECTION_BROKE: &str = "the connection broke";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Connection {
    Oracle,
    /// A link, by its index in the assignment.
    Link(usize),
}

impl Connection {
    pub fn peer(self) -> &'static str {
        match self {
            Self::Oracle => "the oracle",
            Self::Link(_) => "a neighbour",
        }
    }

    fn number(self) -> u32 {
        match self {
            Self::Oracle => 0,
            Self::Link(link) => link as u32 + 1,
        }
    }
}

#[derive(Default)]
pub(crate) struct Outages {
    causes: BTreeMap<Connection, String>,
    relayed: BTreeSet<Connection>,
    /// The connections to dead neighbours, which are no longer needed.
    abandoned: BTreeSet<Connection>,
}

impl Outages {
    pub fn failed(&mut self, connection: Connection, cause: String) {
        if !self.abandoned.contains(&connection) {
            self.causes.insert(connection, cause);
        }
    }

    pub fn abandon(&mut self, connection: Connection) {
        self.causes.remove(&connection);
        self.abandoned.insert(connection);
    }

    pub fn made(&mut self, connection: Connection, route: Route) {
        self.causes.remove(&connection);
        self.relayed.extend((route == Route::Relayed).then_some(connection));
    }

    pub fn add_to(&self, report: &mut wire::PartyReport) {
        let outage = |(connection, cause): (&Connection, &String)| wire::Outage {
            link: connection.number(),
            cause: cause.clone(),
        };
        let mishaps = report.mishaps.get_or_insert_default();
        mishaps.outages = self.causes.iter().map(outage).collect();
        mishaps.relayed = self.relayed.iter().map(|connection| connection.number()).collect();
    }

    /// Describes each outage for the user at this party.
    pub fn in_words(&self) -> impl Iterator<Item = String> {
        self.causes.iter().map(|(to, cause)| format!("cannot reach {} ({cause})", to.peer()))
    }
}

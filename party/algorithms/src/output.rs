//! What a party ends with.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use alloc::string::String;
use alloc::vec::Vec;

/// Whether a party can still become the leader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// The party is still a candidate. A party that ends with this status is the leader.
    Eligible,
    /// The party has dropped out.
    Ineligible,
}

/// What a party ends with. `Status::Eligible.into()` makes the output of a leader.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// The party's final status, or `None` for a job that elects no one.
    pub status: Option<Status>,
    /// The number of parties, if the party has learned it.
    pub parties: Option<u32>,
    /// The party's name. Names count from 0, and differ for each party.
    pub name: Option<u32>,
    /// The in-port from its parent in the spanning tree, counted from 1.
    pub parent_port: Option<u32>,
    /// How many inputs are 1.
    pub ones: Option<u32>,
    /// The whole network, if the party has mapped it.
    pub map: Option<Map>,
    /// The algorithm's own result, as JSON. Any other text is reported as a string.
    pub value: Option<String>,
}

/// The whole network, with the parties under their names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Map {
    /// Every link of the network.
    pub links: Vec<MapLink>,
    /// Each party's input, by name. It is empty if the parties have no inputs.
    pub inputs: Vec<bool>,
}

/// One link of a [`Map`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MapLink {
    /// The name of the party at the first end.
    pub from: u32,
    /// That party's port, counted from 1.
    pub from_port: u32,
    /// The name of the party at the second end.
    pub to: u32,
    /// That party's port, counted from 1.
    pub to_port: u32,
}

impl From<Status> for Output {
    fn from(status: Status) -> Self {
        Self { status: Some(status), ..Self::default() }
    }
}

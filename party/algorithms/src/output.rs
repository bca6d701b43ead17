//! What a party ends with.

use alloc::string::String;
use alloc::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// Still in the running. The party that ends so is the leader.
    Eligible,
    Ineligible,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// `None` for a job that elects no one.
    pub status: Option<Status>,
    /// n, where the party has learned it.
    pub parties: Option<u32>,
    /// From 0, and different for each party.
    pub name: Option<u32>,
    /// The in-port from its parent in the spanning tree, counted from 1.
    pub parent_port: Option<u32>,
    /// How many inputs are 1.
    pub ones: Option<u32>,
    pub map: Option<Map>,
    /// An output of its own, as JSON. Any other text is reported as a string.
    pub value: Option<String>,
}

/// The whole network, with the parties under their names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Map {
    pub links: Vec<MapLink>,
    /// By name. Empty if the parties have no inputs.
    pub inputs: Vec<bool>,
}

/// Ports count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MapLink {
    pub from: u32,
    pub from_port: u32,
    pub to: u32,
    pub to_port: u32,
}

impl From<Status> for Output {
    fn from(status: Status) -> Self {
        Self { status: Some(status), ..Self::default() }
    }
}

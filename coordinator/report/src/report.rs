//! The report of a run, as `--json` prints it.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use std::collections::BTreeMap;

use qle_proto::fault::Journal;
use qle_proto::wire;
use qle_text::Json;
use serde::Serialize;
use serde_json::Value;

use crate::history::Entry;
use crate::milestones::Milestone;
use crate::per_link::LinkFigures;
use crate::probe::Probe;
use crate::seat_status::SeatStatus;

/// How a run has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
#[non_exhaustive]
pub enum Verdict {
    /// Every surviving party finished, and exactly one leads.
    Elected,
    /// Every surviving party finished a job that elects no one.
    Completed,
    /// Every surviving party finished, and several lead.
    Split,
    /// Every surviving party finished, and none leads.
    NoLeader,
    /// The round limit was reached.
    Unfinished,
    /// A party gave up or met a state that its algorithm rules out, or the oracle refused an
    /// operation.
    Aborted,
    /// The run made no progress for the length of the timeout, or the parties are deadlocked.
    Stalled,
    /// The run lost the oracle, or a party that it cannot continue without.
    Crashed,
    /// Every surviving party finished, and the scenario's check failed.
    Violated,
}

impl Verdict {
    /// Returns whether the verdict is [`Elected`](Self::Elected) or [`Completed`](Self::Completed).
    pub fn is_success(self) -> bool {
        matches!(self, Self::Elected | Self::Completed)
    }

    /// Returns whether every surviving party has run to its end, so that the run's costs are whole.
    pub fn is_finished(self) -> bool {
        !matches!(self, Self::Unfinished | Self::Aborted | Self::Stalled | Self::Crashed)
    }

    /// Returns the verdict that a run gets once another run shows that its protocol elects.
    #[doc(hidden)]
    pub fn in_an_election(self) -> Self {
        if self == Self::Completed { Self::NoLeader } else { self }
    }

    /// Returns the verdict as reports spell it, such as `no-leader`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Elected => "elected",
            Self::Completed => "completed",
            Self::Split => "split",
            Self::NoLeader => "no-leader",
            Self::Unfinished => "unfinished",
            Self::Aborted => "aborted",
            Self::Stalled => "stalled",
            Self::Crashed => "crashed",
            Self::Violated => "violated",
        }
    }
}

impl<'de> serde::Deserialize<'de> for Verdict {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use Verdict::*;
        let name = String::deserialize(deserializer)?;
        let all =
            [Elected, Completed, Split, NoLeader, Unfinished, Aborted, Stalled, Crashed, Violated];
        let known = all.into_iter().find(|verdict| verdict.name() == name);
        known.ok_or_else(|| serde::de::Error::custom("an unknown verdict"))
    }
}

impl From<Verdict> for &str {
    fn from(verdict: Verdict) -> Self {
        verdict.name()
    }
}

/// The result and the costs of one run. It serializes to what `qle run --json` prints.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the report's format, which is 1.
    pub format: u32,
    /// How the run has ended.
    pub verdict: Verdict,
    /// The cause of a bad verdict, with the party or link and the round.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The seats of the surviving parties that claim to lead.
    pub leaders: Vec<u32>,
    /// The seats of the parties that have crashed, in order.
    pub crashed_parties: Vec<u32>,
    /// The seats of the traitors, in order. The verdict and `leaders` leave them out.
    pub traitors: Vec<u32>,
    /// 1, plus the largest number of times that a party has elected again.
    pub elections: usize,
    /// The algorithm's name.
    pub algorithm: String,
    /// The seed that repeats the run.
    pub seed: u64,
    /// The number of parties.
    pub parties: usize,
    /// The number of links.
    pub links: usize,
    /// Whether each link runs only one way.
    pub directed: bool,
    /// The bound on the number of parties, if the parties knew only a bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound: Option<u32>,
    /// The bound on the diameter, if the parties knew one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diameter: Option<u32>,
    /// Each seat's name. It is empty if the network has no names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    /// The largest number of rounds that a party took part in.
    pub rounds: u64,
    /// The number of rounds in which a qubit crossed a link.
    pub quantum_rounds: u64,
    /// How often a qubit crossed a link.
    pub qubits_sent: u64,
    /// The number of non-empty classical messages.
    pub classical_messages: u64,
    /// The size of those messages, without framing.
    pub classical_bytes: u64,
    /// The number of qubits that were given up while they were entangled.
    pub dirty_qubits: u64,
    /// How many parties were eligible after each phase.
    pub eligible_by_phase: Vec<usize>,
    /// What each party ended with, by seat.
    pub outputs: Vec<SeatOutput>,
    /// The state of the qubits that parties handed to the observer, by the probe's name.
    pub probes: BTreeMap<String, Probe>,
    /// What the programs have recorded, sorted by time and then by seat.
    pub history: Vec<Entry>,
    /// The figures that may differ between two runs of one scenario and seed.
    pub runtime: Runtime,
    /// The faults that never fired.
    #[serde(skip)]
    pub idle_faults: Vec<String>,
    /// The ids of the faults that never had the chance to fire.
    #[doc(hidden)]
    #[serde(skip)]
    pub without_chance: Vec<u32>,
    /// Empty unless the scenario asks for it.
    #[doc(hidden)]
    #[serde(skip)]
    pub journal: Journal,
    /// The bug that has ended a program, with its traceback.
    #[doc(hidden)]
    #[serde(skip)]
    pub bug: Option<String>,
    /// A random source that a program has used, and that the seed does not decide.
    #[doc(hidden)]
    #[serde(skip)]
    pub unseeded: Option<String>,
    /// The elections and crashes, for the summary of a run that continues after a crash.
    #[doc(hidden)]
    #[serde(skip)]
    pub milestones: Vec<Milestone>,
}

impl Report {
    /// Returns every seat's own output as one JSON list, if any seat has one. Integers keep all
    /// their digits.
    pub fn program_outputs(&self) -> Option<String> {
        let outputs =
            self.outputs.iter().map(|seat| seat.exact_output.clone().unwrap_or(Json::NULL));
        self.outputs
            .iter()
            .any(|seat| seat.output.is_some())
            .then(|| Json::List(outputs.collect()).to_string())
    }
}

/// What one party ended with.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SeatOutput {
    /// How the party has ended.
    pub status: SeatStatus,
    /// The number of parties, if the party has learned it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parties: Option<u32>,
    /// The party's name in the census.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<u32>,
    /// The in-port from the party's parent in the spanning tree, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent_port: Option<u32>,
    /// How many inputs are 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ones: Option<u32>,
    /// The network, if the party has mapped it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<NetworkMap>,
    /// What a program ended with. A `Value` rounds an integer beyond 64 bits, but the serialized
    /// report and [`Report::program_outputs`] do not.
    #[serde(skip)]
    pub output: Option<Value>,
    #[doc(hidden)]
    #[serde(rename = "output", skip_serializing_if = "Option::is_none")]
    pub exact_output: Option<Json>,
}

/// The network as a census found it, with the parties under their names.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NetworkMap {
    /// Every link of the network.
    pub links: Vec<MapLink>,
    /// Each party's input, by name. It is empty if the parties have no inputs.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<u8>,
}

/// One link of a [`NetworkMap`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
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

impl SeatOutput {
    pub(crate) fn new(status: SeatStatus, output: wire::PartyOutput) -> Self {
        let link = |wire::MapLink { from, from_port, to, to_port }| MapLink {
            from,
            from_port,
            to,
            to_port,
        };
        let map = output.map.map(|map| NetworkMap {
            links: map.links.into_iter().map(link).collect(),
            inputs: map.inputs.into_iter().map(u8::from).collect(),
        });
        let wire::PartyOutput { parties, name, parent_port, ones, value, .. } = output;
        let exact_output = value.map(|text| text.parse().unwrap_or(Json::Scalar(text.into())));
        let output = exact_output.as_ref().map(Json::rounded);
        Self { status, parties, name, parent_port, ones, map, output, exact_output }
    }
}

/// The figures that may differ between two runs of one scenario and seed.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Runtime {
    /// The wall-clock seconds before round 1.
    pub startup_s: f64,
    /// The wall-clock seconds from round 1 to the end.
    pub run_s: f64,
    /// How long the run takes on the network that the scenario describes. Like the verdict, it
    /// depends on the scenario and the seed alone.
    pub emulated_s: Option<f64>,
    /// The largest number of qubits that existed at once.
    pub peak_qubits: u64,
    /// How many frames were sent again.
    pub resends: u64,
    /// How often a link connected again.
    pub reconnects: u64,
    /// How often each kind of fault has fired.
    pub faults: BTreeMap<String, u64>,
    /// How many links between parties the relay has carried.
    pub relayed_links: usize,
    /// The connections that the relay has carried, such as `0-1` or `2-oracle`.
    #[serde(skip)]
    pub relayed: Vec<String>,
    /// The figures of each link.
    pub per_link: Vec<LinkFigures>,
}

//! The report of a run, as `--json` prints it.

use std::collections::BTreeMap;

use qle_proto::wire;
use qle_text::Json;
use serde::Serialize;
use serde_json::Value;

use crate::history::Milestone;
use crate::per_link::LinkFigures;
use crate::probe::Probe;
use crate::seat_status::SeatStatus;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
#[non_exhaustive]
pub enum Verdict {
    /// Every surviving party finished, and exactly one leads.
    Elected,
    /// Every surviving party finished a job that elects no one.
    Completed,
    Split,
    NoLeader,
    /// The round limit was reached.
    Unfinished,
    /// A party met what its algorithm rules out.
    Aborted,
    Stalled,
    Crashed,
    /// Every surviving party finished, and the scenario's check failed.
    Violated,
}

impl Verdict {
    pub fn is_success(self) -> bool {
        matches!(self, Self::Elected | Self::Completed)
    }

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

/// `docs/reports.md` describes each key.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    pub format: u32,
    pub verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    pub leaders: Vec<u32>,
    pub crashed_parties: Vec<u32>,
    pub elections: usize,
    pub algorithm: String,
    pub seed: u64,
    pub parties: usize,
    pub links: usize,
    pub directed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diameter: Option<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    pub rounds: u64,
    pub quantum_rounds: u64,
    pub qubits_sent: u64,
    pub classical_messages: u64,
    pub classical_bytes: u64,
    pub dirty_qubits: u64,
    pub eligible_by_phase: Vec<usize>,
    pub outputs: Vec<SeatOutput>,
    pub probes: BTreeMap<String, Probe>,
    pub runtime: Runtime,
    /// The faults that never struck.
    #[serde(skip)]
    pub idle_faults: Vec<String>,
    /// A random source that a program has used, and that the seed does not decide.
    #[doc(hidden)]
    #[serde(skip)]
    pub unseeded: Option<String>,
    /// For the summary of a run that goes on after a crash.
    #[doc(hidden)]
    #[serde(skip)]
    pub history: Vec<Milestone>,
}

impl Report {
    /// Every seat's own output, as one JSON list, if any has one. Integers keep all their digits.
    pub fn program_outputs(&self) -> Option<String> {
        let outputs =
            self.outputs.iter().map(|seat| seat.exact_output.clone().unwrap_or(Json::NULL));
        self.outputs
            .iter()
            .any(|seat| seat.output.is_some())
            .then(|| Json::List(outputs.collect()).to_string())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SeatOutput {
    pub status: SeatStatus,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parties: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent_port: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ones: Option<u32>,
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
    pub links: Vec<MapLink>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct MapLink {
    pub from: u32,
    pub from_port: u32,
    pub to: u32,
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

/// What may differ between two runs of one scenario and seed.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Runtime {
    pub startup_s: f64,
    pub run_s: f64,
    /// How long the run takes on the network that the scenario describes. Like the verdict, it
    /// depends on the scenario and the seed alone.
    pub emulated_s: Option<f64>,
    pub peak_qubits: u64,
    pub resends: u64,
    pub reconnects: u64,
    pub faults: BTreeMap<String, u64>,
    /// How many links between parties the relay has carried.
    pub relayed_links: usize,
    /// All that it has carried, such as `0-1` or `2-oracle`.
    #[serde(skip)]
    pub relayed: Vec<String>,
    pub per_link: Vec<LinkFigures>,
}

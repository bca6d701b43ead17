//! What a party tells its program. `docs/programs.md` describes the JSON line of each.

use qle_algorithms::{Knowledge, Node, Ports, Size};
use qle_party::PartyNode;
use qle_text::Json;
use serde::Serialize;
use smallvec::SmallVec;

use super::request::Name;

const VERSION: u32 = 1;

/// The answer to a request. Each `ms` is the party's clock, unless the program must ask for that.
#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum News {
    Measured {
        #[serde(serialize_with = "as_numbers")]
        bits: Vec<bool>,
    },
    Uniforms {
        numbers: Vec<f64>,
    },
    Now {
        ms: f64,
    },
    Round {
        received: Vec<Exchanged>,
    },
    Message {
        #[serde(flatten)]
        message: Incoming,
        #[serde(skip_serializing_if = "Option::is_none")]
        ms: Option<f64>,
    },
    Timeout {
        #[serde(skip_serializing_if = "Option::is_none")]
        ms: Option<f64>,
    },
    Ended {
        crashed: bool,
    },
    Unread {
        port: u32,
    },
}

#[derive(Serialize)]
pub struct Incoming {
    pub port: u32,
    pub text: String,
    /// An erased qubit is `None`.
    pub qubits: SmallVec<[Option<Name>; 1]>,
}

/// What one in-port has brought in a round.
#[derive(Serialize)]
pub struct Exchanged {
    #[serde(flatten)]
    pub message: Incoming,
    pub ended: bool,
    pub crashed: bool,
    pub lost: bool,
}

impl News {
    pub fn to_line(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}

fn as_numbers<S: serde::Serializer>(bits: &[bool], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(bits.iter().map(|&bit| u8::from(bit)))
}

#[derive(Serialize)]
#[serde(tag = "type", rename = "start")]
struct Start {
    version: u32,
    directed: bool,
    in_ports: usize,
    out_ports: usize,
    bound: u32,
    exact: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    diameter: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    clock: Option<&'static str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    uniforms: bool,
    input: Json,
    #[serde(skip_serializing_if = "Option::is_none")]
    saved: Option<Json>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    may_crash: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    traitor: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    traced: bool,
}

pub(crate) fn input(node: &PartyNode) -> Json {
    let given = node.input_json().and_then(|text| text.parse().ok());
    given.unwrap_or_else(|| Json::Scalar(node.knowledge().input.map(u8::from).into()))
}

/// The first line that a program reads.
pub(crate) fn start_line(node: &PartyNode) -> String {
    let Knowledge { ports, size, diameter, .. } = node.knowledge();
    let start = Start {
        version: VERSION,
        directed: matches!(ports, Ports::Directed { .. }),
        in_ports: ports.inward(),
        out_ports: ports.outward(),
        bound: size.bound(),
        exact: matches!(size, Size::Exactly(_)),
        diameter,
        clock: node.has_message_clock().then_some("messages"),
        uniforms: node.draws_itself(),
        saved: node.saved().and_then(|text| text.parse().ok()),
        may_crash: node.may_crash(),
        traitor: node.is_traitor(),
        traced: node.is_traced(),
        input: input(node),
    };
    serde_json::to_string(&start).unwrap_or_default()
}

//! What a program asks of its party. `docs/programs.md` describes the JSON line of each request.

use num_complex::Complex64;
use qle_algorithms::gates::Matrix;
use qle_text::Json;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use serde_json::value::RawValue;
use smallvec::SmallVec;

/// The program's own number for a qubit. Received qubits get negative numbers.
pub type Name = i64;

pub type Names = SmallVec<[Name; 2]>;

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "lowercase", deny_unknown_fields)]
pub enum Request {
    Allocate {
        qubit: Name,
    },
    Not {
        target: Name,
        #[serde(default)]
        ones: Names,
        #[serde(default)]
        zeros: Names,
    },
    Gate {
        qubits: Names,
        matrix: Vec<Vec<Entry>>,
    },
    /// A `gate` on one qubit, from a program that needs no JSON.
    #[serde(skip)]
    Apply {
        qubit: Name,
        matrix: Matrix<2>,
    },
    /// The same for two qubits, the high one first.
    #[serde(skip)]
    ApplyToPair {
        high: Name,
        low: Name,
        matrix: Box<Matrix<4>>,
    },
    Release {
        qubit: Name,
    },
    Measure {
        qubits: Names,
    },
    Round {
        #[serde(default)]
        send: Vec<PortMessage>,
    },
    Send {
        port: u32,
        #[serde(default)]
        text: String,
        #[serde(default)]
        qubits: Names,
        pair: Option<Name>,
    },
    Receive {
        port: Option<u32>,
        timeout: Option<f64>,
    },
    Now {},
    Record {
        #[serde(deserialize_with = "ignore")]
        values: Option<Json>,
    },
    Wait {
        ms: f64,
    },
    Probe {
        name: String,
        qubits: Names,
        target: Option<Vec<Entry>>,
    },
    Save {
        #[serde(deserialize_with = "ignore")]
        value: Option<Json>,
    },
    Chance {
        p: f64,
    },
    Uniforms {},
    Unseeded {
        source: String,
    },
    Abort {
        reason: String,
    },
    Step {
        label: String,
    },
    Phase {
        eligible: bool,
    },
    /// The place in the source of the requests that follow.
    At {
        file: String,
        line: u32,
        #[serde(default)]
        code: String,
    },
    Print {
        text: String,
    },
    /// The result of a random choice.
    Drawn {
        text: String,
    },
    Checkpoint {
        #[serde(rename = "memory")]
        _memory: IgnoredAny,
    },
    Done {
        status: Option<Claim>,
        #[serde(default, deserialize_with = "ignore")]
        output: Option<Json>,
    },
}

/// The requests that can hold arbitrary JSON. They are parsed separately, because a tagged enum
/// would read their numbers as floats.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Verbatim<'a> {
    op: String,
    status: Option<Claim>,
    #[serde(borrow)]
    output: Option<&'a RawValue>,
    memory: Option<IgnoredAny>,
    #[serde(borrow)]
    values: Option<&'a RawValue>,
    #[serde(borrow)]
    value: Option<&'a RawValue>,
}

impl Request {
    pub(crate) fn parse(line: &[u8]) -> serde_json::Result<Self> {
        let parsed = serde_json::from_slice(line);
        if !matches!(
            parsed,
            Ok(Self::Done { .. } | Self::Record { .. } | Self::Save { .. }) | Err(_)
        ) {
            return parsed;
        }
        match serde_json::from_slice(line) {
            Ok(Verbatim { op, status, output, memory: None, values: None, value: None })
                if op == "done" =>
            {
                Ok(Self::Done { status, output: output.map(|raw| raw.get().parse()).transpose()? })
            }
            Ok(Verbatim {
                op,
                status: None,
                output: None,
                memory: Some(_memory),
                values: None,
                value: None,
            }) if op == "checkpoint" => Ok(Self::Checkpoint { _memory }),
            Ok(Verbatim {
                op,
                status: None,
                output: None,
                memory: None,
                values: Some(raw),
                value: None,
            }) if op == "record" => Ok(Self::Record { values: Some(raw.get().parse()?) }),
            Ok(Verbatim {
                op,
                status: None,
                output: None,
                memory: None,
                values: None,
                value: Some(raw),
            }) if op == "save" => Ok(Self::Save { value: Some(raw.get().parse()?) }),
            _ => parsed,
        }
    }

    /// Whether the line is a request that an earlier `qle.py` made for `send` and `receive`.
    pub(crate) fn is_outdated(line: &[u8]) -> bool {
        serde_json::from_slice(line).is_ok_and(|request: Value| {
            request["op"] == "read"
                || (request["op"] == "round"
                    && (request.get("until").or(request.get("keep")).is_some()))
        })
    }
}

fn ignore<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<Json>, D::Error> {
    IgnoredAny::deserialize(deserializer).map(|_| None)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PortMessage {
    pub port: u32,
    #[serde(default)]
    pub text: String,
    #[serde(default)]
    pub qubits: Names,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Claim {
    Leader,
    Follower,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "a matrix entry is a number, or [re, im]")]
pub enum Entry {
    Real(f64),
    Complex([f64; 2]),
}

pub(crate) fn matrix<const N: usize>(rows: &[Vec<Entry>]) -> Result<Matrix<N>, String> {
    if rows.len() != N || rows.iter().any(|row| row.len() != N) {
        return Err(format!("that gate needs a matrix of {N} rows of {N} entries"));
    }
    Ok(std::array::from_fn(|row| std::array::from_fn(|column| rows[row][column].into())))
}

impl From<Entry> for Complex64 {
    fn from(entry: Entry) -> Self {
        match entry {
            Entry::Real(re) => re.into(),
            Entry::Complex([re, im]) => Self::new(re, im),
        }
    }
}

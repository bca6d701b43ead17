//! The JSON lines between a party and its program. `docs/programs.md` describes each.

use std::collections::BTreeMap;

use qle_algorithms::gates::Matrix;
use qle_algorithms::{Error, Knowledge, Message, Node, Ports, Qubit, Size};
use qle_party::PartyNode;
use qle_text::Json;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

const VERSION: u32 = 1;

/// The program's own number for a qubit. Received qubits get negative numbers.
pub(crate) type Name = i64;

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Request {
    Allocate {
        qubit: Name,
    },
    Not {
        target: Name,
        #[serde(default)]
        ones: Vec<Name>,
        #[serde(default)]
        zeros: Vec<Name>,
    },
    Gate {
        qubits: Vec<Name>,
        matrix: Vec<Vec<Entry>>,
    },
    Release {
        qubit: Name,
    },
    Measure {
        qubits: Vec<Name>,
    },
    Round {
        #[serde(default)]
        send: Vec<PortMessage>,
    },
    Send {
        port: i64,
        #[serde(default)]
        text: String,
        #[serde(default)]
        qubits: Vec<Name>,
        pair: Option<Name>,
    },
    Receive {
        port: Option<i64>,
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
        qubits: Vec<Name>,
    },
    Chance {
        p: f64,
    },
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
}

impl Request {
    pub fn parse(line: &[u8]) -> serde_json::Result<Self> {
        let parsed = serde_json::from_slice(line);
        if !matches!(parsed, Ok(Self::Done { .. } | Self::Record { .. }) | Err(_)) {
            return parsed;
        }
        match serde_json::from_slice(line) {
            Ok(Verbatim { op, status, output, memory: None, values: None }) if op == "done" => {
                Ok(Self::Done { status, output: output.map(|raw| raw.get().parse()).transpose()? })
            }
            Ok(Verbatim {
                op,
                status: None,
                output: None,
                memory: Some(_memory),
                values: None,
            }) if op == "checkpoint" => Ok(Self::Checkpoint { _memory }),
            Ok(Verbatim { op, status: None, output: None, memory: None, values: Some(raw) })
                if op == "record" =>
            {
                Ok(Self::Record { values: Some(raw.get().parse()?) })
            }
            _ => parsed,
        }
    }

    /// Whether the line is a request that an earlier `qle.py` made for `send` and `receive`.
    pub fn is_outdated(line: &[u8]) -> bool {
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
pub(crate) struct PortMessage {
    pub port: i64,
    #[serde(default)]
    pub text: String,
    #[serde(default)]
    pub qubits: Vec<Name>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Claim {
    Leader,
    Follower,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "a matrix entry is a number, or [re, im]")]
pub(crate) enum Entry {
    Real(f64),
    Complex([f64; 2]),
}

pub(crate) fn matrix<const N: usize>(rows: &[Vec<Entry>]) -> Result<Matrix<N>, String> {
    if rows.len() != N || rows.iter().any(|row| row.len() != N) {
        return Err(format!("that gate needs a matrix of {N} rows of {N} entries"));
    }
    Ok(std::array::from_fn(|row| {
        std::array::from_fn(|column| match rows[row][column] {
            Entry::Real(re) => re.into(),
            Entry::Complex([re, im]) => num_complex::Complex64::new(re, im),
        })
    }))
}

#[derive(Serialize)]
struct Start {
    #[serde(flatten)]
    known: Value,
    input: Json,
}

pub(crate) fn start(node: &PartyNode) -> String {
    let Knowledge { ports, size, input, diameter, .. } = node.knowledge();
    let mut known = json!({
        "type": "start", "version": VERSION,
        "directed": matches!(ports, Ports::Directed { .. }),
        "in_ports": ports.inward(), "out_ports": ports.outward(),
        "bound": size.bound(), "exact": matches!(size, Size::Exactly(_)),
    });
    if let Some(diameter) = diameter {
        known["diameter"] = diameter.into();
    }
    if node.has_message_clock() {
        known["clock"] = "messages".into();
    }
    let given = node.input_json().and_then(|text| text.parse().ok());
    let input = given.unwrap_or_else(|| Json::Scalar(json!(input.map(u8::from))));
    serde_json::to_string(&Start { known, input }).unwrap_or_default()
}

pub(crate) fn measured(bits: Vec<bool>) -> Value {
    json!({"type": "measured", "bits": Value::from_iter(bits.into_iter().map(u8::from))})
}

/// The qubits that a program holds, by name. Names are separate from handles because the party
/// reuses its handles, and a program must not reach a new qubit by an old name.
#[derive(Default, Hash)]
pub(crate) struct HeldQubits {
    qubits: BTreeMap<Name, Qubit>,
    last_arrival: Name,
}

impl HeldQubits {
    pub fn get(&self, name: Name) -> Result<&Qubit, String> {
        self.qubits.get(&name).ok_or_else(|| not_held(name))
    }

    pub fn take(&mut self, name: Name) -> Result<Qubit, String> {
        self.qubits.remove(&name).ok_or_else(|| not_held(name))
    }

    pub fn take_all(&mut self, names: &[Name]) -> Result<Vec<Qubit>, String> {
        names.iter().map(|&name| self.take(name)).collect()
    }

    pub fn add(&mut self, name: Name, allocate: impl FnOnce() -> Qubit) -> Result<(), String> {
        if name < 0 || self.qubits.contains_key(&name) {
            return Err(format!(
                "a new qubit needs a number from 0 up that is not in use, and {name} is none"
            ));
        }
        self.qubits.insert(name, allocate());
        Ok(())
    }

    /// Names the qubits of a round's messages, and returns the line that reports those messages to
    /// the program.
    pub fn receive_round(&mut self, incoming: Vec<Message>, node: &PartyNode) -> Value {
        let message = |message: Message| {
            let Message { port, lost, crashed, .. } = message;
            let mut fields = self.receive(message);
            fields["ended"] = (crashed || node.has_finished(port)).into();
            (fields["crashed"], fields["lost"]) = (crashed.into(), lost.into());
            fields
        };
        json!({"type": "round", "received": Value::from_iter(incoming.into_iter().map(message))})
    }

    /// Returns the line that reports the end of a `receive` to the program.
    pub fn receive_one(
        &mut self,
        received: qle_algorithms::Result<Option<Message>>,
    ) -> qle_algorithms::Result<Value> {
        Ok(match received {
            Ok(Some(message)) => {
                let mut fields = self.receive(message);
                fields["type"] = "message".into();
                fields
            }
            Ok(None) => json!({"type": "timeout"}),
            Err(Error::NoSender { crashed }) => json!({"type": "ended", "crashed": crashed}),
            Err(error) => return Err(error),
        })
    }

    /// Names a message's qubits, and returns its port, its text and those names.
    fn receive(&mut self, Message { port, bytes, qubits, erased, .. }: Message) -> Value {
        let name = |qubit| {
            self.last_arrival -= 1;
            self.qubits.insert(self.last_arrival, qubit);
            self.last_arrival
        };
        let mut names: Vec<_> = qubits.into_iter().map(name).map(Value::from).collect();
        for place in erased {
            names.insert(place, Value::Null);
        }
        json!({"port": port, "text": String::from_utf8_lossy(&bytes), "qubits": names})
    }
}

fn not_held(name: Name) -> String {
    format!(
        "it does not hold qubit {name}: that was never allocated, or was sent, measured, probed or released"
    )
}

//! Writes what one copy of a program does into the trace. `docs/traces.md` describes each call.

use qle_party::PartyNode;
use qle_proto::wire::ProgramCall;
use qle_text::shortened;

use super::gate_names;
use super::news::{Incoming, News};
use super::request::{Claim, Name, Request, matrix};

const MAX_TEXT_LENGTH: usize = 200;
const MAX_QUBITS: usize = 64;

/// The most calls that are kept between two messages or timeouts.
const MAX_CALLS: usize = 2000;

#[derive(Default)]
pub(crate) struct Story {
    file: String,
    line: u32,
    /// The text of that line, until a call has carried it.
    code: String,
    /// The calls since the last message or timeout.
    calls: usize,
    /// Whether the program sends what it prints as requests, which keeps the order exact.
    sends_prints: bool,
    /// The qubits of the measurement that is under way.
    measuring: Vec<Name>,
}

fn call(op: &str, text: &str, qubits: &[Name]) -> ProgramCall {
    ProgramCall {
        op: op.into(),
        text: shortened(text, MAX_TEXT_LENGTH),
        qubits: qubits[..qubits.len().min(MAX_QUBITS)].into(),
        ..ProgramCall::default()
    }
}

fn digits(bits: impl Iterator<Item = bool>) -> String {
    bits.take(MAX_QUBITS).map(|bit| if bit { '1' } else { '0' }).collect()
}

impl Story {
    /// Returns `None` if the run has no trace.
    pub fn begin(node: &PartyNode) -> Option<Self> {
        node.is_traced().then(|| {
            node.trace(match node.has_restarted() {
                true => call("restart", node.saved().as_deref().unwrap_or("null"), &[]),
                false => call("start", &super::news::input(node).to_string(), &[]),
            });
            Self::default()
        })
    }

    #[inline(never)]
    pub fn add_request(&mut self, node: &PartyNode, request: &Request) {
        let json =
            |value: &Option<_>| value.as_ref().map(qle_text::Json::to_string).unwrap_or_default();
        let made = match request {
            Request::At { file, line, code } => {
                (self.file, self.line) = (shortened(file, MAX_TEXT_LENGTH), *line);
                (self.code, self.sends_prints) = (shortened(code, MAX_TEXT_LENGTH), true);
                return;
            }
            Request::Measure { qubits } => return self.measuring = qubits.to_vec(),
            Request::Send { port, text, qubits, .. } => {
                return self
                    .add_event(node, ProgramCall { port: *port, ..call("send", text, qubits) });
            }
            Request::Round { send } => {
                for each in
                    send.iter().filter(|each| !(each.text.is_empty() && each.qubits.is_empty()))
                {
                    self.add_event(
                        node,
                        ProgramCall { port: each.port, ..call("send", &each.text, &each.qubits) },
                    );
                }
                return self.calls = 0;
            }
            Request::Done { status, output } => {
                let op = match status {
                    Some(Claim::Leader) => "lead",
                    Some(Claim::Follower) => "follow",
                    None => "done",
                };
                return self.add_event(node, call(op, &json(output), &[]));
            }
            Request::Abort { reason } => return self.add_event(node, call("abort", reason, &[])),
            Request::Print { text } => {
                self.sends_prints = true;
                call("print", text, &[])
            }
            Request::Drawn { text } => call("draw", text, &[]),
            Request::Allocate { qubit } => call("allocate", "", &[*qubit]),
            Request::Release { qubit } => call("release", "", &[*qubit]),
            Request::Not { target, ones, zeros } => ProgramCall {
                bits: digits(ones.iter().map(|_| true).chain(zeros.iter().map(|_| false))),
                ..call("not", "", &[&[*target], &ones[..], zeros].concat())
            },
            Request::Gate { qubits, matrix: rows } => {
                let one = matrix(rows).map(|gate| gate_names::of_one_qubit(&gate));
                let name = one
                    .or_else(|_| matrix(rows).map(|gate| gate_names::of_two_qubits(&gate).into()));
                call("gate", name.as_deref().unwrap_or("U"), qubits)
            }
            Request::Apply { qubit, matrix } => {
                call("gate", &gate_names::of_one_qubit(matrix), &[*qubit])
            }
            Request::ApplyToPair { high, low, matrix } => {
                call("gate", gate_names::of_two_qubits(matrix), &[*high, *low])
            }
            Request::Probe { name, qubits, .. } => call("probe", name, qubits),
            Request::Record { values } => call("record", &json(values), &[]),
            Request::Save { value } => call("save", &json(value), &[]),
            Request::Wait { ms } => call("wait", &ms.to_string(), &[]),
            _ => return,
        };
        self.add(node, made);
    }

    #[inline(never)]
    pub fn add_news(&mut self, node: &PartyNode, news: &News) {
        let received = |Incoming { port, text, qubits }: &Incoming| {
            let qubits = Vec::from_iter(qubits.iter().flatten().copied());
            ProgramCall { port: *port, ..call("receive", text, &qubits) }
        };
        match news {
            // A classical draw has the same answer, and no qubits.
            News::Measured { bits } if !self.measuring.is_empty() => {
                let made = call("measure", "", &std::mem::take(&mut self.measuring));
                self.add(node, ProgramCall { bits: digits(bits.iter().copied()), ..made });
            }
            News::Message { message, .. } => self.add_event(node, received(message)),
            News::Timeout { .. } => self.add_event(node, call("timeout", "", &[])),
            News::Round { received: all } => {
                for each in all {
                    let Incoming { port, text, qubits } = &each.message;
                    if each.lost || each.crashed {
                        let cause = if each.lost { "lost" } else { "crashed" };
                        self.add_event(
                            node,
                            ProgramCall { port: *port, ..call("miss", cause, &[]) },
                        );
                    } else if !(text.is_empty() && qubits.is_empty()) {
                        self.add_event(node, received(&each.message));
                    }
                }
            }
            _ => {}
        }
    }

    /// Adds lines of standard error, unless they have come as requests too.
    pub fn add_errors(&mut self, node: &PartyNode, lines: &[String]) {
        for line in if self.sends_prints { &[] } else { lines } {
            self.add(node, call("print", line, &[]));
        }
    }

    fn add(&mut self, node: &PartyNode, made: ProgramCall) {
        self.calls += 1;
        if self.calls <= MAX_CALLS {
            self.write(node, made);
        } else if self.calls == MAX_CALLS + 1 {
            self.write(node, call("omit", "", &[]));
        }
    }

    /// Adds a call that is never left out.
    fn add_event(&mut self, node: &PartyNode, made: ProgramCall) {
        self.calls = 0;
        self.write(node, made);
    }

    fn write(&mut self, node: &PartyNode, made: ProgramCall) {
        let code = std::mem::take(&mut self.code);
        node.trace(ProgramCall { file: self.file.clone(), line: self.line, code, ..made });
    }
}

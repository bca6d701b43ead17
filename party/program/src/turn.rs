//! Carries out one request of a program.

use qle_algorithms::{Bookkeeping, Mark, Message, Node, Note, Output, Qubit, Status};
use qle_party::{MAX_WAIT_MS, PartyNode};
use qle_text::Json;
use smallvec::SmallVec;

use super::held::HeldQubits;
use super::request::{Claim, Name, PortMessage, Request, matrix};

const MAX_LABEL_LENGTH: usize = 200;

const MAX_REASON_LENGTH: usize = 1000;

const OUTDATED: &str = "that request is from an earlier qle.py; to replace it, delete qle.py and run \
    `qle new-program` in its folder. Without the helper, use the requests `send` and `receive`";

/// What a line leaves for its caller to do.
pub(crate) enum Effect {
    None,
    /// The program has used this random source, which the seed does not decide.
    Unseeded(String),
    /// The program has moved its clock on.
    Waited,
    Record(Json),
    Save(Json),
    Wait(Wait),
}

/// What ends a program's turn.
pub(crate) enum Wait {
    Measure(Vec<Qubit>),
    Round(Vec<Message>),
    /// The out-port, the message, and the other half if the message is half of a new pair.
    Send(u32, Message, Option<Name>),
    /// The in-port and the timeout.
    Receive(Option<u32>, Option<f64>),
    Now,
    Draw(f64),
    Uniforms,
    Done(Output),
    /// The protocol fails on purpose, for this reason.
    Abort(String),
}

/// Reads a line's request, or returns what is wrong with it.
pub(crate) fn parse(line: &[u8]) -> Result<Request, String> {
    Request::parse(line).map_err(|error| {
        if Request::is_outdated(line) {
            return OUTDATED.into();
        }
        format!(
            "that is no message ({:.200}); anything else must go to standard error",
            qle_text::printable(&format!("{error}"))
        )
    })
}

/// Executes a request, or returns what is wrong with it. `line` is its text, and `start` is the mark
/// from before the program's first request.
#[inline]
pub(crate) fn execute(
    node: &mut PartyNode,
    held: &mut HeldQubits,
    start: Mark,
    (request, line): (Request, &[u8]),
) -> Result<Effect, String> {
    match request {
        Request::Allocate { qubit } => held.add(qubit, || node.allocate())?,
        Request::Not { target, ones, zeros } => {
            let wanted = ones
                .iter()
                .map(|&name| (name, true))
                .chain(zeros.iter().map(|&name| (name, false)));
            let control = |(name, value)| match held.get(name)? {
                _ if name == target => {
                    Err(format!("qubit {name} is both the target and a control"))
                }
                qubit => Ok(qubit.is(value)),
            };
            node.not(
                held.get(target)?,
                wanted.map(control).collect::<Result<SmallVec<[_; 2]>, _>>()?,
            );
        }
        Request::Gate { qubits, matrix: rows } => match qubits[..] {
            [qubit] => node.apply(&matrix(&rows)?, held.get(qubit)?),
            [high, low] if high != low => {
                node.apply_to_pair(&matrix(&rows)?, held.get(high)?, held.get(low)?)
            }
            _ => return Err("a gate acts on one qubit, or on two different ones".into()),
        },
        Request::Apply { qubit, matrix } => node.apply(&matrix, held.get(qubit)?),
        Request::ApplyToPair { high, low, matrix } => {
            node.apply_to_pair(&matrix, held.get(high)?, held.get(low)?)
        }
        Request::Release { qubit } => node.release(held.take(qubit)?),
        Request::Step { label } => {
            node.step(label.chars().take(MAX_LABEL_LENGTH).collect::<String>())
        }
        Request::Phase { eligible } => node.note(Note::PhaseEnded(status(eligible))),
        Request::At { .. } | Request::Print { .. } | Request::Drawn { .. } => {}
        // Hash the line's text, because parsing would round a large number.
        Request::Checkpoint { .. } => node.forget_since(start, &(line, &*held)),
        Request::Measure { qubits } => {
            return Ok(Effect::Wait(Wait::Measure(held.take_all(&qubits)?)));
        }
        Request::Chance { p } if (0.0..=1.0).contains(&p) => {
            return Ok(Effect::Wait(Wait::Draw(p)));
        }
        Request::Chance { .. } => return Err("`p` must be from 0 to 1".into()),
        Request::Uniforms {} if node.draws_itself() => return Ok(Effect::Wait(Wait::Uniforms)),
        Request::Uniforms {} => return Err("this run's start line has no `uniforms`".into()),
        Request::Unseeded { source } => {
            return Ok(Effect::Unseeded(qle_text::shortened(&source, MAX_LABEL_LENGTH)));
        }
        Request::Abort { reason } => {
            return Ok(Effect::Wait(Wait::Abort(qle_text::shortened(&reason, MAX_REASON_LENGTH))));
        }
        Request::Probe { target: Some(target), .. } if target.is_empty() => {
            return Err("the target has no amplitudes".into());
        }
        Request::Probe { name, qubits, target } => {
            let target = target.into_iter().flatten().map(Into::into).collect();
            node.probe_with_target(&name, held.take_all(&qubits)?, target)
        }
        Request::Save { value } => return Ok(Effect::Save(value.unwrap_or(Json::NULL))),
        Request::Wait { ms } if (0.0..=MAX_WAIT_MS).contains(&ms) => {
            Node::wait(node, ms);
            return Ok(Effect::Waited);
        }
        Request::Wait { .. } => return Err("`ms` must be from 0 to a year".into()),
        Request::Now {} => return Ok(Effect::Wait(Wait::Now)),
        Request::Record { values: Some(values @ Json::Object(_)) } => {
            return Ok(Effect::Record(values));
        }
        Request::Record { .. } => return Err("`values` must be an object".into()),
        Request::Receive { port, timeout } => {
            return Ok(Effect::Wait(Wait::Receive(port, timeout)));
        }
        Request::Send { port, text, qubits, pair } => {
            let message = Message::new(text.into(), held.take_all(&qubits)?);
            return Ok(Effect::Wait(Wait::Send(port, message, pair)));
        }
        Request::Round { send } => {
            return messages(node, held, send).map(|outgoing| Effect::Wait(Wait::Round(outgoing)));
        }
        Request::Done { status: claim, output: value } => {
            let mut output = Output::default();
            output.status = claim.map(|claim| status(claim == Claim::Leader));
            output.value = value.map(|value| value.to_string());
            return Ok(Effect::Wait(Wait::Done(output)));
        }
    }
    Ok(Effect::None)
}

fn status(eligible: bool) -> Status {
    if eligible { Status::Eligible } else { Status::Ineligible }
}

/// Builds a message for each out-port. A port that is left out gets an empty message.
fn messages(
    node: &PartyNode,
    held: &mut HeldQubits,
    messages: Vec<PortMessage>,
) -> Result<Vec<Message>, String> {
    let mut outgoing: Vec<Option<Message>> =
        (0..node.knowledge().ports.outward()).map(|_| None).collect();
    for PortMessage { port, text, qubits } in messages {
        let place =
            &mut outgoing[node.out_port(port).map_err(|error| format!("it {error}"))?.index()];
        if place.replace(Message::new(text.into(), held.take_all(&qubits)?)).is_some() {
            return Err(format!("port {port} is given two messages in one round"));
        }
    }
    Ok(outgoing.into_iter().map(Option::unwrap_or_default).collect())
}

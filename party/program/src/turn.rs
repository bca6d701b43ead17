//! Carries out one line of a program.

use qle_algorithms::{Bookkeeping, Mark, Message, Node, Note, Output, Qubit, Status};
use qle_party::PartyNode;
use qle_proto::Port;

use super::message::{Claim, HeldQubits, PortMessage, Request, matrix};

const MAX_LABEL_LENGTH: usize = 200;

/// A year.
const MAX_WAIT_MS: f64 = 365.0 * 86_400_000.0;

const MAX_REASON_LENGTH: usize = 1000;

/// What a line leaves for its caller to do.
pub(crate) enum Effect {
    None,
    /// The program has used this random source, which the seed does not decide.
    Unseeded(String),
    Wait(Wait),
}

/// What ends a program's turn.
pub(crate) enum Wait {
    Measure(Vec<Qubit>),
    Round(Vec<Message>),
    Draw(f64),
    Done(Output),
    /// The protocol fails on purpose, for this reason.
    Abort(String),
}

/// Executes one line, or returns what is wrong with it. `start` is the mark from before the
/// program's first line.
pub(crate) fn execute(
    node: &mut PartyNode,
    held: &mut HeldQubits,
    start: Mark,
    line: &[u8],
) -> Result<Effect, String> {
    if line.trim_ascii().is_empty() {
        return Ok(Effect::None);
    }
    let no_message = |error| {
        format!(
            "that is no message ({:.200}); anything else must go to standard error",
            qle_text::printable(&format!("{error}"))
        )
    };
    match Request::parse(line).map_err(no_message)? {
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
            node.not(held.get(target)?, wanted.map(control).collect::<Result<Vec<_>, _>>()?);
        }
        Request::Gate { qubits, matrix: rows } => match qubits[..] {
            [qubit] => node.apply(&matrix(&rows)?, held.get(qubit)?),
            [high, low] if high != low => {
                node.apply_to_pair(&matrix(&rows)?, held.get(high)?, held.get(low)?)
            }
            _ => return Err("a gate acts on one qubit, or on two different ones".into()),
        },
        Request::Release { qubit } => node.release(held.take(qubit)?),
        Request::Step { label } => {
            node.step(label.chars().take(MAX_LABEL_LENGTH).collect::<String>())
        }
        Request::Phase { eligible } => node.note(Note::PhaseEnded(status(eligible))),
        // Hash the line's text, because parsing would round a large number.
        Request::Checkpoint { .. } => node.forget_since(start, &(line, &*held)),
        Request::Measure { qubits } => {
            return Ok(Effect::Wait(Wait::Measure(held.take_all(&qubits)?)));
        }
        Request::Chance { p } if (0.0..=1.0).contains(&p) => {
            return Ok(Effect::Wait(Wait::Draw(p)));
        }
        Request::Chance { .. } => return Err("`p` must be from 0 to 1".into()),
        Request::Unseeded { source } => {
            return Ok(Effect::Unseeded(qle_text::shortened(&source, MAX_LABEL_LENGTH)));
        }
        Request::Abort { reason } => {
            return Ok(Effect::Wait(Wait::Abort(qle_text::shortened(&reason, MAX_REASON_LENGTH))));
        }
        Request::Probe { name, qubits } => node.probe(&name, held.take_all(&qubits)?),
        Request::Wait { ms } if (0.0..=MAX_WAIT_MS).contains(&ms) => node.wait(ms),
        Request::Wait { .. } => return Err("`ms` must be from 0 to a year".into()),
        Request::Read { port } => node.read(in_port(node, port)?),
        Request::Round { send, until, keep } => {
            if let Some(port) = until {
                if !send.is_empty() {
                    return Err("a round with `until` sends nothing".into());
                }
                node.note(Note::Receiving { port: in_port(node, port)?.0 });
            }
            if keep {
                node.keep_next_round();
            }
            return messages(node.knowledge().ports.outward(), held, send)
                .map(|outgoing| Effect::Wait(Wait::Round(outgoing)));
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

fn in_port(node: &PartyNode, port: i64) -> Result<Port, String> {
    let ports = node.knowledge().ports.inward();
    if !(1..=ports as i64).contains(&port) {
        return Err(format!("it has no in-port {port}: it has {ports}, counted from 1"));
    }
    Ok(Port(port as u32))
}

fn status(eligible: bool) -> Status {
    if eligible { Status::Eligible } else { Status::Ineligible }
}

/// Builds a message for each out-port. A port that is left out gets an empty message.
fn messages(
    ports: usize,
    held: &mut HeldQubits,
    messages: Vec<PortMessage>,
) -> Result<Vec<Message>, String> {
    let mut outgoing: Vec<Option<Message>> = (0..ports).map(|_| None).collect();
    for PortMessage { port, text, qubits } in messages {
        let place =
            usize::try_from(port).ok().and_then(|port| outgoing.get_mut(port.checked_sub(1)?));
        let place = place
            .ok_or_else(|| format!("it has no out-port {port}: it has {ports}, counted from 1"))?;
        if place.replace(Message::new(text.into(), held.take_all(&qubits)?)).is_some() {
            return Err(format!("port {port} is given two messages in one round"));
        }
    }
    Ok(outgoing.into_iter().map(Option::unwrap_or_default).collect())
}

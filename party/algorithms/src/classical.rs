//! What parties can do without quantum links.
//!
//! A coin is a measurement of |+⟩ at the oracle, so seeds and outcome policies cover it too.

use alloc::vec::Vec;

use crate::codec::{Reader, put};
use crate::gates::HADAMARD;
use crate::node::{exchange_bytes, flood_rounds};
use crate::subroutine_c::flood_maximum;
use crate::views::{self, Sending};
use crate::{Error, Node, Note, Output, Ports, Result, Status, phases};

async fn toss_coins(node: &mut impl Node, coins: u32) -> Result<Vec<bool>> {
    node.step("coin-toss");
    let qubits: Vec<_> = (0..coins).map(|_| node.allocate()).collect();
    qubits.iter().for_each(|qubit| node.apply(&HADAMARD, qubit));
    node.measure(qubits).await
}

/// Draws a number of `coins` random bits if the party is eligible, and returns `None` otherwise.
async fn toss(node: &mut impl Node, status: Status, coins: u32) -> Result<Option<u32>> {
    if status == Status::Ineligible {
        return Ok(None);
    }
    let bits = toss_coins(node, coins).await?;
    Ok(Some(bits.into_iter().fold(0, |number, bit| 2 * number + u32::from(bit))))
}

/// The state that a party of `random-id` carries from one round to the next.
#[derive(Hash)]
struct Flood {
    rounds_left: u32,
    /// The largest identifier so far, with its high byte first.
    largest: Vec<u8>,
    status: Status,
}

/// The usual practical election: each party draws an identifier, and the largest wins after one
/// flood. The election fails if two parties draw the largest identifier.
pub(crate) async fn random_id(node: &mut impl Node, bits: u32) -> Result<Status> {
    let drawn = toss_coins(node, bits).await?;
    let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| 2 * byte + u8::from(bit));
    let mut flood = Flood {
        rounds_left: flood_rounds(node),
        largest: drawn.rchunks(8).rev().map(byte).collect(),
        status: Status::Eligible,
    };
    node.step("flood-ids");
    phases(node, &mut flood, |flood| flood.rounds_left > 0, pass_largest).await?;
    node.note(Note::PhaseEnded(flood.status));
    Ok(flood.status)
}

async fn pass_largest(node: &mut impl Node, flood: &mut Flood) -> Result<()> {
    for id in exchange_bytes(node, |_| flood.largest.clone()).await? {
        if id.len() != flood.largest.len() {
            return Err(Error::Malformed("an identifier of another length"));
        } else if id > flood.largest {
            (flood.largest, flood.status) = (id, Status::Ineligible);
        }
    }
    flood.rounds_left -= 1;
    Ok(())
}

/// The classical counterpart of Algorithm I. Its time is bounded, but it fails if all coins agree
/// in every phase.
pub(crate) async fn coin_flip(node: &mut impl Node) -> Result<Status> {
    let mut memory = (node.knowledge().size.bound(), Status::Eligible);
    let phase = async |node: &mut _, (k, status): &mut (u32, Status)| {
        let z = toss(node, *status, 1).await?.map(|coin| coin as u8);
        if z != flood_maximum(node, z).await? {
            *status = Status::Ineligible;
        }
        Node::note(node, Note::PhaseEnded(*status));
        *k -= 1;
        Ok(())
    };
    phases(node, &mut memory, |&(k, _)| k >= 2, phase).await?;
    Ok(memory.1)
}

/// Itai and Rodeh's election on a directed ring: never wrong, but with no bound on its time.
///
/// In each phase the eligible parties draw numbers, which go once around the ring. The parties with
/// the largest number stay eligible. Every party knows n, so every party can see when only one is
/// left.
pub(crate) async fn itai_rodeh(node: &mut impl Node, n: u32) -> Result<Status> {
    if node.knowledge().ports != (Ports::Directed { inward: 1, outward: 1 }) {
        return Err(Error::Unsupported("a directed ring"));
    }
    let mut memory = Contest { n, status: Status::Eligible, eligible: None };
    phases(node, &mut memory, |memory| memory.eligible != Some(1), draw_and_compare).await?;
    Ok(memory.status)
}

/// The state that a party of Itai and Rodeh's election carries from one phase to the next.
#[derive(Hash)]
struct Contest {
    n: u32,
    status: Status,
    /// The number of eligible parties after the last phase.
    eligible: Option<usize>,
}

async fn draw_and_compare(node: &mut impl Node, memory: &mut Contest) -> Result<()> {
    let Contest { n, status, eligible } = memory;
    // 0 is the number of an ineligible party.
    let own =
        toss(node, *status, n.next_power_of_two().ilog2()).await?.map_or(0, |drawn| drawn + 1);
    node.step("pass-numbers");
    let mut numbers = alloc::vec![own];
    for hop in 1..*n as usize {
        let mut bytes = Vec::new();
        put(&mut bytes, numbers[hop - 1]);
        let incoming = exchange_bytes(node, |_| bytes.clone()).await?;
        numbers.push(Reader(&incoming.concat()).number()?);
    }
    let largest = numbers.iter().max().filter(|&&largest| largest > 0);
    let largest = *largest.ok_or(Error::Malformed("no number from any eligible party"))?;
    if own != largest {
        *status = Status::Ineligible;
    }
    node.note(Note::PhaseEnded(*status));
    *eligible = Some(numbers.iter().filter(|&&number| number == largest).count());
    Ok(())
}

/// A deterministic election. If all views differ, the party with the least view leads. Otherwise no
/// party can be elected.
pub(crate) async fn elect_by_views(
    node: &mut impl Node,
    n: u32,
    sending: Sending,
) -> Result<Status> {
    node.step("views");
    let view = views::survey(node, 0, n, sending).await?;
    let status = if view.is_least_of_distinct(n) { Status::Eligible } else { Status::Ineligible };
    node.note(Note::PhaseEnded(status));
    Ok(status)
}

/// Every party learns how many inputs are 1, by counting views. No leader is needed.
pub(crate) async fn tally(node: &mut impl Node, n: u32, sending: Sending) -> Result<Output> {
    let input = node.knowledge().input.ok_or(Error::Unsupported("an input"))?;
    node.step("views");
    let view = views::survey(node, input.into(), n, sending).await?;
    Ok(Output { ones: Some(view.count(1, n)?), ..Output::default() })
}

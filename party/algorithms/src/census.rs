//! The census, which uses the leader to build a spanning tree, a name for each party, and a map of
//! the network.
//!
//! The census needs only the bound N, and never sends against a link's direction. A party's path is
//! the list of out-ports that lead to it from the leader along the tree, so no two parties have the
//! same one.

use alloc::collections::BTreeMap;
use alloc::collections::btree_map::Entry;
use alloc::vec::Vec;

use crate::codec::{Reader, put, put_piece};
use crate::node::exchange_bytes;
use crate::{Error, Map, MapLink, Node, Output, Ports, Result, Status};

const TOO_LARGE: Error = Error::Malformed("a census too large for any network within the bound");

/// Out-ports, counted from 0.
type Path = Vec<u32>;

/// What one party adds to the map.
#[derive(Clone, PartialEq)]
struct Record {
    input: Option<bool>,
    /// For each in-port, the neighbour's path and then its out-port.
    sources: Vec<Path>,
}

/// Adds what the census finds to an election's output. With no leader or several, the census may
/// add nothing.
pub(crate) async fn take(node: &mut impl Node, mut output: Output) -> Result<Output> {
    let leads = output.status == Some(Status::Eligible);
    let knowledge = node.knowledge();
    let rounds = if knowledge.is_alone() { 0 } else { knowledge.size.bound() };

    let (path, parent_port, sources) = grow_tree(node, leads, rounds).await?;
    let own = path.clone().map(|path| (path, Record { input: knowledge.input, sources }));
    let (Some(records), Some(path)) = (spread_records(node, own, rounds).await?, path) else {
        return Ok(output);
    };

    // A party's name is the index of its path, with paths sorted level by level. So the leader's
    // name is 0.
    let mut records: Vec<_> = records.iter().collect();
    records.sort_by_key(|(path, _)| path.len());
    let names: BTreeMap<&[u32], u32> = records.iter().map(|(path, _)| &path[..]).zip(0..).collect();
    let inputs: Option<Vec<bool>> = records.iter().map(|(_, record)| record.input).collect();
    let mut links = Vec::new();
    for (to, (_, record)) in (0..).zip(&records) {
        for (to_port, source) in (1..).zip(&record.sources) {
            let named =
                source.split_last().and_then(|(port, path)| Some((*names.get(path)?, port + 1)));
            let Some((from, from_port)) = named else { return Ok(output) };
            if from < to || matches!(knowledge.ports, Ports::Directed { .. }) {
                links.push(MapLink { from, from_port, to, to_port });
            }
        }
    }

    output.parties = Some(records.len() as u32);
    output.name = names.get(&path[..]).copied();
    output.parent_port = parent_port;
    output.ones = inputs.as_ref().map(|inputs| inputs.iter().map(|&bit| u32::from(bit)).sum());
    output.map = leads.then(|| Map { links, inputs: inputs.unwrap_or_default() });
    Ok(output)
}

/// Grows the spanning tree. A party that has just got its path offers an extended path on each
/// out-port. The first offer that reaches a party becomes its path. If several arrive together, the
/// offer on the lowest port wins.
///
/// Returns the party's path, the port of its parent, and the offer that came by each in-port.
async fn grow_tree(
    node: &mut impl Node,
    leads: bool,
    rounds: u32,
) -> Result<(Option<Path>, Option<u32>, Vec<Path>)> {
    node.step("census-tree");
    let (mut path, mut parent_port) = (leads.then(Path::new), None);
    let mut offers = alloc::vec![Path::new(); node.knowledge().ports.inward()];
    let mut to_offer = path.clone();
    for _ in 0..rounds {
        let stem = to_offer.take();
        let offer = |port| {
            stem.as_ref()
                .map_or_else(Vec::new, |stem| encode(stem.iter().copied().chain([port as u32])))
        };
        for (index, bytes) in exchange_bytes(node, offer).await?.iter().enumerate() {
            if !bytes.is_empty() {
                offers[index] = decode(bytes, rounds)?;
                if path.is_none() {
                    (path, parent_port) = (Some(offers[index].clone()), Some(index as u32 + 1));
                    to_offer = path.clone();
                }
            }
        }
    }
    Ok((path, parent_port, offers))
}

/// Floods every record once over each link. Returns `None` if two parties claim one path.
async fn spread_records(
    node: &mut impl Node,
    own: Option<(Path, Record)>,
    rounds: u32,
) -> Result<Option<BTreeMap<Path, Record>>> {
    node.step("census-map");
    let mut news = Vec::new();
    own.iter().for_each(|(path, record)| write_record(&mut news, path, record));
    let (mut records, mut clash) = (BTreeMap::from_iter(own), false);
    for _ in 1..rounds {
        let sent = core::mem::take(&mut news);
        for bytes in exchange_bytes(node, |_| sent.clone()).await? {
            let mut reader = Reader(&bytes);
            while !reader.is_empty() {
                let (path, record) = read_record(&mut reader, rounds)?;
                let full = records.len() >= rounds as usize;
                match records.entry(path) {
                    Entry::Occupied(known) => clash |= *known.get() != record,
                    Entry::Vacant(_) if full => return Err(TOO_LARGE),
                    Entry::Vacant(place) => {
                        write_record(&mut news, place.key(), &record);
                        place.insert(record);
                    }
                }
            }
        }
    }
    Ok((!clash).then_some(records))
}

fn encode(path: impl IntoIterator<Item = u32>) -> Vec<u8> {
    let mut bytes = Vec::new();
    path.into_iter().for_each(|port| put(&mut bytes, port));
    bytes
}

fn decode(bytes: &[u8], bound: u32) -> Result<Path> {
    let (mut reader, mut path) = (Reader(bytes), Path::new());
    while !reader.is_empty() {
        let port = reader.number()?;
        if port >= bound || path.len() >= bound as usize {
            return Err(TOO_LARGE);
        }
        path.push(port);
    }
    Ok(path)
}

fn write_record(bytes: &mut Vec<u8>, path: &Path, record: &Record) {
    put(bytes, record.input.map_or(0, |bit| 1 + u32::from(bit)));
    put(bytes, record.sources.len() as u32);
    for path in core::iter::once(path).chain(&record.sources) {
        put_piece(bytes, &encode(path.iter().copied()));
    }
}

fn read_record(reader: &mut Reader<'_>, bound: u32) -> Result<(Path, Record)> {
    let input = reader.number()?.checked_sub(1).map(|bit| bit != 0);
    let in_ports = Some(reader.number()?).filter(|&ports| ports < bound).ok_or(TOO_LARGE)?;
    let path = decode(reader.piece()?, bound)?;
    let sources = (0..in_ports).map(|_| decode(reader.piece()?, bound)).collect::<Result<_>>()?;
    Ok((path, Record { input, sources }))
}

//! Operations as batches on the wire: cut by size, and packed. The oracle also reads the plain form.
//! `oracle.proto` documents both.

use num_complex::Complex64;
use prost::Message;
use prost::encoding::{decode_varint, encode_varint};

use crate::ops::{Op, Probability, Probe, Undecodable, Unitary, to_parts};
use crate::wire::operation::Kind;
use crate::{Port, Round, wire};

/// A message of many parts is cut to this size, far below what any stream accepts.
pub const CUT_BYTES: usize = 1 << 20;

/// Cuts a list into runs of at most [`CUT_BYTES`]. An item that is larger gets a run of its own.
pub fn cut<T>(mut items: &[T], bytes: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = 0;
        let fitting = items.iter().take_while(|item| {
            total += bytes(item);
            total <= CUT_BYTES
        });
        items.split_off(..fitting.count().max(1))
    })
}

pub fn encode(ops: &[Op]) -> impl Iterator<Item = wire::Batch> {
    cut(ops, max_bytes).map(|ops| {
        let mut packed = Vec::new();
        for op in ops {
            pack(op, &mut packed);
        }
        wire::Batch { packed, ..Default::default() }
    })
}

pub fn decode(batch: wire::Batch) -> Result<Vec<Op>, Undecodable> {
    let mut ops = batch.operations.into_iter().map(Op::try_from).collect::<Result<Vec<_>, _>>()?;
    let mut reader = Reader(&batch.packed);
    while !reader.0.is_empty() {
        ops.push(reader.op()?);
    }
    Ok(ops)
}

/// An upper bound on the operation's packed size.
fn max_bytes(op: &Op) -> usize {
    32 + match op {
        Op::Not { controls, .. } => 5 * controls.len(),
        Op::Unitary(gate) => 5 * gate.targets.len() + 20 * gate.matrix.len(),
        Op::Measure(qubits) => 5 * qubits.len(),
        Op::Probe(probe) => 2 * probe.name.len() + 5 * probe.qubits.len() + 16 * probe.target.len(),
        Op::Name(_, name) => 2 * name.len(),
        Op::Post(post) => 16 + 5 * post.held_by.len(),
        Op::Await(_) => 16,
        _ => 0,
    }
}

// The numbers of the fields of `Operation`.
const ALLOCATE: u64 = 1;
const NOT: u64 = 2;
const UNITARY: u64 = 3;
const SEND: u64 = 4;
const RECEIVE: u64 = 5;
const MEASURE: u64 = 6;
const RELEASE: u64 = 7;
const END_ROUND: u64 = 8;
const HALT: u64 = 9;
const CLOCK: u64 = 10;
const DRAW: u64 = 11;
const DISCARD: u64 = 12;
const DISCARD_ARRIVALS: u64 = 13;
const CRASH: u64 = 14;
const PROBE: u64 = 15;
const FLIGHT: u64 = 16;
const NAME: u64 = 17;
const WAIT: u64 = 18;

/// Precedes an operation in its plain form.
const PLAIN: u64 = 0;

fn pack(op: &Op, bytes: &mut Vec<u8>) {
    let mut put = |numbers: &[u64]| numbers.iter().for_each(|&number| encode_varint(number, bytes));
    match *op {
        Op::Allocate(qubit) => put(&[ALLOCATE, qubit.into()]),
        Op::Not { target, ref controls } => {
            put(&[NOT, target.into(), controls.len() as u64]);
            for &(qubit, value) in controls {
                put(&[2 * u64::from(qubit) + u64::from(value)]);
            }
        }
        Op::Unitary(ref gate) => {
            put(&[UNITARY, gate.targets.len() as u64]);
            gate.targets.iter().for_each(|&qubit| put(&[qubit.into()]));
            put(&[gate.matrix.len() as u64]);
            gate.matrix.iter().for_each(|entry| put(&[entry.re.to_bits(), entry.im.to_bits()]));
        }
        Op::Send { port, qubit } => put(&[SEND, port.0.into(), qubit.into()]),
        Op::Receive { port, qubit } => put(&[RECEIVE, port.0.into(), qubit.into()]),
        Op::Measure(ref qubits) => {
            put(&[MEASURE, qubits.len() as u64]);
            qubits.iter().for_each(|&qubit| put(&[qubit.into()]));
        }
        Op::Release(qubit) => put(&[RELEASE, qubit.into()]),
        Op::EndRound(round) => put(&[END_ROUND, round.0]),
        Op::Halt => put(&[HALT]),
        Op::Clock(time) => put(&[CLOCK, time]),
        Op::Draw(Probability(p)) => put(&[DRAW, p.to_bits()]),
        Op::Discard(qubit) => put(&[DISCARD, qubit.into()]),
        Op::DiscardArrivals(port) => put(&[DISCARD_ARRIVALS, port.0.into()]),
        Op::Crash => put(&[CRASH]),
        Op::Probe(ref probe) if !probe.target.is_empty() => {
            let Probe { name, qubits, target } = Probe::clone(probe);
            pack_plain(Kind::Probe(wire::Probe { name, qubits, target: to_parts(&target) }), bytes);
        }
        Op::Claim(leads) => pack_plain(Kind::Claim(leads), bytes),
        Op::Probe(ref probe) => {
            put(&[PROBE, probe.name.len() as u64]);
            probe.name.bytes().for_each(|byte| put(&[byte.into()]));
            put(&[probe.qubits.len() as u64]);
            probe.qubits.iter().for_each(|&qubit| put(&[qubit.into()]));
        }
        Op::Flight(port, ns) => put(&[FLIGHT, port.0.into(), ns]),
        Op::Name(qubit, ref name) => {
            put(&[NAME, name.len() as u64]);
            name.bytes().for_each(|byte| put(&[byte.into()]));
            put(&[qubit.into()]);
        }
        Op::Wait(ns) => put(&[WAIT, ns]),
        Op::Post(ref post) => pack_plain(Kind::Post(wire::Post::clone(post)), bytes),
        Op::Await(ref wait) => pack_plain(Kind::Await(**wait), bytes),
        Op::SendOnly => pack_plain(Kind::SendOnly(wire::Halt {}), bytes),
        Op::Ready => pack_plain(Kind::Ready(wire::Halt {}), bytes),
        Op::Renew { port, qubit } => {
            pack_plain(Kind::Renew(wire::Transfer { port: port.0, qubit }), bytes)
        }
    }
}

fn pack_plain(kind: Kind, bytes: &mut Vec<u8>) {
    encode_varint(PLAIN, bytes);
    bytes.extend(wire::Operation { kind: Some(kind) }.encode_length_delimited_to_vec());
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn op(&mut self) -> Result<Op, Undecodable> {
        Ok(match self.number()? {
            ALLOCATE => Op::Allocate(self.small()?),
            NOT => Op::Not { target: self.small()?, controls: self.list(Self::control)? },
            UNITARY => Op::Unitary(Box::new(Unitary {
                targets: self.list(Self::small)?,
                matrix: self.list(Self::entry)?,
            })),
            SEND => Op::Send { port: Port(self.small()?), qubit: self.small()? },
            RECEIVE => Op::Receive { port: Port(self.small()?), qubit: self.small()? },
            MEASURE => Op::Measure(self.list(Self::small)?),
            RELEASE => Op::Release(self.small()?),
            END_ROUND => Op::EndRound(Round(self.number()?)),
            HALT => Op::Halt,
            CLOCK => Op::Clock(self.number()?),
            DRAW => Op::Draw(Probability(f64::from_bits(self.number()?))),
            DISCARD => Op::Discard(self.small()?),
            DISCARD_ARRIVALS => Op::DiscardArrivals(Port(self.small()?)),
            CRASH => Op::Crash,
            PROBE => Op::Probe(Box::new(Probe {
                name: self.text()?,
                qubits: self.list(Self::small)?,
                target: Vec::new(),
            })),
            FLIGHT => Op::Flight(Port(self.small()?), self.number()?),
            NAME => {
                let name = self.text()?;
                Op::Name(self.small()?, name.into())
            }
            WAIT => Op::Wait(self.number()?),
            PLAIN => wire::Operation::decode_length_delimited(&mut self.0)
                .map_err(|_| Undecodable("a plain operation among the packed ones is damaged"))?
                .try_into()?,
            _ => return Err(Undecodable("the operation is of no known kind")),
        })
    }

    /// Reads a list. The list grows only as items are read, so a false length allocates nothing.
    fn list<T, List: Default + Extend<T>>(
        &mut self,
        item: impl Fn(&mut Self) -> Result<T, Undecodable>,
    ) -> Result<List, Undecodable> {
        let mut list = List::default();
        for _ in 0..self.number()? {
            list.extend([item(self)?]);
        }
        Ok(list)
    }

    fn text(&mut self) -> Result<String, Undecodable> {
        const NO_TEXT: Undecodable = Undecodable("a packed name is not UTF-8");
        let bytes = self.list(|reader| u8::try_from(reader.number()?).map_err(|_| NO_TEXT))?;
        String::from_utf8(bytes).map_err(|_| NO_TEXT)
    }

    fn control(&mut self) -> Result<(u32, bool), Undecodable> {
        let number = self.number()?;
        Ok((narrow(number / 2)?, number % 2 == 1))
    }

    fn entry(&mut self) -> Result<Complex64, Undecodable> {
        Ok(Complex64::new(f64::from_bits(self.number()?), f64::from_bits(self.number()?)))
    }

    fn small(&mut self) -> Result<u32, Undecodable> {
        narrow(self.number()?)
    }

    fn number(&mut self) -> Result<u64, Undecodable> {
        decode_varint(&mut self.0)
            .map_err(|_| Undecodable("a packed operation is cut short, or a number in it too long"))
    }
}

fn narrow(number: u64) -> Result<u32, Undecodable> {
    number.try_into().map_err(|_| Undecodable("a packed handle or port has more than 32 bits"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn post() -> wire::Post {
        wire::Post { port: u32::MAX, kind: 1, arrival_ns: u64::MAX, held_by: vec![u32::MAX; 9] }
    }

    const AWAIT: wire::Await = wire::Await {
        is_check: true,
        port: u32::MAX,
        timeout_ns: Some(u64::MAX),
        until_round: Some(u64::MAX),
    };

    fn one_of_each(qubit: u32) -> Vec<Op> {
        let matrix = vec![Complex64::new(-0.1, f64::MIN_POSITIVE); 16];
        vec![
            Op::Allocate(qubit),
            Op::Not { target: qubit, controls: [(qubit, true), (1, false)].into_iter().collect() },
            Op::Unitary(Box::new(Unitary { targets: [qubit, 2].into(), matrix: matrix.into() })),
            Op::Send { port: Port(qubit), qubit },
            Op::Receive { port: Port(3), qubit },
            Op::Measure(vec![4, qubit]),
            Op::Release(qubit),
            Op::EndRound(Round(u64::MAX)),
            Op::Clock(u64::MAX),
            Op::Draw(Probability(0.1)),
            Op::Discard(qubit),
            Op::DiscardArrivals(Port(qubit)),
            Op::Crash,
            Op::Probe(Box::new(Probe {
                name: "päir".into(),
                qubits: vec![qubit, 1],
                target: Vec::new(),
            })),
            Op::Flight(Port(qubit), u64::MAX),
            Op::Name(qubit, "R₀".into()),
            Op::Wait(u64::MAX),
            Op::Post(post().into()),
            Op::Await(AWAIT.into()),
            Op::SendOnly,
            Op::Ready,
            Op::Renew { port: Port(2), qubit },
            Op::Halt,
        ]
    }

    fn unpacked(packed: &[u8]) -> Result<Vec<Op>, Undecodable> {
        decode(wire::Batch { packed: packed.into(), ..Default::default() })
    }

    #[test]
    fn every_operation_comes_back_within_the_size_that_is_reckoned() {
        for op in [0, 128, u32::MAX].into_iter().flat_map(one_of_each) {
            let batch = encode(std::slice::from_ref(&op)).next().unwrap();
            assert!(batch.encoded_len() <= max_bytes(&op), "{op:?}");
            assert_eq!(decode(batch).unwrap(), std::slice::from_ref(&op));
        }
    }

    #[test]
    fn the_plain_form_gives_the_same_operations() {
        let qubit = 7;
        let transfer = |port| wire::Transfer { port, qubit };
        let matrix = [-0.1, f64::MIN_POSITIVE].repeat(16);
        let kinds = [
            Kind::Allocate(qubit),
            Kind::ControlledNot(wire::ControlledNot {
                target: qubit,
                ones: vec![qubit],
                zeros: vec![1],
            }),
            Kind::Unitary(wire::Unitary { targets: vec![qubit, 2], matrix }),
            Kind::Send(transfer(qubit)),
            Kind::Receive(transfer(3)),
            Kind::Measure(wire::Measure { qubits: vec![4, qubit] }),
            Kind::Release(qubit),
            Kind::EndRound(u64::MAX),
            Kind::Clock(u64::MAX),
            Kind::Draw(0.1),
            Kind::Discard(qubit),
            Kind::DiscardArrivals(qubit),
            Kind::Crash(wire::Halt {}),
            Kind::Probe(wire::Probe {
                name: "päir".into(),
                qubits: vec![qubit, 1],
                target: Vec::new(),
            }),
            Kind::Flight(wire::Flight { port: qubit, ns: u64::MAX }),
            Kind::Name(wire::QubitName { name: "R₀".into(), qubit }),
            Kind::Wait(u64::MAX),
            Kind::Post(post()),
            Kind::Await(AWAIT),
            Kind::SendOnly(wire::Halt {}),
            Kind::Ready(wire::Halt {}),
            Kind::Renew(transfer(2)),
            Kind::Halt(wire::Halt {}),
        ];
        let operations = kinds.map(|kind| wire::Operation { kind: Some(kind) }).into();
        assert_eq!(
            decode(wire::Batch { operations, ..Default::default() }).unwrap(),
            one_of_each(qubit)
        );
    }

    #[test]
    fn the_packed_bytes_are_as_documented() {
        let not = Op::Not { target: 300, controls: [(5, true), (6, false)].into_iter().collect() };
        let ops = [Op::Allocate(300), not, Op::Send { port: Port(2), qubit: 5 }, Op::Halt];
        assert_eq!(unpacked(&[1, 0xac, 2, 2, 0xac, 2, 2, 11, 12, 4, 2, 5, 9]).unwrap(), ops);
    }

    #[test]
    fn wide_gates_are_cut_by_bytes_and_keep_their_order() {
        let wide = |target, width| Op::Not {
            target,
            controls: (0..width).map(|qubit| (u32::MAX - qubit, true)).collect(),
        };
        let mut ops: Vec<_> = (0..100).map(|target| wide(target, 4500)).collect();
        ops.insert(50, wide(0, 300_000));
        let batches: Vec<_> = encode(&ops).collect();
        let large = batches.iter().filter(|batch| batch.encoded_len() > CUT_BYTES);
        assert_eq!((batches.len(), large.count()), (5, 1));
        let decoded = batches.into_iter().flat_map(|batch| decode(batch).unwrap());
        assert!(decoded.eq(ops.iter().cloned()));
    }

    #[test]
    fn damaged_packing_is_refused() {
        for op in one_of_each(u32::MAX) {
            let batch = encode(&[op]).next().unwrap();
            assert!((1..batch.packed.len()).all(|end| unpacked(&batch.packed[..end]).is_err()));
        }
        let huge = [0xff, 0xff, 0xff, 0xff, 0x7f];
        for start in [&[99][..], &[1], &[6], &[2, 0, 1]] {
            assert!(unpacked(&[start, &huge].concat()).is_err(), "{start:?}");
        }
    }
}

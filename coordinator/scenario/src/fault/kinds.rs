//! The table of fault kinds. The parser takes each kind's keys from it, and `qle faults` prints it.

use qle_proto::wire::FaultKind;

/// A key that a fault takes, as in `KEY=VALUE`.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    pub name: &'static str,
    /// A placeholder for the value, such as `P` or `on|off`.
    pub value: &'static str,
    pub meaning: &'static str,
}

/// One row of the table.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    /// What the fault does.
    pub summary: &'static str,
    /// The keys that are special to this kind.
    pub own_keys: &'static [Key],
    /// Arguments of `qle run` in which the fault fires.
    pub example: &'static str,
}

const fn key(name: &'static str, value: &'static str, meaning: &'static str) -> Key {
    Key { name, value, meaning }
}

/// The keys that limit a fault to some links, or to a span of time.
pub const LINK_KEYS: &[Key] = &[
    key("link", "A-B", "only the link between these two parties, given by seat or by name"),
    key("from", "A", "with to, only one direction of a link"),
    key("to", "B", "the receiver of that direction"),
    key("party", "A", "only the links of this party"),
    key("side", "A+B+C", "only the links between these parties and the rest"),
    key("time", "FROM..TO", "only during these emulated milliseconds"),
];

/// The keys that every kind takes.
pub const COMMON_KEYS: &[Key] = &[
    key("round", "R", "only in this round; a cut, a pause or a crash begins in it"),
    key("rounds", "FROM..TO", "only in these rounds; either end may be left out"),
    key("name", "NAME", "lets a sweep vary this fault alone, with --vary NAME.KEY"),
];

const PER_PACKET: Key = key("p", "P", "the probability for each packet");
const PER_QUBIT: Key = key("p", "P", "the probability for each qubit");
const FIBRE_LOSS: Key = key("db-per-km", "DB", "in place of p, the fibre's loss; needs --link-km");
const ONE_PARTY: Key = key("party", "A", "only at this party [default: at every party]");

impl Description {
    /// Returns the row of this kind.
    pub fn of(kind: FaultKind) -> Self {
        let row = |summary, own_keys, example| Self { summary, own_keys, example };
        match kind {
            FaultKind::Delay => row(
                "Holds each packet for a time.",
                &const {
                    [
                        key("ms", "MS", "the delay in milliseconds"),
                        key("jitter", "MS", "varies each delay by up to this much, up or down"),
                        key("samples", "FILE", "adds a delay drawn from a table or ping's output"),
                        key("column", "NAME", "the table's column that holds the samples"),
                        key("scale", "X", "multiplies the samples [default: 0.5 for ping, else 1]"),
                    ]
                },
                "ring:4 --fault delay:ms=20,jitter=5",
            ),
            FaultKind::Bandwidth => row(
                "Limits a link's data rate, so that frames queue. Of two limits, the lower holds.",
                &const { [key("kbps", "RATE", "kilobits a second")] },
                "ring:4 --fault bandwidth:kbps=64",
            ),
            FaultKind::Drop => row(
                "Loses packets, which the link then resends.",
                &const {
                    [
                        key("p", "P", "the share of packets that are lost"),
                        key("burst", "N", "how many are lost in a row [default: 1]"),
                    ]
                },
                "ring:4 --fault drop:p=0.1",
            ),
            FaultKind::Omit => row(
                "Loses a frame for good, and its receiver knows. A built-in algorithm aborts.",
                &const { [key("p", "P", "the probability for each frame")] },
                "ring:4 --fault omit:p=1,link=0-1,round=3",
            ),
            FaultKind::Duplicate => row(
                "Sends a packet twice. The link discards the copy.",
                &[PER_PACKET],
                "ring:4 --fault duplicate:p=0.2",
            ),
            FaultKind::Reorder => row(
                "Holds a packet for 5 ms, so that later packets can overtake it.",
                &[PER_PACKET],
                "ring:4 --fault reorder:p=0.2",
            ),
            FaultKind::Corrupt => row(
                "Flips a bit of a packet. The checksum catches it, and the link resends.",
                &[PER_PACKET],
                "ring:4 --fault corrupt:p=0.1",
            ),
            FaultKind::Tamper => row(
                "Flips a bit of a classical message without breaking the checksum.",
                &const { [key("p", "P", "the probability for each message")] },
                "ring:4 --fault tamper:p=0.5",
            ),
            FaultKind::Reset => row(
                "Loses a packet and closes the connection. The link reconnects and resends.",
                &[PER_PACKET],
                "ring:4 --fault reset:p=0.05",
            ),
            FaultKind::Cut => row(
                "Takes a link down.",
                &const { [key("ms", "MS", "for how long [default: for ever]")] },
                "ring:4 --fault cut:link=1-2,round=4,ms=500",
            ),
            FaultKind::Pause => row(
                "Holds a party before it sends a round.",
                &const {
                    [
                        key("party", "A", "the party, by seat or by name"),
                        key("ms", "MS", "for how long [default: for ever]"),
                    ]
                },
                "ring:4 --fault pause:party=2,round=4,ms=500",
            ),
            FaultKind::Crash => row(
                "Ends a party before it sends a round. --on-crash says what the others do.",
                &const {
                    [
                        key("party", "A", "a seat, a name, leader, or any for a random party"),
                        key(
                            "partial",
                            "on|off",
                            "still sends each last frame with probability 1/2",
                        ),
                        key("reaches", "A+B", "still sends the last frames to these neighbours"),
                        key("election", "K", "with party=leader, crashes this election's winner"),
                    ]
                },
                "ring:4 --fault crash:party=leader --on-crash reelect",
            ),
            FaultKind::BitFlip => row(
                "Applies X to a qubit in transit.",
                &[PER_QUBIT],
                "ring:4 --fault bit-flip:p=0.05",
            ),
            FaultKind::PhaseFlip => row(
                "Applies Z to a qubit in transit.",
                &[PER_QUBIT],
                "ring:4 --fault phase-flip:p=0.05",
            ),
            FaultKind::Depolarize => row(
                "Applies X, Y or Z to a qubit in transit, each with probability p/3.",
                &[PER_QUBIT],
                "ring:4 --fault depolarize:p=0.05",
            ),
            FaultKind::Pauli => row(
                "Applies X, Y or Z to a qubit in transit, each with its own probability.",
                &const {
                    [
                        key("x", "P", "the probability of X [default: 0]"),
                        key("y", "P", "the probability of Y [default: 0]"),
                        key("z", "P", "the probability of Z [default: 0]"),
                    ]
                },
                "ring:4 --fault pauli:x=0.01,z=0.05",
            ),
            FaultKind::Erase => row(
                "Loses a qubit, and its receiver knows. A built-in algorithm aborts.",
                &const { [PER_QUBIT, FIBRE_LOSS, key("qubit", "K", "only the Kth qubit of each frame")] },
                "ring:4 --fault erase:db-per-km=0.2 --link-km 10",
            ),
            FaultKind::Teleport => row(
                "Sends qubits over repeaters, which cost time and lose none. Needs --link-km.",
                &const {
                    [
                        key("spacing", "KM", "the longest segment [default: no repeater]"),
                        key("db-per-km", "DB", "the fibre's loss [default: 0.2]"),
                        key("modes", "N", "the photons that one attempt tries [default: 1]"),
                        key("efficiency", "X", "the share of photons kept by devices [default: 1]"),
                        key("fidelity", "F", "the fidelity of each segment's pair [default: 1]"),
                    ]
                },
                "ring:4 --fault teleport:spacing=50 --link-km 100",
            ),
            FaultKind::QubitLoss => row(
                "Replaces a qubit in transit by |0⟩, and nobody knows.",
                &[PER_QUBIT, FIBRE_LOSS],
                "ring:4 --fault qubit-loss:p=0.05",
            ),
            FaultKind::QubitRate => row(
                "Limits how many qubits a link carries in a second. Of two limits, the lower holds.",
                &const { [key("hz", "RATE", "qubits a second")] },
                "ring:4 --fault qubit-rate:hz=1000",
            ),
            FaultKind::Decay => row(
                "Makes every qubit decohere as emulated time passes.",
                &const {
                    [
                        key("t2", "MS", "the coherence time, at most twice t1 [default: twice t1]"),
                        key("t1", "MS", "the relaxation time [default: no relaxation]"),
                        key("where", "PLACE", "memory spares the fibre [default: everywhere]"),
                        ONE_PARTY,
                    ]
                },
                "ring:4 --fault decay:t2=20 --link-km 200",
            ),
            FaultKind::GateNoise => row(
                "Applies X, Y or Z to each qubit of each gate, each with probability p/3.",
                &[PER_QUBIT, ONE_PARTY],
                "ring:4 --fault gate-noise:p=0.01",
            ),
            FaultKind::Readout => row(
                "Gives a party the wrong result of a measurement.",
                &const {
                    [
                        key("p", "P", "the probability for each measurement"),
                        key("p0", "P", "in place of p, the probability for a true 0"),
                        key("p1", "P", "in place of p, the probability for a true 1"),
                        ONE_PARTY,
                    ]
                },
                "ring:4 --fault readout:p=0.2",
            ),
        }
    }

    /// Returns [`LINK_KEYS`] for a fault on links, and nothing for a fault at a party.
    pub fn link_keys(&self) -> &'static [Key] {
        if self.own_keys.iter().any(|key| key.name == "party") { &[] } else { LINK_KEYS }
    }

    /// Returns every key that the kind takes.
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.own_keys.iter().chain(self.link_keys()).chain(COMMON_KEYS)
    }
}

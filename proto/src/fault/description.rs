//! What qle knows of a kind of fault. The parser, its checks, `qle faults` and the dashboard all
//! read these records.

use crate::wire::FaultKind;

/// The record of one kind of fault.
pub struct Description {
    pub kind: FaultKind,
    /// The name that scenarios use.
    pub name: &'static str,
    /// What the fault does.
    pub summary: &'static str,
    pub target: Target,
    /// The keys that are special to this kind.
    pub own_keys: &'static [Key],
    /// The fault needs at least one of these keys, if there are any.
    pub needs: &'static [&'static str],
    /// Arguments of `qle run` in which the fault fires.
    pub example: &'static str,
    pub button: Option<Button>,
}

/// What a fault acts on. The oracle injects the faults on qubits, and a party injects the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Packets,
    /// Packets, which the fault loses and the link then resends.
    LostPackets,
    Party,
    QubitsInTransit,
    QubitsAtParty,
}

/// The dashboard's button that puts the fault on a link.
pub struct Button {
    pub label: &'static str,
    /// The fault's values, as in `p=0.1`.
    pub values: &'static str,
    pub hint: &'static str,
}

/// A key that a fault takes, as in `KEY=VALUE`.
pub struct Key {
    pub name: &'static str,
    /// A placeholder for the value, such as `P` or `on|off`.
    pub value: &'static str,
    pub meaning: &'static str,
    /// The least and the greatest value, if the value is a real number.
    pub range: Option<(f64, f64)>,
    /// Whether the value names parties, a file or a column. A name such as `Portland, OR` may hold a
    /// comma.
    pub is_name: bool,
}

pub(super) const fn key(name: &'static str, value: &'static str, meaning: &'static str) -> Key {
    Key { name, value, meaning, range: None, is_name: false }
}

pub(super) const fn probability(name: &'static str, meaning: &'static str) -> Key {
    key(name, "P", meaning).within(0.0, 1.0)
}

impl Key {
    pub(super) const fn within(self, least: f64, greatest: f64) -> Self {
        Self { range: Some((least, greatest)), ..self }
    }

    pub(super) const fn naming(self) -> Self {
        Self { is_name: true, ..self }
    }
}

pub(super) const EVERY: Key =
    key("every", "MS", "repeats its time with this period").within(0.001, 1e12);

/// The keys that limit a fault to some links, or to a span of time.
pub const LINK_KEYS: &[Key] = &[
    key("link", "A-B", "only the link between these two parties, given by seat or by name")
        .naming(),
    key("from", "A", "with to, only one direction of a link").naming(),
    key("to", "B", "the receiver of that direction").naming(),
    key("party", "A", "only the links of this party").naming(),
    key("side", "A+B+C", "only the links between these parties and the rest; any draws them")
        .naming(),
    key("time", "FROM..TO", "only during these emulated milliseconds"),
    EVERY,
];

/// The keys that every kind takes.
pub const COMMON_KEYS: &[Key] = &[
    key("round", "R", "only in this round; a cut, a pause or a crash begins in it"),
    key("rounds", "FROM..TO", "only in these rounds; either end may be left out"),
    key("name", "NAME", "lets a sweep vary this fault alone, with --vary NAME.KEY"),
];

impl Description {
    /// Whether the fault acts at a party, and not on links.
    pub fn is_local(&self) -> bool {
        matches!(self.target, Target::Party | Target::QubitsAtParty)
    }

    /// Returns every key that the kind takes.
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        let link_keys = if self.is_local() { &[] } else { LINK_KEYS };
        self.own_keys.iter().chain(link_keys).chain(COMMON_KEYS)
    }
}

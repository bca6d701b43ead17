//! A fault as a user writes it: `KIND:key=value,…`, or the same in YAML.

use std::fmt;
use std::ops::RangeInclusive;

use qle_proto::Seat;
use qle_proto::wire::{self, FaultKind};

use super::Scope;
use crate::input::yaml::{Mark, Node, Value};
use crate::input::{choice, excerpt, number};
use crate::{InputError, Topology};

/// A day, in milliseconds.
const LONGEST: f64 = 86_400_000.0;

/// Its values are still text, so that a sweep can give or change them.
#[derive(Clone, Debug)]
pub struct FaultSpec {
    pub kind: FaultKind,
    values: Vec<(&'static str, String)>,
    mark: Option<Mark>,
}

impl FaultSpec {
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let (kind, pairs) = text.split_once(':').unwrap_or((text, ""));
        let kind = choice("fault", &kind.replace('_', "-"), FaultKind::NAMED)?;
        let mut spec = Self { kind, values: Vec::new(), mark: None };
        spec.add_pairs(pairs)?;
        Ok(spec)
    }

    /// Reads the flag's text, `{kind: drop, p: 0.1}`, or `{drop: {p: 0.1}}`.
    pub(crate) fn from_yaml(node: &Node) -> Result<Self, InputError> {
        let is_kind =
            |key: &Node| matches!(&key.value, Value::Text(key) if key.eq_ignore_ascii_case("kind"));
        let spec = match &node.value {
            Value::Map(entries) => {
                match (entries.iter().find(|(key, _)| is_kind(key)), &entries[..]) {
                    (Some((_, kind)), _) => {
                        let others = entries.iter().filter(|(key, _)| !is_kind(key));
                        kind.scalar("kind", Self::parse)?.with_entries(others)?
                    }
                    (None, [(kind, values)]) => {
                        let mut spec = kind.scalar("a fault", Self::parse)?;
                        match &values.value {
                            Value::Map(entries) => spec = spec.with_entries(entries.iter())?,
                            Value::Empty => {}
                            _ => values.scalar("a fault", |pairs| spec.add_pairs(pairs))?,
                        }
                        spec
                    }
                    _ => {
                        return Err(node
                            .error("this fault has no kind")
                            .advise("`{kind: drop, p: 0.1}`"));
                    }
                }
            }
            _ => node.scalar("a fault", Self::parse)?,
        };
        Ok(Self { mark: Some(node.mark.clone()), ..spec })
    }

    fn with_entries<'a>(
        mut self,
        entries: impl Iterator<Item = &'a (Node, Node)>,
    ) -> Result<Self, InputError> {
        for (key, value) in entries {
            key.scalar("a key", |key| value.scalar(key, |value| self.add(key, value)))?;
        }
        Ok(self)
    }

    fn add_pairs(&mut self, pairs: &str) -> Result<(), InputError> {
        for pair in pairs.split(',').filter(|pair| !pair.trim().is_empty()) {
            let (key, value) = pair.split_once('=').ok_or_else(|| {
                InputError::new(format!(
                    "`{}` in the fault {} has no `=`",
                    excerpt(pair),
                    self.kind.name()
                ))
                .advise(format!("key=value, with a key among {}", self.keys().join(", ")))
            })?;
            self.add(key, value)?;
        }
        Ok(())
    }

    fn add(&mut self, key: &str, value: &str) -> Result<(), InputError> {
        let before = self.values.len();
        self.set(key, value)?;
        if self.values.len() == before {
            return Err(InputError::new(format!(
                "the fault {} has `{}` twice",
                self.kind.name(),
                excerpt(key)
            )));
        }
        Ok(())
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<(), InputError> {
        let keys: Vec<_> = self.keys().into_iter().map(|key| (key, key)).collect();
        let key = choice(&format!("key of the fault {}:", self.kind.name()), key, &keys)?;
        self.values.retain(|(earlier, _)| *earlier != key);
        self.values.push((key, value.trim().into()));
        Ok(())
    }

    fn keys(&self) -> Vec<&'static str> {
        let own: &[_] = match self.kind {
            FaultKind::Delay => &["ms", "jitter"],
            FaultKind::Bandwidth => &["kbps"],
            FaultKind::Drop => &["p", "burst"],
            FaultKind::Cut => &["ms"],
            FaultKind::Pause => &["party", "ms"],
            FaultKind::Crash => &["party"],
            _ => &["p"],
        };
        let place: &[_] = if self.kind.acts_on_a_party() { &[] } else { &["link", "from", "to"] };
        [own, place, &["round", "rounds"]].concat()
    }

    pub(super) fn check(&self, topology: &Topology) -> Result<(Scope, wire::Fault), InputError> {
        let checked = self.scope(topology).and_then(|scope| Ok((scope, self.effect(scope)?)));
        checked.map_err(|error| match &self.mark {
            Some(mark) => error.at(format!("{mark}, fault {self}")),
            None => error.at(format!("fault {self}")),
        })
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.values.iter().find(|(known, _)| *known == key).map(|(_, value)| value.as_str())
    }

    fn missing(&self, key: &str, example: &str) -> InputError {
        InputError::new(format!("it needs `{key}`"))
            .advise(format!("{}:{key}={example}", self.kind.name()))
    }

    fn effect(&self, scope: Scope) -> Result<wire::Fault, InputError> {
        let amount =
            |what, key, range| self.get(key).map(|text| number(what, text, range)).transpose();
        let probability = amount("the probability p", "p", 0.0..=1.0)?;
        let (ms, jitter) =
            (amount("ms", "ms", 0.0..=LONGEST)?, amount("jitter", "jitter", 0.0..=LONGEST)?);
        let kbps = amount("kbps", "kbps", 0.001..=1e9)?;
        match self.kind {
            _ if self.keys().contains(&"p") && probability.is_none() => {
                return Err(self.missing("p", "0.1"));
            }
            FaultKind::Delay if ms.or(jitter).is_none() => return Err(self.missing("ms", "20")),
            FaultKind::Bandwidth if kbps.is_none() => return Err(self.missing("kbps", "64")),
            _ => {}
        }
        let (first_round, last_round) = self.rounds()?.into_inner();
        Ok(wire::Fault {
            kind: self.kind.into(),
            first_round,
            last_round,
            probability: probability.unwrap_or(1.0),
            ms,
            jitter_ms: jitter.unwrap_or(0.0),
            kbps: kbps.unwrap_or(0.0),
            burst: number("burst", self.get("burst").unwrap_or("1"), 1..=10_000)?,
            whole_link: !matches!(scope, Scope::OneWay(..)),
            ..Default::default()
        })
    }

    /// Either end of `FROM..TO` may be left out.
    fn rounds(&self) -> Result<RangeInclusive<u64>, InputError> {
        let text = match (self.get("round"), self.get("rounds")) {
            (Some(_), Some(_)) => {
                return Err(
                    InputError::new("it has both `round` and `rounds`").advise("one of them")
                );
            }
            (one, other) => one.or(other).unwrap_or(".."),
        };
        let (first, last) = match text.split_once("..") {
            Some((first, last)) => (
                Some(first).filter(|end| !end.is_empty()),
                Some(last).filter(|end| !end.is_empty()),
            ),
            None => (Some(text), Some(text)),
        };
        let round = |text: Option<&str>, open| {
            let round = text.map_or(Ok(open), |text| number("a round", text, 1..=u64::MAX));
            round.map_err(|error| error.advise("round=R or rounds=FROM..TO; rounds count from 1"))
        };
        let rounds = round(first, 1)?..=round(last, u64::MAX)?;
        if rounds.is_empty() {
            return Err(InputError::new(format!("the range {text} is empty"))
                .advise("rounds=FROM..TO, with FROM at most TO"));
        }
        Ok(rounds)
    }

    fn scope(&self, topology: &Topology) -> Result<Scope, InputError> {
        let seat = |text| number("a seat", text, 0..=topology.parties() as u32 - 1).map(Seat);
        let unclear = || {
            InputError::new("cannot tell which link it means")
                .advise("link=A-B, or from=A,to=B, with two seats")
        };
        let (scope, a, b) = match ["link", "from", "to"].map(|key| self.get(key)) {
            _ if self.kind.acts_on_a_party() => {
                return seat(self.get("party").ok_or_else(|| self.missing("party", "0"))?)
                    .map(Scope::Party);
            }
            [None, None, None] => return Ok(Scope::AllLinks),
            [Some(link), None, None] => {
                let (a, b) = link.split_once('-').ok_or_else(unclear)?;
                (Scope::Link(seat(a)?, seat(b)?), a, b)
            }
            [None, Some(a), Some(b)] => (Scope::OneWay(seat(a)?, seat(b)?), a, b),
            _ => return Err(unclear()),
        };
        if scope.out_ports(topology).next().is_some() {
            return Ok(scope);
        }
        let own = topology
            .out_ports(seat(a)?)
            .iter()
            .take(24)
            .map(|wire| format!("{a}-{}", wire.peer.seat));
        let advice =
            format!("one of the links from party {a}: {}", own.collect::<Vec<_>>().join(", "));
        Err(InputError::new(format!("there is no link from party {a} to party {b}")).advise(advice))
    }
}

/// As the flag takes it.
impl fmt::Display for FaultSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.kind.name())?;
        let mut separators = std::iter::once(':').chain(std::iter::repeat(',')).zip(&self.values);
        separators.try_for_each(|(separator, (key, value))| {
            write!(f, "{separator}{key}={}", excerpt(value))
        })
    }
}

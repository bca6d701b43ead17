//! Checks a fault's values against each other, and against the network.

use std::ops::RangeInclusive;

use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Seat};

use super::{FaultSpec, Scope};
use crate::input::number;
use crate::topology::Link;
use crate::{InputError, Topology};

/// A day, in milliseconds.
const LONGEST: f64 = 86_400_000.0;

impl FaultSpec {
    pub(super) fn check(&self, topology: &Topology) -> Result<(Scope, wire::Fault), InputError> {
        let checked = self.scope(topology).and_then(|scope| Ok((scope, self.effect(scope)?)));
        checked.map_err(|error| self.blame(error))
    }

    /// The probability of a loss at each out-port, where `db-per-km` gives it.
    pub(super) fn losses(
        &self,
        scope: Scope,
        topology: &Topology,
        link_km: &[Option<f64>],
    ) -> Result<Option<Vec<(End, f64)>>, InputError> {
        let Some(text) = self.get("db-per-km") else { return Ok(None) };
        let alpha = number("db-per-km", text, 0.0..=1e6).map_err(|error| self.blame(error))?;
        let loss = |(end, link): (End, usize)| {
            let Link { from, to } = topology.links()[link];
            let no_length = || {
                InputError::new(format!("the link {}-{} has no length", from.seat, to.seat))
                    .advise("--link-km")
            };
            let km: f64 = link_km[link].ok_or_else(|| self.blame(no_length()))?;
            Ok((end, -(-alpha * km / 10.0 * std::f64::consts::LN_10).exp_m1()))
        };
        scope.out_ports(topology).map(loss).collect::<Result<_, _>>().map(Some)
    }

    pub(super) fn blame(&self, error: InputError) -> InputError {
        match &self.mark {
            Some(mark) => error.at(format!("{mark}, fault {self}")),
            None => error.at(format!("fault {self}")),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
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
        let hz = amount("hz", "hz", 0.001..=1e12)?;
        let (t1_ms, t2_ms) =
            (amount("t1, in ms,", "t1", 1e-9..=1e15)?, amount("t2, in ms,", "t2", 1e-9..=1e15)?);
        match self.kind {
            FaultKind::QubitLoss if self.get("db-per-km").is_some() && probability.is_some() => {
                return Err(
                    InputError::new("it has both `p` and `db-per-km`").advise("one of them")
                );
            }
            FaultKind::QubitLoss if self.get("db-per-km").is_some() => {}
            FaultKind::QubitRate if hz.is_none() => return Err(self.missing("hz", "1000")),
            FaultKind::Decay if t2_ms.is_none() => return Err(self.missing("t2", "100")),
            FaultKind::Decay if t1_ms.is_some() && t2_ms > t1_ms => {
                return Err(InputError::new(
                    "T2 is above T1, which resets and phase flips cannot give",
                )
                .advise("a t2 of at most t1, or leaving t1 out"));
            }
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
            t1_ms,
            t2_ms: t2_ms.unwrap_or(0.0),
            hz: hz.unwrap_or(0.0),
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

    pub fn scope(&self, topology: &Topology) -> Result<Scope, InputError> {
        let (scope, a, b) = match ["party", "link", "from", "to"].map(|key| self.get(key)) {
            [Some(party), ..] => return topology.find(party).map(Scope::Party),
            _ if self.kind.acts_on_a_party() => return Err(self.missing("party", "0")),
            _ if self.kind.is_local_noise() => return Ok(Scope::AllParties),
            [_, None, None, None] => return Ok(Scope::AllLinks),
            [_, Some(link), None, None] => {
                ends(link, topology).map(|(a, b)| (Scope::Link(a, b), a, b))?
            }
            [_, None, Some(a), Some(b)] => {
                let (a, b) = (topology.find(a)?, topology.find(b)?);
                (Scope::OneWay(a, b), a, b)
            }
            _ => return Err(unclear()),
        };
        if scope.out_ports(topology).next().is_some() {
            return Ok(scope);
        }
        let own =
            topology.out_ports(a).iter().take(24).map(|wire| format!("{a}-{}", wire.peer.seat));
        let (from, to) = (topology.describe(a), topology.describe(b));
        let advice =
            format!("one of the links from {from}: {}", own.collect::<Vec<_>>().join(", "));
        Err(InputError::new(format!("there is no link from {from} to {to}")).advise(advice))
    }
}

fn unclear() -> InputError {
    InputError::new("cannot tell which link it means")
        .advise("link=A-B, or from=A,to=B, with two seats or names")
}

/// The two ends in `A-B`. A name may have dashes of its own, if only one reading fits.
fn ends(link: &str, topology: &Topology) -> Result<(Seat, Seat), InputError> {
    let reading = |(at, _)| Ok((topology.find(&link[..at])?, topology.find(&link[at + 1..])?));
    let (mut fitting, unfitting): (Vec<_>, Vec<_>) =
        link.match_indices('-').take(64).map(reading).partition(Result::is_ok);
    match fitting.len() {
        0 => unfitting.into_iter().next().unwrap_or_else(|| Err(unclear())),
        1 => fitting.remove(0),
        _ => Err(unclear()),
    }
}

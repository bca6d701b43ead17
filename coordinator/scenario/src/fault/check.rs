//! Checks a fault's values against each other.

use std::ops::RangeInclusive;

use qle_proto::End;
use qle_proto::wire::{self, FaultKind};

use super::{FaultSpec, Scope};
use crate::input::{excerpt, number};
use crate::topology::Link;
use crate::{InputError, Topology};

/// A day, in milliseconds.
pub(super) const LONGEST: f64 = 86_400_000.0;

impl FaultSpec {
    /// The probability of a loss at each out-port, where `db-per-km` gives it.
    pub(super) fn losses(
        &self,
        scope: &Scope,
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

    /// Whether it is a crash, or an omission that is not certain.
    pub(crate) fn is_decided_in_a_branch(&self) -> bool {
        let is_certain = self.get("p").is_some_and(|p| p.parse() == Ok(1.0));
        self.kind == FaultKind::Crash || (self.kind == FaultKind::Omit && !is_certain)
    }

    pub(super) fn blame(&self, error: InputError) -> InputError {
        match &self.mark {
            Some(mark) => error.at(format!("{mark}, fault {}", self.shortened())),
            None => error.at(format!("fault {}", self.shortened())),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.values.iter().find(|(known, _)| *known == key).map(|(_, value)| value.as_str())
    }

    pub(super) fn missing(&self, key: &str, example: &str) -> InputError {
        InputError::new(format!("it needs `{key}`"))
            .advise(format!("{}:{key}={example}", self.kind.name()))
    }

    pub(super) fn effect(&self, scope: &Scope) -> Result<wire::Fault, InputError> {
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
            FaultKind::Delay if ms.or(jitter).is_none() && self.get("samples").is_none() => {
                return Err(self.missing("ms", "20"));
            }
            FaultKind::Bandwidth if kbps.is_none() => return Err(self.missing("kbps", "64")),
            _ => {}
        }
        let (first_round, last_round) = self.rounds()?.into_inner();
        let (from_ns, until_ns) = self.span()?;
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
            // The two ends reach a time in different rounds, so each then acts on its own frames.
            whole_link: !matches!(scope, Scope::OneWay(..)) && from_ns == 0 && until_ns.is_none(),
            from_ns,
            until_ns,
            ..Default::default()
        })
    }

    /// Either end of `FROM..TO` may be left out.
    pub(super) fn rounds(&self) -> Result<RangeInclusive<u64>, InputError> {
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

    /// The first nanosecond of `time=FROM..TO`, and the one after its last. Either end may be left out.
    fn span(&self) -> Result<(u64, Option<u64>), InputError> {
        let Some(text) = self.get("time") else { return Ok((0, None)) };
        let advice = "time=FROM..TO in emulated milliseconds, with FROM below TO";
        let unclear =
            || InputError::new(format!("the time `{}` is no span", excerpt(text))).advise(advice);
        let (from, until) = text.split_once("..").ok_or_else(unclear)?;
        let nanoseconds = |text: &str| {
            let ms = (!text.trim().is_empty()).then(|| number("a time", text, 0.0..=1e12));
            let ms: Option<f64> = ms.transpose().map_err(|error| error.advise(advice))?;
            Ok(ms.map(|ms| (ms * 1e6).round() as u64))
        };
        let (from, until) = (nanoseconds(from)?.unwrap_or(0), nanoseconds(until)?);
        if until.is_some_and(|until| until <= from) { Err(unclear()) } else { Ok((from, until)) }
    }
}

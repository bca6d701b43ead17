//! Checks a fault's values against each other.

use std::ops::RangeInclusive;

use qle_proto::fault::{Description, Key};
use qle_proto::wire::{self, FaultKind};

use super::{FaultSpec, Scope};
use crate::InputError;
use crate::input::{choice, excerpt, number};

impl FaultSpec {
    /// Whether a search decides this fault in each branch. That holds for a crash, for a delay with
    /// samples, and for a random loss of frames or qubits.
    pub fn is_decided_in_a_branch(&self) -> bool {
        let is_certain = self.get("p").is_some_and(|p| p.parse() == Ok(1.0));
        self.kind == FaultKind::Crash
            || self.get("samples").is_some()
            || (matches!(self.kind, FaultKind::Omit | FaultKind::Erase) && !is_certain)
    }

    pub(super) fn locate(&self, error: InputError) -> InputError {
        match &self.mark {
            Some(mark) => error.at(format!("{mark}, fault {}", self.shortened())),
            None => error.at(format!("fault {}", self.shortened())),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.values.iter().find(|(known, _)| *known == key).map(|(_, value)| value.as_str())
    }

    /// Parses the number under this key, if the fault has the key. The key's record gives the range.
    pub(super) fn amount(&self, name: &str) -> Result<Option<f64>, InputError> {
        let Some(text) = self.get(name) else { return Ok(None) };
        let key = self.kind.description().keys().find(|key| key.name == name);
        let Some(&Key { value, range: Some((least, greatest)), .. }) = key else { return Ok(None) };
        let what = match value {
            "P" => format!("the probability {name}"),
            "MS" if name != "ms" => format!("{name}, in ms,"),
            _ => name.into(),
        };
        number(&what, text, least..=greatest).map(Some)
    }

    /// Refuses a fault that has none of the keys that its kind needs.
    fn check_needs(&self) -> Result<(), InputError> {
        let Description { needs, example, .. } = self.kind.description();
        if needs.is_empty() || needs.iter().any(|key| self.get(key).is_some()) {
            return Ok(());
        }
        let mut words = example.split(' ').skip_while(|word| *word != "--fault");
        let error = InputError::new(format!("it needs `{}`", needs.join("` or `")));
        Err(error.advise(words.nth(1).unwrap_or(example)))
    }

    pub(super) fn missing(&self, key: &str, example: &str) -> InputError {
        InputError::new(format!("it needs `{key}`"))
            .advise(format!("{}:{key}={example}", self.kind.name()))
    }

    pub(super) fn effect(&self, scope: &Scope) -> Result<wire::Fault, InputError> {
        self.check_needs()?;
        let [x, y, z] = ["x", "y", "z"].map(|key| self.amount(key).map(Option::unwrap_or_default));
        let (x, y, z) = (x?, y?, z?);
        let (p0, p1) = (self.amount("p0")?, self.amount("p1")?);
        let mut probability = self.amount("p")?;
        let t1_ms = self.amount("t1")?;
        let t2_ms = self.amount("t2")?.or(t1_ms.map(|t1| 2.0 * t1));
        match self.kind {
            FaultKind::QubitLoss | FaultKind::Erase
                if self.get("db-per-km").is_some() && probability.is_some() =>
            {
                return Err(
                    InputError::new("it has both `p` and `db-per-km`").advise("one of them")
                );
            }
            FaultKind::Decay if t1_ms.is_some_and(|t1| t2_ms > Some(2.0 * t1)) => {
                return Err(InputError::new("t2 is above twice t1, which no memory can have")
                    .advise("a t2 of at most twice t1, or leaving t2 out"));
            }
            FaultKind::Pauli if x + y + z > 1.0 + 1e-12 => {
                return Err(InputError::new("x, y and z add up to more than 1")
                    .advise("the probability of each error, of which at most one occurs"));
            }
            FaultKind::Pauli => probability = Some((x + y + z).min(1.0)),
            FaultKind::Readout if p0.or(p1).is_some() && probability.is_some() => {
                return Err(InputError::new("it has `p` as well as `p0` or `p1`")
                    .advise("p alone, or p0 and p1"));
            }
            FaultKind::Readout if p0.or(p1).is_some() => probability = p0.or(Some(0.0)),
            _ => {}
        }
        let (first_round, last_round) = self.rounds()?.into_inner();
        let (from_ns, until_ns) = self.span()?;
        Ok(wire::Fault {
            kind: self.kind.into(),
            first_round,
            last_round,
            probability: probability.unwrap_or(1.0),
            ms: self.amount("ms")?,
            jitter_ms: self.amount("jitter")?.unwrap_or(0.0),
            kbps: self.amount("kbps")?.unwrap_or(0.0),
            burst: number("burst", self.get("burst").unwrap_or("1"), 1..=10_000)?,
            t1_ms,
            t2_ms: t2_ms.unwrap_or(0.0),
            hz: self.amount("hz")?.unwrap_or(0.0),
            // The two ends reach a given time in different rounds. So with a time span, each end
            // applies the fault only to its own frames.
            whole_link: !matches!(scope, Scope::OneWay(..)) && from_ns == 0 && until_ns.is_none(),
            memory_only: choice(
                "value of where",
                self.get("where").unwrap_or("everywhere"),
                &[("everywhere", false), ("memory", true)],
            )?,
            x,
            y,
            z,
            probability_of_one: p0.or(p1).map(|_| p1.unwrap_or(0.0)),
            qubit: self.get("qubit").map(|text| number("qubit", text, 1..=1 << 16)).transpose()?,
            from_ns,
            until_ns,
            ..Default::default()
        })
    }

    /// Parses the rounds in which the fault acts. Either end of `FROM..TO` may be left out.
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

    /// The first nanosecond of `time=FROM..TO`, and the one after its last. Either end may be left
    /// out.
    pub(super) fn span(&self) -> Result<(u64, Option<u64>), InputError> {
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

//! Checks a fault's values against each other.

use std::ops::RangeInclusive;

use qle_proto::fault::{Description, Key};
use qle_proto::wire::{self, FaultKind, QubitError};

use super::{FaultSpec, Scope};
use crate::InputError;
use crate::input::{choice, excerpt, number};
use crate::topology::after_prefix;

impl FaultSpec {
    /// Whether a search decides this fault in each branch. That holds for a crash, for a delay with
    /// samples, for a random split, and for a random loss of frames or qubits.
    pub fn is_decided_in_a_branch(&self) -> bool {
        let is_certain = self.get("p").is_some_and(|p| p.parse() == Ok(1.0));
        self.kind == FaultKind::Crash
            || self.get("samples").is_some()
            || self.has_random_side()
            || (matches!(self.kind, FaultKind::Omit | FaultKind::Erase) && !is_certain)
    }

    /// Whether the fault has `side=any`. A party of that name is refused when the fault is checked.
    pub(super) fn has_random_side(&self) -> bool {
        let side = self.get("side").unwrap_or_default();
        after_prefix("keyword", side).unwrap_or(side).eq_ignore_ascii_case("any")
    }

    pub(super) fn locate(&self, error: InputError) -> InputError {
        match &self.mark {
            Some(mark) => error.at(format!("{mark}, fault {}", self.shortened())),
            None => error.at(format!("fault {}", self.shortened())),
        }
    }

    pub fn get(&self, key: &str) -> Option<&str> {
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
            FaultKind::Decay
                if self.get("nth").is_some()
                    && (t2_ms.is_some() || self.get("error").is_none()) =>
            {
                return Err(InputError::new(
                    "`nth` is one chosen error, and takes no time to decay",
                )
                .advise("decay:party=0,nth=1,error=Z, without t1 and t2"));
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
        let count =
            |key, least| self.get(key).map(|text| number(key, text, least..=u64::MAX)).transpose();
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
            memory_only: self.kind == FaultKind::Decay && self.is_at(["everywhere", "memory"])?,
            after_gates: self.acts_after_gates()?,
            every_ns: self.period(from_ns, until_ns)?,
            nth: count("nth", 1)?,
            error: self.error()?.map(Into::into),
            index: count("bit", 0)?.or(count("operator", 1)?.map(|number| number - 1)),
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

    /// Whether the fault is a channel with `where=gate`.
    pub(super) fn acts_after_gates(&self) -> Result<bool, InputError> {
        Ok(self.kind == FaultKind::Channel && self.is_at(["link", "gate"])?)
    }

    /// Whether `where` is the second of its two values.
    fn is_at(&self, [usual, other]: [&str; 2]) -> Result<bool, InputError> {
        choice(
            "value of where",
            self.get("where").unwrap_or(usual),
            &[(usual, false), (other, true)],
        )
    }

    fn error(&self) -> Result<Option<QubitError>, InputError> {
        let allowed: &[_] = match self.kind {
            FaultKind::GateNoise => &[QubitError::X, QubitError::Y, QubitError::Z],
            FaultKind::QubitLoss => &[QubitError::ResetZero, QubitError::ResetOne],
            _ if self.get("nth").is_some() => {
                &[QubitError::Z, QubitError::ResetZero, QubitError::ResetOne]
            }
            _ => &[QubitError::None],
        };
        let named = Vec::from_iter(allowed.iter().map(|&error| (error_name(error), error)));
        self.get("error").map(|text| choice("error", text, &named)).transpose()
    }

    /// Parses `every`, or returns 0. One repeat's time must end before the next begins.
    fn period(&self, from_ns: u64, until_ns: Option<u64>) -> Result<u64, InputError> {
        let Some(period) = self.amount("every")?.map(nanoseconds) else { return Ok(0) };
        let is_instant = self.kind == FaultKind::Crash;
        let (cause, advice) = match until_ns {
            _ if self.get("time").is_none() => {
                ("`every` repeats a time, and there is none", "time=0..300,every=1000")
            }
            Some(until) if until - from_ns <= period => return Ok(period),
            None if is_instant => return Ok(period),
            _ => ("its repeats would overlap", "time=FROM..TO, with TO at most `every` after FROM"),
        };
        Err(InputError::new(cause).advise(advice))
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
    /// out. A crash has one time, or both ends.
    pub(super) fn span(&self) -> Result<(u64, Option<u64>), InputError> {
        let Some(text) = self.get("time") else { return Ok((0, None)) };
        let advice = "time=FROM..TO in emulated milliseconds, with FROM below TO";
        let unclear =
            || InputError::new(format!("the time `{}` is no span", excerpt(text))).advise(advice);
        let parse = |text: &str| {
            let ms = (!text.trim().is_empty()).then(|| number("a time", text, 0.0..=1e12));
            ms.transpose().map(|ms| ms.map(nanoseconds)).map_err(|error| error.advise(advice))
        };
        let is_crash = self.kind == FaultKind::Crash;
        let Some((from, until)) = text.split_once("..") else {
            return Ok((parse(text)?.filter(|_| is_crash).ok_or_else(unclear)?, None));
        };
        let (from, until) = (parse(from)?.unwrap_or(0), parse(until)?);
        if until.map_or(is_crash, |until| until <= from) {
            Err(unclear())
        } else {
            Ok((from, until))
        }
    }
}

pub(super) fn nanoseconds(ms: f64) -> u64 {
    (ms * 1e6).round() as u64
}

/// The value of the key `error` for this error.
pub(super) fn error_name(error: QubitError) -> &'static str {
    match error {
        QubitError::None => "none",
        QubitError::X => "X",
        QubitError::Y => "Y",
        QubitError::Z => "Z",
        QubitError::ResetZero => "0",
        QubitError::ResetOne => "1",
    }
}

//! The result of one check.

use qle_scenario::RunError;
use qle_simulator::SEEDED_ALTERNATIVES;
use qle_simulator::verify::SearchError;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Passed,
    Failed,
    /// The checker or this machine has failed, which says nothing about the program.
    Error,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CheckResult {
    pub status: Status,
    /// What a pass rests on.
    pub coverage: Coverage,
    /// It is `None` for a pass.
    pub mistake: Option<Mistake>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Coverage {
    /// How many cases were proved.
    pub proofs: u64,
    /// The branches of all proofs.
    pub branches: u64,
    /// The most faults in a branch, if a proof has left out those with more.
    pub max_faults: Option<u32>,
    /// The runs of all samples. A check that has any is no proof.
    pub runs: u64,
    /// The rates and fidelities that the program has reached, in words.
    pub figures: Vec<String>,
}

/// What has gone wrong.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mistake {
    pub happened: String,
    /// Whether the program has broken a rule or raised an exception, and so has no result to judge.
    pub is_bug: bool,
    pub traceback: Vec<String>,
    /// It stands in place of the check's hint, where the mistake is not about the protocol.
    pub advice: Option<String>,
    /// The network and the inputs of the failing run.
    pub run: Option<String>,
    /// The faults of that run, in their order.
    pub story: Vec<String>,
    pub outputs: Option<String>,
    /// A scenario file without a program, which repeats that run beside the exercise's files.
    pub scenario: Option<String>,
    /// Whether that run has an end, so that it can be recorded.
    pub ends: bool,
}

impl Mistake {
    /// Splits an error's text into its first line, its advice and its traceback.
    pub(crate) fn new(text: &str) -> Self {
        let mut lines = text.lines();
        let mut mistake =
            Self { happened: lines.next().unwrap_or_default().into(), ..Self::default() };
        for line in lines {
            match line.strip_prefix("  try: ") {
                Some(advice) => mistake.advice = Some(advice.into()),
                None => mistake.traceback.push(line.strip_prefix("  ").unwrap_or(line).into()),
            }
        }
        mistake
    }

    /// Takes a report's bug. A program's last line says more than that it has ended, so it comes first.
    pub(crate) fn of_bug(text: &str) -> Self {
        let mut mistake = Self { is_bug: true, ..Self::new(text) };
        if let Some((who, rest)) = mistake.happened.split_once(" has a program that ended")
            && rest.contains(", saying `")
            && let Some(last) = mistake.traceback.pop()
        {
            mistake.happened = format!("{who} fails: {last}");
        }
        mistake
    }

    pub(crate) fn advise(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }

    /// The program has used a random source or a clock that no check controls.
    pub(crate) fn unseeded(source: &str) -> Self {
        let cause =
            format!("the program depends on {source}, which a check can neither follow nor repeat");
        Self::new(&cause).advise(SEEDED_ALTERNATIVES)
    }

    /// The program has met a limit of time or of size.
    pub(crate) fn at_limit(cause: &str) -> Self {
        Self::new(cause)
            .advise("looking for a loop that never ends, or for far too many random choices")
    }
}

impl CheckResult {
    pub(crate) fn passed(coverage: Coverage) -> Self {
        Self { status: Status::Passed, coverage, mistake: None }
    }

    pub(crate) fn failed(mistake: Mistake) -> Self {
        Self { status: Status::Failed, coverage: Coverage::default(), mistake: Some(mistake) }
    }

    pub(crate) fn error(cause: &str) -> Self {
        let advice = "showing this to your teacher, since it need not be your program's fault";
        Self { status: Status::Error, ..Self::failed(Mistake::new(cause).advise(advice)) }
    }

    /// The result of a check whose run or search has given no verdict.
    pub(crate) fn without_verdict(error: &SearchError) -> Self {
        let text = error.to_string();
        match error {
            SearchError::Run(RunError::Bug(_) | RunError::System(_)) => Self::error(&text),
            SearchError::Run(RunError::Exhausted(_)) => Self::failed(Mistake::at_limit(&text)),
            SearchError::Unseeded(source) => Self::failed(Mistake::unseeded(source)),
            _ => Self::failed(Mistake::new(&text)),
        }
    }
}

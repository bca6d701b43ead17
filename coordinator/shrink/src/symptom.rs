//! Whether two runs fail in the same way.

use qle_report::Verdict;

use crate::Case;

/// How a run fails, apart from who, when and how many.
#[derive(PartialEq, Eq)]
pub(crate) struct Symptom {
    verdict: Verdict,
    /// The words of the reason, where a verdict can have unrelated causes.
    words: String,
}

impl Symptom {
    pub fn of(Case { scenario, report, .. }: &Case) -> Self {
        let reason = report
            .reason
            .as_deref()
            .filter(|_| matches!(report.verdict, Verdict::Violated | Verdict::Aborted));
        // A traceback ends with the exception, of which the reason may quote only the start.
        let exception = report.bug.as_deref().and_then(|bug| bug.lines().last());
        let mut text = exception.or(reason).unwrap_or_default().to_owned();
        for seat in scenario.topology.seats().filter(|_| !scenario.topology.labels().is_empty()) {
            text = text.replace(&scenario.topology.describe(seat), "party");
        }
        Self { verdict: report.verdict, words: words(&text) }
    }
}

/// Keeps only the words without digits.
fn words(text: &str) -> String {
    let all = text.split(|c: char| !c.is_alphanumeric());
    Vec::from_iter(all.filter(|word| !word.is_empty() && !word.contains(char::is_numeric)))
        .join(" ")
}

#[cfg(test)]
mod tests {
    use super::words;

    #[test]
    fn numbers_and_lists_of_numbers_do_not_count() {
        assert_eq!(
            words("parties 0, 1 lead term 3, at 1.5e3 ms"),
            words("parties [2] lead term 12, at 7 ms")
        );
        assert_ne!(words("parties 0 and 1 lead"), words("no party leads"));
    }
}

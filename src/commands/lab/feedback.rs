//! The results of the checks, in words for a student.

use qle_lab::{Check, CheckResult, Coverage, Marks, Mistake, Status};
use qle_text::shortened;

use crate::summary::{columns, count, table};
use crate::tracebacks::is_frame;

/// The most characters of a mistake in its check's own line. The whole text follows below.
const MAX_HEADLINE_LENGTH: usize = 100;

/// Returns a line for each check, the details of each failure, and the score. `replays` has the command
/// that shows each check's failing run, and `paint` colours a status.
pub fn of_all(
    marks: &Marks,
    replays: &[Option<String>],
    paint: impl Fn(&str, bool) -> String,
) -> String {
    let line = |(check, result): (&Check, &CheckResult)| {
        let status = match result.status {
            Status::Passed => "pass",
            Status::Failed => "FAIL",
            Status::Error => "ERROR",
        };
        let headline = match &result.mistake {
            Some(mistake) => shortened(&mistake.happened, MAX_HEADLINE_LENGTH),
            None => basis(&result.coverage),
        };
        vec![paint(status, result.status == Status::Passed), check.name.clone(), headline]
    };
    let mut text = columns(&Vec::from_iter(marks.iter().map(line)));
    let mut bugs = Vec::new();
    for (index, (check, result)) in marks.iter().enumerate() {
        let Some(mistake) = &result.mistake else { continue };
        // A typo fails every check in the same way.
        let frames = Vec::from_iter(mistake.traceback.iter().filter(|line| is_frame(line)));
        if mistake.is_bug {
            if bugs.contains(&frames) {
                continue;
            }
            bugs.push(frames);
        }
        let replay = replays.get(index).and_then(Option::as_deref);
        text += &format!("\n{}\n", check.name);
        text.extend(details(check, mistake, replay).lines().map(|line| format!("  {line}\n")));
    }
    let checks = count(marks.iter().count() as u64, "check");
    text + &format!(
        "\nscore {}: passed {} of {checks}\n",
        marks.score(),
        marks.count(Status::Passed)
    )
}

pub fn of_one(check: &Check, result: &CheckResult) -> String {
    result
        .mistake
        .as_ref()
        .map_or_else(|| basis(&result.coverage), |mistake| details(check, mistake, None))
}

/// Says what a pass rests on.
fn basis(Coverage { proofs, branches, max_faults, runs, figures }: &Coverage) -> String {
    let mut parts = Vec::new();
    if *proofs > 0 {
        let scope = max_faults
            .map_or(String::new(), |most| format!(" with up to {}", count(most.into(), "fault")));
        parts.push(format!(
            "proved for {}{scope}, over {}",
            count(*proofs, "case"),
            count(*branches, "branch")
        ));
    }
    if *runs > 0 {
        parts.push(format!("sampled {} with fixed seeds, which is no proof", count(*runs, "run")));
    }
    if !figures.is_empty() {
        parts.push(figures.join(", "));
    }
    parts.join("; ")
}

fn details(check: &Check, mistake: &Mistake, replay: Option<&str>) -> String {
    let Mistake { happened, traceback, advice, run, story, outputs, .. } = mistake;
    let mut rows = vec![("expected", check.expected.clone()), ("happened", happened.clone())];
    rows.extend(traceback.iter().map(|line| ("", line.clone())));
    rows.push(("run", run.clone().unwrap_or_default()));
    rows.extend(["faults"].into_iter().chain(std::iter::repeat("")).zip(story.iter().cloned()));
    rows.push(("outputs", outputs.clone().unwrap_or_default()));
    // The check's hint is about the protocol, and would mislead about an exception.
    let hint = check.hint.as_ref().filter(|_| !mistake.is_bug);
    rows.push(("try", advice.as_ref().or(hint).cloned().unwrap_or_default()));
    rows.push(("replay", replay.unwrap_or_default().into()));
    table(&rows)
}

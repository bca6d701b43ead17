//! Runs a checker command, and tells its judgement from its own failure.

use std::time::Duration;

use qle_program::{ForkServer, Function, PythonWatch, Reply, hosted, run_once};
use qle_report::Checker;
use qle_scenario::{RunError, Scenario};
use qle_text::{Invocation, shortened};

use crate::hosting::Hosting;
use crate::traceback::Errors;

const MAX_EXPLANATION_LENGTH: usize = 1000;
const MAX_QUOTED_LENGTH: usize = 200;

/// The first of the exit statuses which, as in a shell, mean that the command did not run or was
/// stopped. Such a status is not a judgement of the outcome.
const FIRST_ERROR_STATUS: i32 = 125;
const LAST_ERROR_STATUS: i32 = 127;

/// Returns the scenario's checker, whose command starts as `hosting` says. Fails if the command is not
/// allowed to start, or does not exist.
pub fn checker<'a>(
    scenario: &Scenario,
    Hosting { forks, watch }: Hosting<'a>,
) -> Result<Checker<'a>, RunError> {
    let Some(command) = scenario.check_invocation()? else { return Ok(Checker::default()) };
    let (timeout, function) = (scenario.timeout, hosted(&command));
    let hosting = (forks.map(|forks| &forks.checker), watch);
    Ok(Checker::asking(move |outcome| {
        ask(&command, function.as_deref(), hosting, timeout, outcome)
    }))
}

/// Asks the command, or the `function` that stands in for it.
fn ask(
    command: &Invocation,
    function: Option<&dyn Function>,
    hosting: (Option<&ForkServer>, Option<&PythonWatch>),
    timeout: Duration,
    outcome: &str,
) -> Result<Option<String>, RunError> {
    let name = || shortened(&command.command, MAX_QUOTED_LENGTH);
    let no_answer = |cause| format!("the checker `{}` gave no answer: {cause}", name());
    let mut errors = Errors::default();
    let reply = match function {
        Some(function) => function.check(outcome, timeout, &mut |line| errors.add(line)),
        None => run_once(command, hosting, outcome.into(), timeout, |line| errors.add(line)),
    };
    let Reply { status, last_output } =
        reply.map_err(|error| RunError::System(no_answer(error.to_string())))?;
    if status.success() && !errors.has_dead_thread {
        return Ok(None);
    }
    let exception = errors.exception.as_ref();
    if let Some(bug) = exception.filter(|exception| !exception.is_assertion()) {
        let input = shortened(outcome, MAX_EXPLANATION_LENGTH);
        let cause = format!("it raised `{}` on {input}\n  {}", bug.line, bug.traceback);
        return Err(RunError::Bug(no_answer(cause)));
    }
    let assertion = exception.map(|exception| exception.line.as_str());
    let line = last_output.as_deref().or(assertion).or(errors.last_line());
    let line = line.map(|line| shortened(line.trim(), MAX_EXPLANATION_LENGTH));
    if matches!(status.code(), None | Some(FIRST_ERROR_STATUS..=LAST_ERROR_STATUS)) {
        let said = line.map_or(String::new(), |line| format!(", saying `{line}`"));
        return Err(RunError::System(no_answer(format!("it ended with {status}{said}"))));
    }
    Ok(line.or_else(|| Some(format!("the checker `{}` ended with {status}", name()))))
}

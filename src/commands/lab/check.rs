//! `qle lab check`

use std::path::{Path, PathBuf};

use qle_lab::{Check, CheckResult, HELPER, Lab, Marks, Submission};
use qle_scenario::input::extension;
use qle_text::shell_word;
use serde_json::{Value, json};

use super::arguments::ExerciseArg;
use super::feedback;
use crate::exit::{self, Exit, Failure};
use crate::output_file::{OutputFile, write_new};
use crate::output_kind::OutputKind;
use crate::overwrites::Overwrites;
use crate::{colour, helper_file};

/// The folder beside the program that keeps the scenarios of failing runs.
const RUNS_FOLDER: &str = ".qle-lab";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    exercise: ExerciseArg,
    /// Your program. A notebook or a folder works too, but gets no command for the dashboard
    #[arg(default_value = qle_lab::SKELETON)]
    solution: PathBuf,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Write the results for Gradescope's autograder
    #[arg(long, value_name = "FILE.json")]
    gradescope: Option<PathBuf>,
    #[command(flatten)]
    overwrites: Overwrites,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let (lab, solution) = (args.exercise.lab()?, &args.solution);
    args.overwrites
        .check([solution.clone()], [(OutputKind::Gradescope, args.gradescope.as_deref())])?;
    args.gradescope.as_deref().map_or(Ok(()), OutputFile::check)?;
    let is_program = solution.is_file() && extension(solution) == "py";
    let marks = if is_program { check_in_place(&lab, solution) } else { check_copy(&lab, args) }?;

    let saved = |(_, result): (&Check, &CheckResult)| {
        let scenario = result.mistake.as_ref()?.scenario.as_ref().filter(|_| is_program)?;
        let path = lab.save_run(&solution.with_file_name(RUNS_FOLDER), scenario);
        path.inspect_err(|error| exit::remark(&format!("warning: {error}"))).ok()
    };
    let files = Vec::from_iter(marks.iter().map(saved));
    let replays =
        Vec::from_iter(files.iter().map(|file| Some(replay_command(file.as_ref()?, solution))));
    if args.json {
        let checks = marks.iter().zip(files.iter().zip(&replays)).map(|((check, result), (file, replay))| {
            json!({
                "name": check.name, "weight": check.weight, "expected": check.expected, "status": result.status,
                "coverage": result.coverage, "mistake": result.mistake,
                "scenario_file": file.as_ref().map(|file| file.to_string_lossy()), "replay": replay,
            })
        });
        let text = feedback::of_all(&marks, &replays, |status, _| status.into());
        exit::print_json(&json!({
            "format": 1, "exercise": lab.exercise.name, "passed": marks.is_perfect(), "score": marks.score(),
            "checks": Value::from_iter(checks), "text": text,
        }))?;
    } else {
        exit::print(&feedback::of_all(&marks, &replays, colour::verdict))?;
    }
    if let Some(path) = &args.gradescope {
        OutputFile::open(path)?.write(Ok(marks.for_gradescope(feedback::of_one).into()))?;
    }
    Ok(if marks.is_perfect() { Exit::Success } else { Exit::BadVerdict })
}

fn check_in_place<'a>(lab: &'a Lab, program: &Path) -> Result<Marks<'a>, Failure> {
    let folder = program.with_file_name(".");
    if !lab.has_helper(&folder) {
        write_new(&folder, HELPER, helper_file::text())?;
        exit::remark(&format!("note: wrote the helper {HELPER} beside your program"));
    }
    Ok(Marks::new(&lab.exercise.checks, lab.check(program)?))
}

fn check_copy<'a>(lab: &'a Lab, args: &Args) -> Result<Marks<'a>, Failure> {
    let submission = match Submission::read(&args.solution, &lab.exercise) {
        Ok(submission) => submission,
        // An autograder must give its student a result.
        Err(error) if args.gradescope.is_some() && args.solution.exists() => {
            return Ok(Marks::unreadable(&lab.exercise.checks, &error));
        }
        Err(error) => return Err(error.at(args.solution.display()).into()),
    };
    let mut results = Vec::new();
    lab.check_copy(&submission, None, |result| results.push(result))?;
    Ok(Marks::new(&lab.exercise.checks, results))
}

fn replay_command(scenario: &Path, program: &Path) -> String {
    let [scenario, program] =
        [scenario, program].map(|path| shell_word(&path.display().to_string()));
    // The program's own quotes must outlast the shell's.
    format!("qle run {scenario} --allow-program --program {} --dashboard", shell_word(&program))
}

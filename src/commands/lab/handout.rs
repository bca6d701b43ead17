//! `qle lab list`, `start` and `copy`

use std::path::{Path, PathBuf};

use qle_lab::{Exercise, HELPER, SKELETON};
use qle_text::shell_word;
use serde_json::json;

use super::arguments::ExerciseArg;
use crate::exit::{self, Failure};
use crate::output_file::write_new;
use crate::{helper_file, summary};

#[derive(clap::Args)]
pub struct ListArgs {
    /// Print the exercises as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct StartArgs {
    #[command(flatten)]
    exercise: ExerciseArg,
    /// The folder to work in. It is made if need be, and no file in it is replaced
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

#[derive(clap::Args)]
pub struct CopyArgs {
    #[command(flatten)]
    exercise: ExerciseArg,
    /// The new exercise's folder. It is made if need be, and no file in it is replaced
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn list(args: &ListArgs) -> Result<(), Failure> {
    let all = Exercise::built_in().into_iter().map(|name| Exercise::open(Path::new(name)));
    let all = all.collect::<Result<Vec<_>, _>>()?;
    if args.json {
        let described = |exercise: &Exercise| {
            let checks = exercise.checks.iter().map(|check| json!({"name": check.name, "weight": check.weight, "expected": check.expected}));
            json!({"name": exercise.name, "title": exercise.title(), "minutes": exercise.minutes, "checks": Vec::from_iter(checks)})
        };
        return exit::print_json(
            &json!({"format": 1, "exercises": Vec::from_iter(all.iter().map(described))}),
        );
    }
    let row = |exercise: &Exercise| {
        let minutes = exercise.minutes.map_or(String::new(), |minutes| format!("{minutes} min"));
        vec![exercise.name.clone(), minutes, exercise.title()]
    };
    exit::print(&summary::columns(&Vec::from_iter(all.iter().map(row))))
}

pub fn start(StartArgs { exercise, folder }: &StartArgs) -> Result<(), Failure> {
    let exercise = exercise.open()?;
    let is_here = folder == Path::new(".");
    let argument = match &exercise.source {
        Some(source) if is_here => source.display().to_string(),
        Some(source) => {
            std::path::absolute(source).map_err(Failure::cannot_continue)?.display().to_string()
        }
        None => exercise.name.clone(),
    };
    let (word, name) = (shell_word(&argument), &exercise.name);
    write_new(folder, HELPER, helper_file::text())?;
    for (file, text) in exercise.handout(&argument) {
        if !write_new(folder, &file, text)? && file == SKELETON {
            exit::remark(&format!(
                "  try: qle lab start {word} NEW_FOLDER, if that is from another exercise"
            ));
        }
    }
    let place = if is_here { "Read".into() } else { format!("In {}, read", folder.display()) };
    exit::print(&format!(
        "{}\n{place} {name}.md, edit {SKELETON}, and run:\n  qle lab check {word} {SKELETON}\nOr open the notebook {name}.ipynb.",
        exercise.title()
    ))
}

pub fn copy(CopyArgs { exercise, folder }: &CopyArgs) -> Result<(), Failure> {
    for (name, contents) in exercise.open()?.files() {
        write_new(folder, name, contents)?;
    }
    let path = Path::new(".").join(folder).display().to_string();
    exit::print(&format!(
        "Edit task.md, checks.yaml and the other files, and try a solution.py of your own:\n  qle lab check {} solution.py",
        shell_word(&path)
    ))
}

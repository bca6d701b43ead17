//! `qle lab grade`

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use qle_lab::{Exercise, Lab, Marks, Sandbox, Status, Submission};
use qle_local::cores;
use qle_scenario::InputError;
use qle_text::printable;

use super::arguments::ExerciseArg;
use super::feedback;
use crate::exit::{self, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::{FEEDBACK_MARK, OutputKind};
use crate::overwrites::Overwrites;
use crate::summary::{count, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    exercise: ExerciseArg,
    /// A folder with a program, a notebook or a folder for each student
    submissions: PathBuf,
    /// Write a row of marks for each submission
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Where to write each student's feedback [default: marks-feedback for --csv marks.csv, or else feedback]
    #[arg(long, value_name = "DIR")]
    feedback: Option<PathBuf>,
    /// Write each submission's results in Gradescope's format
    #[arg(long, value_name = "DIR")]
    gradescope: Option<PathBuf>,
    /// The containers' image, with python3 and /qle [default: one made from this machine's Python and qle]
    #[arg(long, conflicts_with = "no_sandbox")]
    image: Option<String>,
    /// Run the submissions on this machine, where they can do all that you can
    #[arg(long)]
    no_sandbox: bool,
    #[command(flatten)]
    overwrites: Overwrites,
}

/// One submission, and the files that are written for it.
struct Student {
    path: PathBuf,
    name: String,
    feedback: PathBuf,
    gradescope: Option<PathBuf>,
}

impl Args {
    fn feedback_folder(&self) -> PathBuf {
        let beside = |csv: &PathBuf| with_ending(&csv.with_extension(""), "-feedback");
        self.feedback.clone().or(self.csv.as_ref().map(beside)).unwrap_or_else(|| "feedback".into())
    }

    fn students(&self, exercise: &Exercise) -> Result<Vec<Student>, InputError> {
        let feedback = self.feedback_folder();
        // These may lie among the submissions.
        let own = [&feedback]
            .into_iter()
            .chain(&exercise.source)
            .chain(&self.csv)
            .chain(&self.gradescope);
        let own = Vec::from_iter(own.filter_map(|path| path.canonicalize().ok()));
        let mut students = Vec::new();
        for path in Submission::list(&self.submissions)? {
            let name = PathBuf::from(path.file_name().unwrap_or_default());
            if path.is_symlink() || !path.canonicalize().is_ok_and(|real| own.contains(&real)) {
                students.push(Student {
                    name: printable(&name.to_string_lossy()),
                    feedback: feedback.join(with_ending(&name, ".txt")),
                    gradescope: self
                        .gradescope
                        .as_ref()
                        .map(|folder| folder.join(with_ending(&name, ".json"))),
                    path,
                });
            }
        }
        if students.is_empty() {
            return Err(
                InputError::new("this folder has no submissions").at(self.submissions.display())
            );
        }
        Ok(students)
    }

    /// Makes the folders of the outputs, and fails before any work if one of them may not be written.
    fn prepare_outputs(&self, students: &[Student]) -> Result<(), InputError> {
        self.csv.as_deref().map_or(Ok(()), OutputFile::check)?;
        for folder in [&self.feedback_folder()].into_iter().chain(&self.gradescope) {
            std::fs::create_dir_all(folder).map_err(|error| {
                InputError::new(format!("cannot make the folder {}: {error}", folder.display()))
            })?;
        }
        let each = students.iter().flat_map(|student| {
            [
                (OutputKind::Feedback, Some(&*student.feedback)),
                (OutputKind::Gradescope, student.gradescope.as_deref()),
            ]
        });
        let inputs = students.iter().map(|student| student.path.clone());
        self.overwrites
            .check(inputs, each.clone().chain([(OutputKind::Marks, self.csv.as_deref())]))?;
        each.filter_map(|(_, path)| path).try_for_each(OutputFile::check)
    }
}

fn with_ending(path: &Path, ending: &str) -> PathBuf {
    OsString::from_iter([path.as_os_str(), ending.as_ref()]).into()
}

pub fn main(args: &Args) -> Result<(), Failure> {
    let exercise = args.exercise.open()?;
    let students = args.students(&exercise)?;
    if !args.no_sandbox {
        Sandbox::require_engine()?;
    }
    let lab = Lab::new(exercise, super::arguments::tools()?)?;
    args.prepare_outputs(&students)?;
    let sandbox =
        (!args.no_sandbox).then(|| Sandbox::new(&lab, args.image.as_deref())).transpose()?;
    let rows = grade_all(&lab, sandbox.as_ref(), &students)?;
    if let Some(path) = &args.csv {
        OutputFile::open(path)?.write(qle_lab::as_csv(&lab.exercise.checks, &rows))?;
    }

    let perfect = rows.iter().filter(|(_, marks)| marks.is_perfect()).count();
    let mean = rows.iter().map(|(_, marks)| marks.score()).sum::<f64>() / rows.len() as f64;
    let shown =
        |path: Option<&PathBuf>| path.map_or(String::new(), |path| path.display().to_string());
    exit::print(&table(&[
        (
            "graded",
            format!(
                "{}: {perfect} with full marks, and a mean score of {mean:.2}",
                count(rows.len() as u64, "submission")
            ),
        ),
        ("marks", shown(args.csv.as_ref())),
        ("feedback", shown(Some(&args.feedback_folder()))),
        ("gradescope", shown(args.gradescope.as_ref())),
    ]))?;
    let unsure = rows.iter().filter(|(_, marks)| marks.count(Status::Error) > 0);
    match Vec::from_iter(unsure.map(|(name, _)| name.as_str())).join(", ") {
        names if names.is_empty() => Ok(()),
        names => Err(Failure::cannot_continue(format!(
            "a checker or this machine has failed, so these scores may be too low: {names}\n  try: reading their feedback"
        ))),
    }
}

/// Grades on all cores, and prints a line for each submission.
fn grade_all<'a>(
    lab: &'a Lab,
    sandbox: Option<&Sandbox>,
    students: &[Student],
) -> Result<Vec<(String, Marks<'a>)>, Failure> {
    let (next, failure) = (AtomicUsize::new(0), OnceLock::new());
    let finished = Mutex::new(Vec::new());
    cores::on_each(cores::available(), || {
        while failure.get().is_none() {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(student) = students.get(index) else { break };
            match grade(lab, sandbox, student) {
                Ok(marks) => {
                    let mut finished = finished.lock().unwrap_or_else(PoisonError::into_inner);
                    exit::remark(&format!(
                        "[{}/{}] {}: {}",
                        finished.len() + 1,
                        students.len(),
                        student.name,
                        marks.score()
                    ));
                    finished.push((index, marks));
                }
                Err(error) => drop(failure.set(error)),
            }
        }
    })?;
    failure.into_inner().map_or(Ok(()), Err)?;
    let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
    finished.sort_by_key(|&(index, _)| index);
    Ok(finished.into_iter().map(|(index, marks)| (students[index].name.clone(), marks)).collect())
}

/// Checks one submission, and writes its files.
fn grade<'a>(
    lab: &'a Lab,
    sandbox: Option<&Sandbox>,
    student: &Student,
) -> Result<Marks<'a>, Failure> {
    let checks = &lab.exercise.checks;
    let submission = Submission::read(&student.path, &lab.exercise);
    let file = submission.as_ref().ok().and_then(|own| own.found_in.as_deref());
    let file = file.map_or(String::new(), |name| format!("/{}", printable(name)));
    let marks = match (submission, sandbox) {
        (Ok(submission), Some(sandbox)) => Marks::new(checks, sandbox.check(lab, submission)?),
        (Ok(submission), None) => {
            let mut results = Vec::new();
            lab.check_copy(&submission, None, |result| results.push(result))?;
            Marks::new(checks, results)
        }
        (Err(error), _) => {
            exit::remark(&format!("warning: {}", error.clone().at(&student.name)));
            Marks::unreadable(checks, &error)
        }
    };
    let name = &lab.exercise.name;
    let mut text = format!("{FEEDBACK_MARK}{name}, for {}{file}\n\n", student.name);
    text += &feedback::of_all(&marks, &[], |status, _| status.into());
    if !marks.is_perfect() {
        text += "\nTo open a failing run in the dashboard, give your program to `qle lab check`.\n";
    }
    OutputFile::open(&student.feedback)?.write(Ok(text.into()))?;
    if let Some(path) = &student.gradescope {
        OutputFile::open(path)?.write(Ok(marks.for_gradescope(feedback::of_one).into()))?;
    }
    Ok(marks)
}

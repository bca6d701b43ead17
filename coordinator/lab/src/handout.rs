//! What a student gets of an exercise: the skeleton, the task, the hints and a notebook.

use serde_json::{Value, json};

use crate::exercise::{Exercise, SKELETON};

/// The first line of the notebook's cell that holds the program begins with this.
pub(crate) const PROGRAM_CELL: &str = "%%writefile ";

impl Exercise {
    /// Returns the name and the text of each file. `argument` names this exercise in the student's folder.
    pub fn handout(&self, argument: &str) -> Vec<(String, String)> {
        let name = &self.name;
        let command = format!("qle lab check {} {SKELETON}", qle_text::shell_word(argument));
        let task = format!(
            "{}\nWrite your solution in `{SKELETON}`, and check it with `{command}`. To see what it prints, run the `replay` command of a failure.\n",
            self.whole_task()
        );
        let mut files =
            vec![(SKELETON.into(), self.skeleton.clone()), (format!("{name}.md"), task)];
        files.extend(self.hints.clone().map(|hints| (format!("{name}-hints.md"), hints)));
        files.push((format!("{name}.ipynb"), format!("{:#}\n", self.notebook(argument))));
        files
    }

    /// The task, and then the list of the checks.
    fn whole_task(&self) -> String {
        let mut text = format!("{}\n\n## Checks\n\n", self.task.trim_end());
        for check in &self.checks {
            text +=
                &format!("- `{}`, with weight {}: {}\n", check.name, check.weight, check.expected);
        }
        text
    }

    fn notebook(&self, argument: &str) -> Value {
        // Running the cell replaces this file, so it must be no file that the student edits.
        let file =
            format!("{}.from-notebook.py", self.name.replace(|c: char| !c.is_alphanumeric(), "-"));
        let advice = "Write your solution in the next cell, and run it. Then run the cell after it, which checks \
            your solution, and shows a run that fails. It needs the `qle` package. If that is missing, \
            upload the wheel that your teacher gives you, and run `%pip install qle-*.whl` once.";
        let check =
            format!("import qle\n\nqle.check_exercise({}, {})", json!(argument), json!(file));
        let mut cells = vec![
            cell("task", "markdown", &self.whole_task()),
            cell("advice", "markdown", advice),
            cell("solution", "code", &format!("{PROGRAM_CELL}{file}\n{}", self.skeleton)),
            cell("check", "code", &check),
        ];
        let folded =
            |hints| format!("<details><summary>Show the hints</summary>\n\n{hints}\n</details>");
        cells.extend(self.hints.as_ref().map(|hints| cell("hints", "markdown", &folded(hints))));
        json!({
            "cells": cells,
            "metadata": {
                "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
                "language_info": {"name": "python"},
            },
            "nbformat": 4,
            "nbformat_minor": 5,
        })
    }
}

fn cell(id: &str, kind: &str, text: &str) -> Value {
    let source = Value::from_iter(text.trim_end().split_inclusive('\n'));
    let mut cell = json!({"cell_type": kind, "id": id, "metadata": {}, "source": source});
    if kind == "code" {
        cell["execution_count"] = Value::Null;
        cell["outputs"] = json!([]);
    }
    cell
}

//! Finds an uncaught exception in a checker's standard error, so that a bug is not taken for a
//! failed check.

use std::collections::VecDeque;

const MAX_SHOWN_LINES: usize = 30;

/// Reads standard error line by line. Python writes the line that names an exception after the
/// frames. JavaScript and Java write it before them.
#[derive(Default)]
pub(crate) struct Errors {
    /// The last non-blank lines.
    recent: VecDeque<String>,
    follows_python_frame: bool,
    pub exception: Option<Exception>,
    /// Whether a thread has died. Python still exits with status 0 then.
    pub has_dead_thread: bool,
}

pub(crate) struct Exception {
    /// The line with the exception's type and message.
    pub line: String,
    pub traceback: String,
}

impl Exception {
    pub fn is_assertion(&self) -> bool {
        self.line.split(':').next().is_some_and(|name| name.contains("AssertionError"))
    }
}

impl Errors {
    pub fn add(&mut self, line: String) {
        if line.trim().is_empty() {
            return;
        }
        self.recent.push_back(line.clone());
        if self.recent.len() > MAX_SHOWN_LINES {
            self.recent.pop_front();
        }
        // Python draws a bar beside the traceback of a group of exceptions.
        let text = line.trim_start().strip_prefix("| ").unwrap_or(&line);
        let is_indented = text.starts_with(' ');
        self.has_dead_thread |= text.starts_with("Exception in thread ");
        if text.starts_with("  File \"") && text.contains("\", line ") {
            self.follows_python_frame = true;
        } else if !is_indented && std::mem::take(&mut self.follows_python_frame) {
            self.note(text.into());
        } else if is_indented && text.trim_start().starts_with("at ") && text.ends_with(')') {
            let names_it = |line: &&String| {
                !line.starts_with(' ') && (line.contains("Error") || line.contains("Exception"))
            };
            if let Some(line) = self.recent.iter().rfind(names_it) {
                self.note(line.clone());
            }
        }
    }

    pub fn last_line(&self) -> Option<&str> {
        self.recent.back().map(String::as_str)
    }

    fn note(&mut self, line: String) {
        let traceback = Vec::from_iter(self.recent.iter().map(String::as_str)).join("\n  ");
        self.exception = Some(Exception { line, traceback });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exception(stderr: &str) -> Option<(String, bool)> {
        let mut errors = Errors::default();
        stderr.lines().for_each(|line| errors.add(line.into()));
        errors.exception.map(|exception| (exception.line.clone(), exception.is_assertion()))
    }

    #[test]
    fn javascript_and_java_name_an_exception_before_its_frames() {
        let node = "c.js:1\nx.y\n^\n\nReferenceError: x is not defined\n    at Object.<anonymous> (c.js:1:1)\n\nNode.js v20";
        assert_eq!(exception(node), Some(("ReferenceError: x is not defined".into(), false)));
        let java =
            "Exception in thread \"main\" java.lang.AssertionError: two\n at C.main(C.java:3)";
        assert!(exception(java).unwrap().1);
        assert_eq!(exception("Error: two leaders\n  at most one may lead"), None);
    }
}

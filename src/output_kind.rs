//! The kinds of files that commands write, and how an earlier output of each kind is recognised.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use qle_scenario::Settings;

/// Every mark of an output stands within this many bytes of its start.
const HEAD_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub enum OutputKind {
    Trace,
    Table,
    Plot,
    Replay,
    Chart,
    Lesson,
    Network,
    /// A scenario of `qle shrink`.
    Scenario,
    /// A file of `qle deploy`.
    Deployment,
    /// The table of `qle lab grade`.
    Marks,
    Feedback,
    Gradescope,
}

/// How a student's feedback begins.
pub const FEEDBACK_MARK: &str = "Feedback from qle on ";

/// The first line of each file that `qle deploy` may replace.
pub const DEPLOYMENT_MARK: &str = "# Written by qle deploy, which may replace this file.\n";

/// The first line of each file that `qle shrink` may replace.
pub const SHRUNK_MARK: &str = "# Written by qle shrink, which may replace this file.\n";

impl OutputKind {
    pub fn flag(self) -> &'static str {
        match self {
            Self::Trace => "--trace",
            Self::Table | Self::Marks => "--csv",
            Self::Feedback => "--feedback",
            Self::Gradescope => "--gradescope",
            Self::Plot => "--plot",
            Self::Chart => "--chart",
            Self::Replay | Self::Lesson | Self::Network | Self::Scenario | Self::Deployment => {
                "--out"
            }
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Trace => "trace",
            Self::Table => "table",
            Self::Plot => "plot",
            Self::Chart => "chart",
            Self::Replay => "replay",
            Self::Lesson => "lesson",
            Self::Network => "network",
            Self::Scenario => "scenario",
            Self::Deployment => "deployment",
            Self::Marks => "table of marks",
            Self::Feedback => "file of feedback",
            Self::Gradescope => "result for Gradescope",
        }
    }

    /// Whether qle has written this file, as an output of this kind.
    pub fn describes(self, path: &Path) -> bool {
        let mut head = Vec::new();
        if File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).is_err() {
            return false;
        }
        let head = String::from_utf8_lossy(&head);
        let first_line = head.lines().next().unwrap_or_default();
        let is_page = |id| {
            head.starts_with("<!doctype html>")
                && head.contains(&format!(r#"<script type="application/json" id="{id}">"#))
        };
        match self {
            Self::Trace => head.starts_with(r#"{"type":"run","format":"#),
            Self::Table => {
                first_line.contains("runs,success_rate,interval_low,interval_high,elected,")
            }
            Self::Plot => {
                head.starts_with(r#"<svg width="760" height="460" viewBox="0 0 760 460""#)
            }
            Self::Replay => is_page("trace"),
            Self::Chart => head.starts_with(qle_dashboard::CHART_MARK),
            Self::Lesson => is_page("lesson-data"),
            Self::Network => is_unedited_network(path),
            Self::Scenario => head.starts_with(SHRUNK_MARK),
            Self::Deployment => head.starts_with(DEPLOYMENT_MARK),
            Self::Marks => {
                first_line.starts_with("submission,score,") && first_line.ends_with(",message")
            }
            Self::Feedback => head.starts_with(FEEDBACK_MARK),
            Self::Gradescope => head.contains(r#""written_by": "qle""#),
        }
    }
}

/// Whether writing the file's network again would give the same text. People edit such a file, for
/// example to make it a whole scenario.
fn is_unedited_network(path: &Path) -> bool {
    let rewritten =
        || Settings::for_network(path.to_str()?).ok()?.topology().ok()?.to_file_text(path).ok();
    rewritten().is_some_and(|text| std::fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes()))
}

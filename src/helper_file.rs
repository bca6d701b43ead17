//! Joins the modules of the Python package's `qle.program` into one file, for programs that run
//! without the package.

macro_rules! modules {
    ($($name:literal),*) => {
        [$(include_str!(concat!("../party/python/qle/program/", $name, ".py"))),*]
    };
}

/// The modules, each after those that it imports. A forked copy continues from the end of the last.
const MODULES: [&str; 16] = modules![
    "__init__",
    "randomness",
    "misuse",
    "connection",
    "values",
    "bits",
    "gates",
    "message",
    "tracing",
    "line",
    "draws",
    "party",
    "forking",
    "quick_exit",
    "stand_in",
    "start"
];

const FUTURE_IMPORT: &str = "from __future__ import annotations\n";

/// Returns the text of `qle.py`. The modules share one namespace there, so their imports of each
/// other are dropped. Each such import must be on one line.
pub fn text() -> String {
    let lines = MODULES.iter().flat_map(|module| module.split_inclusive('\n').chain(["\n\n"]));
    let joined: String =
        lines.filter(|line| !line.starts_with("from .") && *line != FUTURE_IMPORT).collect();
    // Only the first docstring may come before this import.
    joined.replacen("\n\"\"\"\n", &format!("\n\"\"\"\n\n{FUTURE_IMPORT}"), 1).trim_end().to_owned()
        + "\n"
}

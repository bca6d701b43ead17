//! Colour for verdicts, warnings and errors.
//!
//! Only a terminal gets colour, because scripts and other `qle` processes parse what goes into a
//! pipe. `NO_COLOR`, `CLICOLOR=0` and `TERM=dumb` turn it off on a terminal too.

use std::env;
use std::io::{self, IsTerminal};
use std::sync::LazyLock;

use anstream::stream::RawStream;
use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};

const GOOD: Style = AnsiColor::Green.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
const HELPFUL: Style = AnsiColor::Cyan.on_default().bold();

/// The labels with which a line on standard error can begin.
const LABELS: [(&str, Style); 4] =
    [("error:", BAD), ("warning:", DOUBTFUL), ("note:", HELPFUL), ("  try:", HELPFUL)];

static STDOUT_HAS_COLOUR: LazyLock<bool> = LazyLock::new(|| has_colour(io::stdout()));
static STDERR_HAS_COLOUR: LazyLock<bool> = LazyLock::new(|| has_colour(io::stderr()));

/// Returns whether a stream should get colour. On Windows, this also enables escape sequences.
fn has_colour(stream: impl RawStream + IsTerminal) -> bool {
    // `anstream` disregards `TERM=dumb` if the variable `CI` is set.
    let is_dumb = env::var_os("TERM").is_some_and(|name| name == "dumb");
    !is_dumb
        && IsTerminal::is_terminal(&stream)
        && AutoStream::auto(stream).current_choice() == ColorChoice::AlwaysAnsi
}

/// Returns the choice for clap's help and errors, which clap makes for both streams at once.
pub fn for_clap() -> clap::ColorChoice {
    let either_has_colour = *STDOUT_HAS_COLOUR || *STDERR_HAS_COLOUR;
    if either_has_colour { clap::ColorChoice::Auto } else { clap::ColorChoice::Never }
}

/// Colours a verdict for standard output: green for a success, and otherwise red.
pub fn verdict(word: &str, is_success: bool) -> String {
    for_stdout(word, if is_success { GOOD } else { BAD })
}

/// Colours a result that is neither a success nor a failure, for standard output.
pub fn undecided(word: &str) -> String {
    for_stdout(word, DOUBTFUL)
}

/// Makes a heading bold, for standard output.
pub fn heading(text: &str) -> String {
    for_stdout(text, Style::new().bold())
}

fn for_stdout(text: &str, style: Style) -> String {
    if *STDOUT_HAS_COLOUR { format!("{style}{text}{style:#}") } else { text.into() }
}

/// Colours the label at the start of each line, such as `error:`, for standard error.
pub fn labels(text: &str) -> String {
    if !*STDERR_HAS_COLOUR {
        return text.into();
    }
    let coloured = |line: &str| {
        let with_label = LABELS.iter().find_map(|(label, style)| {
            Some(format!("{style}{label}{style:#}{}", line.strip_prefix(label)?))
        });
        with_label.unwrap_or_else(|| line.into())
    };
    text.split_inclusive('\n').map(coloured).collect()
}

/// Returns how many characters of the text a terminal shows.
pub fn visible_length(text: &str) -> usize {
    anstream::adapter::strip_str(text).map(|piece| piece.chars().count()).sum()
}

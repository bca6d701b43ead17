//! Explains a refusal: it shows the first lines, and flags that have been tried on the table.

use std::collections::{BTreeSet, VecDeque};

use qle_text::{printable, shell_word, shortened};

use super::attempt;
use crate::hints::SEPARATOR_NAMES;
use crate::{Format, Graph, Hints, ParseError, line_at, lines};

const SHOWN_LINES: usize = 4;
const MAX_CHOICES: usize = 4;

/// The most lines at either end of a table that qle suggests to skip.
const MAX_SKIPPED: usize = 4;

/// The most sets of flags that are tried, and the most bytes that all those tries may read.
const MAX_TRIES: usize = 48;
const MAX_BYTES_TRIED: usize = 32 << 20;

/// The flags that are tried where the cause suggests none.
const USUAL_FIXES: [(&str, &[&str]); 4] = [
    ("comment", &["#", "//", ";", "!"]),
    ("no-link", &[""]),
    ("columns", &["2,3", "1,3", "3,4", "2,4"]),
    ("format", &["matrix", "weighted-adjlist", "adjlist", "sif"]),
];

/// Keys of [`Hints`], with the text that sets each.
pub(super) type Flags = Vec<(&'static str, String)>;

pub(super) struct Refusal {
    pub error: ParseError,
    /// Flags that may give the reading that was meant.
    pub fixes: Vec<Flags>,
    /// The layout of the form that has matched, if any. The user overrules a doubt by naming it.
    pub layout: Option<Format>,
}

/// Hints that have been tried, and the network that they give.
type Choice = (Outline, Hints);

pub(super) fn explain(refusal: Refusal, text: &str, hints: &Hints) -> ParseError {
    let choices = choices(&refusal, text, hints);
    let mut error = refusal.error;
    for (offset, line) in lines(text).take(SHOWN_LINES) {
        error.cause += &format!("\n  {:>3} | {}", line_at(text, offset), shortened(line, 72));
    }
    let mut advice = Vec::new();
    for ((parties, links), hints) in &choices {
        let (links, flags) = (links.len(), command_line(hints));
        let parties = if *parties == 1 { "1 party".into() } else { format!("{parties} parties") };
        let links = if links == 1 { "1 link".into() } else { format!("{links} links") };
        error.cause += &format!("\n  {parties} and {links}, with {flags}");
        advice.push(flags);
    }
    error.advise(match advice.is_empty() {
        false => advice.join(", or "),
        true if hints.texts.is_empty() => {
            "a line for each link, with its two ends below the header `from,to`".into()
        }
        true => "other flags for the table, or none".into(),
    })
}

/// Returns the fixes that give a network, each network once. The flag that overrules the refusal comes
/// last. A fix that is refused in turn is tried again with that refusal's own fixes.
fn choices(refusal: &Refusal, text: &str, hints: &Hints) -> Vec<Choice> {
    let layout = refusal.layout.unwrap_or(Format::EdgeList);
    let overruling = with(hints, &vec![("format", layout.name().into())])
        .and_then(|hints| Some((outline(&attempt(text, &hints, true).ok()?.ok()?), hints)));
    let mut found = Vec::from_iter(overruling);
    let overrulings = found.len();

    // Almost any table can be forced into some layout, so a usual fix must raise no doubt.
    let is_usual = refusal.fixes.is_empty();
    let fixes = if is_usual { &usual_fixes(text, refusal.error.offset) } else { &refusal.fixes };
    let mut open = VecDeque::from_iter(fixes.iter().filter_map(|fix| with(hints, fix)));
    for _ in 0..MAX_TRIES.min(MAX_BYTES_TRIED / text.len().max(1)) {
        let Some(hints) = open.pop_front().filter(|_| found.len() < MAX_CHOICES) else { break };
        match attempt(text, &hints, !is_usual && hints.is_final()) {
            Ok(Ok(graph)) => {
                let own = outline(&graph);
                let is_new = found.iter().all(|(other, _)| *other != own);
                found.extend(
                    (is_new && (!is_usual || could_be_connected(&own))).then_some((own, hints)),
                );
            }
            Err(next) if !hints.is_final() => {
                open.extend(next.fixes.iter().filter_map(|fix| with(&hints, fix)))
            }
            _ => {}
        }
    }
    found.rotate_left(overrulings);
    found.retain(|(outline, _)| refusal.layout.is_some() || could_be_connected(outline));
    found
}

fn could_be_connected((parties, links): &Outline) -> bool {
    !links.is_empty() && links.len() + 1 >= *parties
}

/// The flags that set these hints, quoted for a POSIX shell.
fn command_line(hints: &Hints) -> String {
    let mut flags = Vec::new();
    for key in hints.given() {
        let values = hints.texts[key].split('\n');
        flags.extend(values.map(|value| format!("--{key} {}", printable(&shell_word(value)))));
    }
    flags.join(" ")
}

/// The usual fixes, after those that skip the line with the error.
fn usual_fixes(text: &str, offset: usize) -> Vec<Flags> {
    let (line, last) = (line_at(text, offset), line_at(text, text.len()));
    let margins = [("skip-footer", last + 1 - line), ("skip-rows", line)].into_iter();
    let margins = margins.filter(|&(_, lines)| lines <= MAX_SKIPPED && 2 * lines <= last);
    let usual = USUAL_FIXES
        .into_iter()
        .flat_map(|(key, values)| values.iter().map(move |value| (key, value.to_string())));
    margins
        .map(|(key, lines)| (key, lines.to_string()))
        .chain(usual)
        .map(|flag| vec![flag])
        .collect()
}

/// Returns the hints with these flags, if they change anything.
fn with(hints: &Hints, flags: &Flags) -> Option<Hints> {
    let mut changed = hints.clone();
    for (key, value) in flags {
        // The flag must survive being printed and pasted.
        let spelt = value.split('\n').map(|sign| {
            let named =
                SEPARATOR_NAMES.iter().find(|&&(_, own)| own == sign && *key == "separator");
            named.map_or(sign, |&(name, _)| name)
        });
        let value = Vec::from_iter(spelt).join("\n");
        let is_printable = value.split('\n').all(|line| printable(line) == line);
        changed.set(key, Some(&value)).ok().filter(|()| is_printable)?;
    }
    (changed != *hints).then_some(changed)
}

/// The number of a graph's parties, and the seats at the ends of each of its links.
type Outline = (usize, BTreeSet<[usize; 2]>);

fn outline(graph: &Graph) -> Outline {
    let link = |[a, b]: [usize; 2]| {
        if graph.directed == Some(true) { [a, b] } else { [a.min(b), a.max(b)] }
    };
    (graph.nodes.len(), graph.edges.iter().map(|edge| link(edge.ends)).collect())
}

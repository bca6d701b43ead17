//! How the lines of a table may be split into fields.

use super::cell::is_placeholder;
use crate::{Comment, Format, Hints, lines};

/// How many lines at the end of a table decide which separators are tried. Titles stand at the top.
const PROBED_LINES: usize = 64;

/// The separators that also say whether their link is directed.
pub(super) const ARROWS: [(&str, bool); 9] = [
    ("<-->", false),
    ("<=>", false),
    ("↔", false),
    ("<->", false),
    ("-->", true),
    ("->", true),
    ("=>", true),
    ("→", true),
    ("--", false),
];

const DASHES: [&str; 3] = [" - ", " – ", " — "];

#[derive(Clone)]
pub(super) struct Dialect {
    /// The field separators. A single space stands for any run of white space.
    pub separators: Vec<String>,
    pub comment: Comment,
}

impl Dialect {
    pub fn has(&self, separator: &str) -> bool {
        self.separators.iter().any(|own| own == separator)
    }

    /// Whether a separator is a dash or an arrow, so that a row may be a chain of links.
    pub fn is_dash(&self) -> bool {
        ARROWS.iter().any(|(arrow, _)| self.has(arrow))
            || self.has("-")
            || DASHES.iter().any(|dash| self.has(dash))
    }

    /// Whether a separator sets a node apart from a list of others, as in `a: b c` or `a -> b, c`.
    pub fn marks_lists(&self) -> bool {
        if self.is_dash() { self.has(",") } else { self.has(": ") || self.has(":") }
    }

    /// The format of an edge list in this dialect.
    pub fn format(&self) -> Format {
        match Vec::from_iter(self.separators.iter().map(String::as_str))[..] {
            ["\t"] => Format::Tsv,
            ["," | ";" | "|"] => Format::Csv,
            _ => Format::EdgeList,
        }
    }
}

pub(super) fn is_usual_comment(line: &str) -> bool {
    let is_hash = line.starts_with('#') && !line[1..].starts_with([',', ';']);
    (is_hash && !is_placeholder(line)) || line.starts_with('%') || line.starts_with("//")
}

/// Returns the dialects to try, in order. Each has a separator that most of the lines have.
pub(super) fn candidates(text: &str, hints: &Hints) -> Vec<Dialect> {
    let comment = hints.comment.clone().unwrap_or(Comment::Usual);
    let lines = lines(text).map(|(_, line)| line).filter(|line| !is_usual_comment(line));
    let sets = match &hints.separators {
        Some(given) => vec![given.iter().map(String::as_str).collect()],
        None => separators(&Vec::from_iter(lines.rev().take(PROBED_LINES)), hints),
    };
    let dialect = |set: Vec<&str>| Dialect {
        separators: set.into_iter().map(String::from).collect(),
        comment: comment.clone(),
    };
    sets.into_iter().map(dialect).collect()
}

fn separators(lines: &[&str], hints: &Hints) -> Vec<Vec<&'static str>> {
    let most = |test: &dyn Fn(&str) -> bool| {
        2 * lines.iter().filter(|line| test(line)).count() >= lines.len()
    };
    let used = |signs: &[&'static str]| {
        let is_used = |sign: &&str| lines.iter().any(|line| line.contains(sign));
        Vec::from_iter(signs.iter().copied().filter(is_used))
    };
    // A list of neighbours may have short lines, so one line with the sign is enough.
    let plain = |signs: &[&'static str]| Vec::from_iter(used(signs).into_iter().map(|s| vec![s]));
    let heads = || lines.iter().filter_map(|line| Some(line.split_once(':')?.0));
    let (commas, ending) = (used(&[","]), used(&[";"]));
    let mut sets = Vec::new();
    match hints.format {
        Some(Format::Tsv) => return vec![vec!["\t"]],
        Some(Format::Csv) => return [plain(&[";", ",", "|"]), vec![vec![","]]].concat(),
        _ if hints.suggest(Format::Sif) => sets.extend(plain(&["\t"])),
        _ => {}
    }

    let arrows = used(&ARROWS.map(|(arrow, _)| arrow));
    if most(&|line| {
        arrows.iter().any(|arrow| line.contains(arrow)) && !line.starts_with(['|', '+'])
    }) {
        // A weight may follow the second end, as in `a -> b: 5`.
        let has_weight = |line: &&str| {
            let (from, rest) =
                arrows.iter().find_map(|arrow| line.split_once(arrow)).unwrap_or_default();
            let mut words = rest.split([' ', '\t', ':']).filter(|word| !word.is_empty());
            let is_weight = |word: &str| word.starts_with(|c: char| c.is_ascii_digit() || c == '(');
            !from.trim().contains(' ') && !rest.contains(',') && words.nth(1).is_some_and(is_weight)
        };
        let others = if lines.iter().all(has_weight) { vec![" ", ":"] } else { commas.clone() };
        sets.push([arrows, others, ending].concat());
    }
    // A line that ends with its colon may be a title.
    let is_spaced =
        !heads().any(|head| head.trim().contains(' ') && !lines.contains(&&*format!("{head}:")));
    let is_weighted = hints.suggest(Format::WeightedAdjacencyList);
    let inner = if (commas.is_empty() && is_spaced) || is_weighted {
        [commas, vec![" "]].concat()
    } else {
        commas
    };
    if !heads().any(|head| head.contains([',', ';', '\t', '{', '>', '→'])) {
        let mut brackets = used(&["[", "]", "(", ")", "{", "}"]);
        brackets
            .retain(|sign| is_weighted || lines.iter().all(|line| line.matches(sign).count() < 2));
        if most(&|line| line.contains(": ") || line.contains(":\t") || line.ends_with(':')) {
            sets.push([vec![": "], inner, brackets].concat());
        } else if is_spaced
            && hints.extension != "edgelist"
            && lines.iter().all(|line| line.matches(':').count() == 1)
        {
            sets.push([vec![":"], inner].concat());
        }
    }
    for [open, close] in [["(", ")"], ["[", "]"], ["{", "}"]] {
        let is_pair =
            |line: &str| line.starts_with(open) && line.trim_end_matches(',').ends_with(close);
        let has_two = lines.iter().any(|line| line.matches(open).count() > 1);
        sets.extend((most(&is_pair) && !has_two).then(|| vec![open, close, ","]));
    }
    if most(&|line| line.ends_with(';') && line.matches(';').count() == 1 && line.contains(' ')) {
        sets.push(vec![" ", ";"]);
    }
    // NetworkX writes a name that is a tuple with its comma, and without quotes.
    let has_tuples = most(&|line| line.starts_with('(')) && !used(&[") "]).is_empty();
    sets.extend(has_tuples.then(|| vec![" "]));
    sets.extend(plain(&["\t", ";", ",", "|"]));
    sets.extend(most(&|line| DASHES.iter().any(|dash| line.contains(dash))).then(|| used(&DASHES)));
    sets.extend(
        most(&|line| line.contains('-') && !line.contains([' ', '\t', ',', ';', '|']))
            .then(|| vec!["-"]),
    );
    sets.push(vec![" "]);
    sets
}

//! Small files of the kinds that trip readers up.
#![cfg(test)]

mod doubts;
mod foreign;
mod lengths;
mod programs;
mod reading;
mod round_trip;
mod tables;

use qle_formats::{Error, Format, Graph, Hints, Node};

/// Reads `text` with a hint. `hint` is empty, an extension such as `.csv`, a format's name, columns
/// such as `2,3`, or flags.
fn read_with(hint: &str, text: &str) -> Result<Graph, Error> {
    let flags = match hint {
        _ if hint.is_empty() || hint.starts_with('.') => String::new(),
        _ if hint.starts_with("--") => hint.into(),
        _ if Format::named(hint).is_some() => format!("--format {hint}"),
        _ => format!("--columns {hint}"),
    };
    let extension = hint.strip_prefix('.').unwrap_or_default().into();
    qle_formats::read(text, &Hints { extension, ..hints_of(&shlex::split(&flags).unwrap()) })
}

fn hints_of(flags: &[String]) -> Hints {
    let mut hints = Hints::default();
    for key in Hints::KEYS {
        let own = flags.chunks(2).filter(|pair| pair[0].strip_prefix("--") == Some(key));
        let values = Vec::from_iter(own.map(|pair| &*pair[1]));
        hints.set(key, (!values.is_empty()).then(|| values.join("\n")).as_deref()).unwrap();
    }
    hints
}

/// Each set of flags that an error suggests.
fn advised_flags(error: &Error) -> Vec<Vec<String>> {
    let choices = error.advice.iter().flat_map(|advice| advice.split(", or "));
    let flags = choices.filter(|choice| choice.starts_with("--"));
    flags.map(|flags| shlex::split(flags).unwrap()).collect()
}

fn read(text: &str) -> Result<Graph, Error> {
    read_with("", text)
}

/// Summarizes a graph as its ids with their labels, and then its edges, as in `a b=Bee | a-b`.
fn sketch(graph: &Graph) -> String {
    let node = |node: &Node| {
        node.label.as_ref().map_or(node.id.clone(), |label| format!("{}={label}", node.id))
    };
    let arrow = if graph.directed == Some(true) { ">" } else { "-" };
    let edges =
        graph.edges.iter().map(|edge| edge.ends.map(|end| &*graph.nodes[end].id).join(arrow));
    graph.nodes.iter().map(node).chain(["|".into()]).chain(edges).collect::<Vec<_>>().join(" ")
}

/// Each case is a hint, a text and its sketch.
#[track_caller]
fn assert_read<'a>(cases: impl IntoIterator<Item = &'a (&'a str, &'a str, &'a str)>) {
    let mut wrong = Vec::new();
    for (hint, text, expected) in cases {
        let found = read_with(hint, text).map(|graph| sketch(&graph));
        if found.as_deref() != Ok(expected) {
            wrong.push(format!("{hint} {text:?}: {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each case is a hint, a text, the line of its error, and words of the cause or the advice.
#[track_caller]
fn assert_refused(cases: &[(&str, &str, usize, &str)]) {
    let mut wrong = Vec::new();
    for (hint, text, line, words) in cases {
        let found = read_with(hint, text).map(|graph| sketch(&graph));
        let says = |error: &Error| {
            error.advice.iter().chain([&error.cause]).any(|said| said.contains(words))
        };
        if !found.as_ref().is_err_and(|error| error.line == *line && says(error)) {
            wrong.push(format!("{hint} {:?}: {found:?}", format!("{text:.80}")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

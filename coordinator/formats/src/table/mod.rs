//! Reads tables: edge lists, adjacency lists, matrices and SIF.
//!
//! A [`Reading`] says how a table is to be read, and `apply` follows it without guessing. Where the
//! user has left parts of it open, `propose` lists candidates and `rank` scores them. This module
//! takes the best one, and names the others that are plausible.

mod apply;
mod cell;
mod header;
mod lengths;
mod network;
mod propose;
mod rank;
mod reading;
mod rows;
mod split;

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use self::apply::Parts;
pub(crate) use self::cell::entry;
pub(crate) use self::header::names_ends;
use self::lengths::LengthColumns;
use self::rank::Score;
use self::reading::Reading;
use self::rows::{Table, unskipped};
use crate::builder::Builder;
use crate::{Alternative, Edge, Format, Graph, Hints, ParseError, Parsed, fail, line_at, quote};

/// The best reading is used only if it leads by this many points.
const CLEAR_LEAD: i32 = 3;

/// A reading that trails by this many points is not plausible.
const IMPLAUSIBLE_LAG: i32 = 8;

const MAX_ALTERNATIVES: usize = 4;

/// The number of lines in the sample of a long table. All readings are tried on the sample, and
/// only the best are tried on the whole table.
const SAMPLE_LINES: usize = 2048;
const SHORTLIST: usize = 12;

/// The largest file for which the suggested flags are minimized. Minimizing reads the file many
/// times, so the suggestions for a larger file list every flag.
const MAX_BYTES_FOR_SHORT_FLAGS: usize = 1 << 15;

/// A reading that has been applied, and has given a network.
struct Candidate {
    reading: Reading,
    score: Score,
    parties: usize,
    links: usize,
    /// A hash of the network. Two readings give the same network if their hashes are equal.
    hash: u64,
}

pub(crate) fn read(text: &str, hints: &Hints) -> Parsed<Graph> {
    let candidates = candidates(text, hints).map_err(|error| advised(error, text, hints, &[]))?;
    let mut graph = graph(text, hints, &candidates[0].reading)
        .map_err(|error| advised_of_no_link(error, text, hints, &candidates))?;
    let Some(best) = chosen(&candidates, hints) else {
        let Candidate { reading, score, .. } = &candidates[0];
        let start = unskipped(text, reading.skip).start;
        let tie =
            ParseError::new(start, "the table has several readings, and none is clearly best");
        return Err(advised(score.objection.clone().unwrap_or(tie), text, hints, &candidates));
    };
    let others = plausible(&candidates).filter(|other| other.hash != best.hash);
    graph.alternatives = others.filter_map(|other| alternative(text, hints, other)).collect();
    graph.notes.extend(
        graph.alternatives.iter().map(|other| format!("the table has another reading: {other}")),
    );
    graph.notes.extend(look_alikes(&graph));
    Ok(graph)
}

/// Splits the lines that the user has not skipped.
fn split<'a>(text: &'a str, hints: &Hints, dialect: &reading::Dialect) -> Table<'a> {
    let skip = [hints.skip_rows, hints.skip_footer].map(Option::unwrap_or_default);
    split::split(text, unskipped(text, skip), dialect)
}

/// Returns the readings that give a network, best first. If none does, returns the error of the
/// reading that got furthest.
fn candidates(text: &str, hints: &Hints) -> Parsed<Vec<Candidate>> {
    if u32::try_from(text.len()).is_err() {
        return fail(0, "the file is too large");
    }
    let head =
        unskipped(text, [hints.skip_rows.unwrap_or(0).saturating_add(SAMPLE_LINES), 0]).start;
    let tail =
        unskipped(text, [0, hints.skip_footer.unwrap_or(0).saturating_add(SAMPLE_LINES / 64)]).end;
    let sample = (head < tail).then(|| [&text[..head], &text[tail..]].concat());
    let mut shortlist = sample.and_then(|sample| tried(&sample, hints, None).ok());
    if let Some(shortlist) = &mut shortlist {
        let limit = shortlist[0].score.points + 2 * IMPLAUSIBLE_LAG;
        shortlist.retain(|each| each.score.points < limit);
        shortlist.truncate(SHORTLIST);
    }
    tried(text, hints, shortlist.as_deref())
}

fn tried(text: &str, hints: &Hints, shortlist: Option<&[Candidate]>) -> Parsed<Vec<Candidate>> {
    let (mut found, mut failure) = (Vec::new(), None::<ParseError>);
    for dialect in propose::dialects(text, hints) {
        let listed = shortlist.map(|list| {
            Vec::from_iter(
                list.iter().map(|each| each.reading.clone()).filter(|each| each.dialect == dialect),
            )
        });
        if listed.as_ref().is_some_and(Vec::is_empty) {
            continue;
        }
        let table = split(text, hints, &dialect);
        let mut first_error = None::<ParseError>;
        let readings = listed.unwrap_or_else(|| propose::readings(&table, &dialect, hints));
        for (place, reading) in readings.into_iter().enumerate() {
            let parts = Parts::new(&table, &reading);
            match parts.apply() {
                Ok(network) => {
                    let mut score = rank::score(&parts, &network, hints);
                    // Prefer the error of the likeliest reading to an objection on an earlier line,
                    // because that error is more informative.
                    score.objection = score.objection.map(|own| later(first_error.clone(), own));
                    let (links, hash) = network.summary(reading.layout, hints);
                    let parties = network.parties;
                    found.push(Candidate { reading, score, parties, links, hash });
                }
                Err(error) if place == 0 => first_error = Some(error),
                Err(_) => {}
            }
        }
        failure = first_error.map(|error| later(failure.clone(), error)).or(failure);
    }
    found.sort_by_key(|each| each.score.points);
    match failure {
        _ if !found.is_empty() => Ok(found),
        Some(error) => Err(error),
        None => fail(0, "no header has the columns that --columns names"),
    }
}

/// Returns the error that is further down in the file. A tie goes to `known`.
fn later(known: Option<ParseError>, new: ParseError) -> ParseError {
    known.filter(|known| known.offset >= new.offset).unwrap_or(new)
}

/// Returns the best candidate, if it has no objection and clearly leads every candidate that gives
/// another network.
fn chosen<'c>(candidates: &'c [Candidate], hints: &Hints) -> Option<&'c Candidate> {
    let best = candidates.first()?;
    let is_settled = hints.layout().is_some();
    let is_rival = |other: &&Candidate| {
        other.hash != best.hash && other.score.points < best.score.points + CLEAR_LEAD
    };
    let has_rival = !is_settled && candidates.iter().any(|other| is_rival(&other));
    (best.score.objection.is_none() && !has_rival).then_some(best)
}

/// Returns the best reading of each distinct network, if its score is close to the best score.
fn plausible(candidates: &[Candidate]) -> impl Iterator<Item = &Candidate> {
    let (limit, mut seen) =
        (candidates.first().map_or(0, |best| best.score.points + IMPLAUSIBLE_LAG), HashSet::new());
    let near = candidates.iter().take_while(move |each| each.score.points < limit);
    near.filter(move |each| each.links > 0 && seen.insert(each.hash)).take(MAX_ALTERNATIVES + 1)
}

/// Describes a candidate by the fewest flags that select it, including each flag that the user has
/// given. The flags are checked by trying them. Returns `None` if they do not select the candidate,
/// or if the candidate has a bad length.
fn alternative(text: &str, hints: &Hints, candidate: &Candidate) -> Option<Alternative> {
    graph(text, hints, &candidate.reading).ok()?;
    let choose_it = |keys: &[(&str, String)]| {
        let mut hints = hints.clone();
        keys.iter().all(|(key, value)| hints.set(key, Some(value)).is_ok())
            && candidates(text, &hints).is_ok_and(|all| {
                chosen(&all, &hints).is_some_and(|best| best.hash == candidate.hash)
            })
    };
    let (mut keys, given) =
        (Some(candidate.reading.keys()).filter(|keys| choose_it(keys))?, hints.given());
    for place in (0..keys.len()).rev().filter(|_| text.len() <= MAX_BYTES_FOR_SHORT_FLAGS) {
        let removed = keys.remove(place);
        if given.contains(&removed.0) || !choose_it(&keys) {
            keys.insert(place, removed);
        }
    }
    let flags = keys.iter().flat_map(|(key, values)| {
        values.split('\n').flat_map(move |value| [format!("--{key}"), value.into()])
    });
    Some(Alternative { parties: candidate.parties, links: candidate.links, flags: flags.collect() })
}

/// Adds the plausible readings to an error. If the user's flags allow none, readings are sought
/// without those flags.
fn advised(mut error: ParseError, text: &str, hints: &Hints, found: &[Candidate]) -> ParseError {
    let list =
        |found| Vec::from_iter(plausible(found).filter_map(|each| alternative(text, hints, each)));
    let mut alternatives = list(found);
    let open = Hints {
        extension: hints.extension.clone(),
        directed: hints.directed,
        two_way: hints.two_way,
        ..Hints::default()
    };
    let others =
        (alternatives.is_empty() && open != *hints).then(|| candidates(text, &open).ok()).flatten();
    alternatives.extend(list(others.as_deref().unwrap_or_default()));
    for alternative in &alternatives {
        error.cause += &format!("\n  {alternative}");
    }
    let flags = Vec::from_iter(alternatives.iter().map(Alternative::command_line));
    ParseError { advice: Some(flags.join(", or ")).filter(|advice| !advice.is_empty()), ..error }
}

/// Advises `--no-link` for a bad length of the best reading, if the table can be read that way.
fn advised_of_no_link(
    error: ParseError,
    text: &str,
    hints: &Hints,
    found: &[Candidate],
) -> ParseError {
    let best = &found[0].reading;
    let differs_in_no_link = |other: &&Candidate| {
        Reading { no_link: best.no_link.clone(), ..other.reading.clone() } == *best
    };
    let other = found[1..]
        .iter()
        .filter(differs_in_no_link)
        .find_map(|other| alternative(text, hints, other));
    let choices =
        Vec::from_iter(error.advice.into_iter().chain(other.map(|other| other.command_line())));
    ParseError { advice: (!choices.is_empty()).then(|| choices.join(", or ")), ..error }
}

/// Applies the reading, and adds a note for what was guessed.
fn graph(text: &str, hints: &Hints, reading: &Reading) -> Parsed<Graph> {
    let table = split(text, hints, &reading.dialect);
    let parts = Parts::new(&table, reading);
    let mut graph = build(&parts)?;
    for row in parts.skipped() {
        let line = line_at(text, row.offset());
        graph.notes.push(format!("line {line}, {}, is skipped", quote(row.text().trim())));
    }
    for value in reading.no_link.iter().filter(|_| hints.no_link.is_none()) {
        let value = if value.is_empty() { "an empty field".into() } else { quote(value) };
        graph.notes.push(format!("{value} is read as no link"));
    }
    let name = |column: usize| {
        let title = parts.title(column).filter(|title| !title.text.is_empty());
        title.map_or_else(|| (column + 1).to_string(), |title| title.unescaped())
    };
    graph.is_table = true;
    let is_edge_list = reading.layout == Format::EdgeList;
    graph.columns = is_edge_list.then(|| reading.columns.map(name));
    graph.format = Some(if is_edge_list { reading.dialect.format() } else { reading.layout });
    Ok(graph)
}

/// Builds the graph of a table, with the lengths of its links.
fn build(parts: &Parts<'_>) -> Parsed<Graph> {
    let (mut builder, lengths) = (Builder::default(), LengthColumns::new(parts));
    let network = parts.walk(&mut |_, link| {
        let length = lengths.read(&mut builder.length_reader, &link)?;
        builder.add_with_length(Edge::between(link.ends), link.directed, length)
    })?;
    for seat in 0..network.parties {
        builder.declare(&network.name(seat), 0)?;
    }
    if let Some(line) = lengths.unexplained_mention(parts) {
        let advice = "a header must name their column `km`";
        let note = format!("{} mentions km, but no lengths are read: {advice}", quote(line));
        builder.length_reader.unread.get_or_insert(note);
    }
    let layout = parts.reading.layout;
    builder.graph.lists_both_ends =
        matches!(layout, Format::AdjacencyList | Format::WeightedAdjacencyList);
    if layout == Format::Matrix { builder.finish_matrix() } else { builder.finish() }
}

/// Returns a note if two node names look alike. A table does not declare its nodes, so a typo in a
/// name creates a new party.
pub(crate) fn look_alikes(graph: &Graph) -> Option<String> {
    let mut seen = HashMap::new();
    graph.nodes.iter().find_map(|node| {
        let plain = node.id.nfkc().collect::<String>().to_lowercase();
        let plain = plain.parse().map_or_else(
            |_| plain.trim_end_matches(['.', ',']).into(),
            |number: f64| number.to_string(),
        );
        let earlier = seen.insert(plain, &node.id)?;
        Some(format!(
            "{} and {} look alike, and are read as two parties",
            quote(earlier),
            quote(&node.id)
        ))
    })
}

//! Recognizes unsupported formats by their structure. They have no signature, and would otherwise
//! be mistaken for edge lists.

use std::collections::HashSet;

use super::Foreign;
use crate::{MAX_PARTIES, ParseError, lines};

pub(crate) fn unmarked(text: &str, extension: &str) -> Option<ParseError> {
    let foreign = if is_inet(text) {
        Foreign("Inet", "the lines of its links alone, which follow those of its nodes")
    } else if is_metis(text, extension) {
        Foreign(
            "METIS",
            "removing the first line and any weights, and putting `1:`, `2:` and so on before the others",
        )
    } else if is_lgl(text, extension) {
        Foreign("LGL", "igraph's Graph.Read_Lgl, and then its write_graphml")
    } else if lines(text).next().is_some_and(|(_, line)| line.starts_with("% bip ")) {
        Foreign(
            "KONECT's list of a bipartite network",
            "different names for the nodes of its two sides",
        )
    } else {
        return sections(text, extension);
    };
    Some(foreign.at(lines(text).next()?.0))
}

fn numbers(line: &str) -> Option<Vec<usize>> {
    line.split_whitespace().take(4 * MAX_PARTIES).map(|word| word.parse().ok()).collect()
}

fn uncommented(text: &str) -> impl Iterator<Item = &str> + Clone {
    lines(text).map(|(_, line)| line).filter(|line| !line.starts_with(['%', '#']))
}

/// Whether the text is in the Inet format: the counts of nodes and links, a line `id x y` for each
/// node, and a line for each link.
fn is_inet(text: &str) -> bool {
    let mut rows = uncommented(text);
    let Some(&[nodes @ 2..=usize::MAX, links]) = rows.next().and_then(numbers).as_deref() else {
        return false;
    };
    let is_node = |(index, line): (usize, &str)| {
        let words: Vec<_> = line.split_whitespace().take(4).collect();
        words.len() == 3 && words[0].parse().is_ok_and(|id: usize| id == index || id == index + 1)
    };
    rows.by_ref().take(nodes).enumerate().all(is_node) && links > 0 && rows.count() == links
}

/// Whether the text is in the METIS format: the counts of nodes and links, and then on line k the
/// neighbours of node k.
fn is_metis(text: &str, extension: &str) -> bool {
    let is_comment = |line: &&str| line.trim_start().starts_with(['%', '#']);
    let mut rows =
        text.lines().filter(|line| !is_comment(line)).skip_while(|line| line.trim().is_empty());
    let counts = rows.next().and_then(numbers).unwrap_or_default();
    let [nodes, links, ref options @ ..] = counts[..] else { return false };
    // The third number's digits say whether there are node sizes, node weights and link weights.
    let has = |digit: usize| options.first().map_or(0, |flags| flags / digit % 2);
    let before = has(100).saturating_add(has(10) * options.get(1).unwrap_or(&1));
    let (mut arcs, mut count) = (HashSet::new(), 0);
    for (node, line) in (1..=nodes).zip(rows.by_ref()) {
        let Some(row) = numbers(line) else { return false };
        arcs.extend(row.into_iter().skip(before).step_by(1 + has(1)).map(|other| (node, other)));
        count = node;
    }
    // A triangle gives the same network as METIS and as an edge list, so it need not be refused.
    let is_triangle = counts == [3, 3] && extension != "metis";
    options.len() <= 2
        && count == nodes
        && rows.all(|line| line.trim().is_empty())
        && !is_triangle
        && !arcs.is_empty()
        && (arcs.len() / 2 == links || arcs.len() == links)
        && arcs.iter().all(|&(a, b)| a != b && arcs.contains(&(b, a)))
}

/// Whether the text is in the LGL format: a line `# node`, and below it a line for each neighbour,
/// which may have a weight.
fn is_lgl(text: &str, extension: &str) -> bool {
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    let (mut heads, mut neighbours, mut weights) = (Vec::new(), Vec::new(), Vec::<&str>::new());
    let mut block = HashSet::new();
    for (_, line) in lines(text) {
        match line.split_whitespace().take(3).collect::<Vec<_>>()[..] {
            ["#", head] => {
                heads.push(head);
                block.clear();
            }
            [other, ref weight @ ..] if !heads.is_empty() && weight.len() < 2 && other != "#" => {
                if !weight.iter().copied().all(is_number) || !block.insert(other) {
                    return false;
                }
                neighbours.push(other);
                weights.extend(weight);
            }
            _ => return false,
        }
    }
    // Rule out an edge list with one-word comments. The names in such a list are all of one kind.
    let are_numbers = |words: &[&str]| words.iter().copied().all(is_number);
    let is_count = heads == [neighbours.len().to_string()];
    !neighbours.is_empty()
        && (extension == "lgl"
            || (weights.is_empty()
                && !neighbours.iter().all(|line| line.contains([',', ';', '|', '-', '>', ':'])))
            || (!weights.is_empty() && !are_numbers(&neighbours))
            || (heads.iter().copied().any(is_number) && !is_count))
}

/// Returns an error if the text has two sections: a list of nodes, and links between those nodes. A
/// comment such as `#` or `# edges` separates the sections.
fn sections(text: &str, extension: &str) -> Option<ParseError> {
    let is_marker = |line: &str| {
        let word = line.trim_matches(['#', '%', '/', ' ', ':', '-', '=']).to_ascii_lowercase();
        line == "#"
            || (line.starts_with(['#', '%', '/']) && ["edges", "links", "arcs"].contains(&&*word))
    };
    let words = |line| str::split(line, [' ', '\t', ',', ';']).filter(|word| !word.is_empty());
    let (mut rows, mut nodes) = (lines(text), HashSet::new());
    let (offset, marker) = loop {
        match rows.next()? {
            (offset, line) if is_marker(line) && !nodes.is_empty() => break (offset, line),
            (_, line) if line.starts_with(['#', '%']) || nodes.insert(words(line).next()?) => {}
            _ => return None,
        }
    };
    let mut links = rows.filter(|(_, line)| !line.starts_with(['#', '%'])).peekable();
    let is_tgf = extension == "tgf" && marker == "#";
    // One row below the marker may be a header.
    let joins_nodes = |(_, line): (_, _)| words(line).take(2).all(|end| nodes.contains(end));
    links.next_if(|&row| marker != "#" && !joins_nodes(row));
    if !is_tgf && (links.peek().is_none() || !links.all(joins_nodes)) {
        return None;
    }
    Some(if marker == "#" {
        Foreign(
            "the Trivial Graph Format (TGF)",
            "the lines below `#` alone, or saving it from yEd as GraphML",
        )
        .at(offset)
    } else {
        ParseError::new(
            offset,
            format!("{} seems to separate a list of nodes from their links", crate::quote(marker)),
        )
        .advise("the lines below it alone")
    })
}

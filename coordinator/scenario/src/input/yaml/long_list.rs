//! A long list of links, parsed a piece at a time.
//!
//! The parser holds a whole document in memory, at eighty times the size of its text. So the list
//! is cut out of the text, and split between its items. The split points are a guess that the
//! parser checks. If a piece does not parse on its own, the whole document is parsed after all.

use std::sync::Arc;

use super::{Document, Node, Value, parse_whole};
use crate::InputError;

/// The size of a piece in bytes. A shorter list is parsed with the rest of the document.
const PIECE: usize = 1 << 15;

/// The single item that replaces the list in the rest of the document.
const PLACEHOLDER: &str = "qle-long-list";

pub(crate) struct LongList {
    document: Arc<Document>,
    cuts: Cuts,
}

/// The offsets at which a list is split: the start of its first item, the starts of some later
/// items, and the end of its last item.
#[derive(Default)]
struct Cuts {
    places: Vec<usize>,
    /// The column of the list's dashes, or `None` for a list in brackets.
    indent: Option<usize>,
}

/// Parses the document except for its list of links. Returns `None` if there is no long list.
pub(super) fn parse_around(document: &Arc<Document>) -> Option<Node> {
    let text = &document.text;
    // The parser also counts these characters as line endings.
    if text.len() < PIECE || text.contains(['\u{85}', '\u{2028}', '\u{2029}']) {
        return None;
    }
    let mut candidates: Vec<_> = block_lists(text).into_iter().chain(flow_lists(text)).collect();
    candidates.sort_by_key(Cuts::length);
    let cuts = candidates.pop()?;
    let (before, after) = (&text[..*cuts.places.first()?], &text[*cuts.places.last()?..]);
    let items = &text[before.len()..text.len() - after.len()];
    // An alias after the list may refer to an anchor inside the list.
    if text.contains(PLACEHOLDER) || (items.contains('&') && after.contains('*')) {
        return None;
    }
    let dash = cuts.indent.map_or(String::new(), |indent| format!("{:indent$}- ", ""));
    // Inside brackets, the text after the list must not move further left than it was.
    let last_line = items.rsplit_once('\n').map_or(0, |(_, line)| line.len().min(PIECE));
    let blank = "\n".repeat(items.matches('\n').count()) + &" ".repeat(last_line);
    let text = format!("{before}{dash}{PLACEHOLDER}{blank}{after}");
    let mut root =
        parse_whole(&Arc::new(Document { name: document.name.clone(), text, lines_before: 0 }))
            .ok()?;
    let links = links(&mut root)?;
    let Value::List(items) = &links.value else { return None };
    if !matches!(&items[..], [Node { value: Value::Text(text), .. }] if text == PLACEHOLDER) {
        return None;
    }
    links.value = Value::LongList(Arc::new(LongList { document: document.clone(), cuts }));
    Some(root)
}

/// A scenario's `topology`, or the `links` in that.
fn links(root: &mut Node) -> Option<&mut Node> {
    fn value<'n>(node: &'n mut Node, key: &str) -> Option<&'n mut Node> {
        let Value::Map(entries) = &mut node.value else { return None };
        let is_it = |name: &Node| matches!(&name.value, Value::Text(text) if text.eq_ignore_ascii_case(key));
        entries.iter_mut().find(|(name, _)| is_it(name)).map(|(_, value)| value)
    }
    let topology = value(root, "topology")?;
    if matches!(topology.value, Value::Map(_)) { value(topology, "links") } else { Some(topology) }
}

impl LongList {
    pub(super) fn for_each(
        &self,
        visit: &mut dyn FnMut(&Node) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let Document { name, text, .. } = &*self.document;
        let (mut visited, mut lines_before, mut counted) = (0, 0, 0);
        for cut in self.cuts.places.windows(2) {
            lines_before += text[counted..cut[0]].matches('\n').count();
            counted = cut[0];
            let piece = &text[cut[0]..cut[1]];
            let text = if self.cuts.indent.is_some() { piece.into() } else { format!("[{piece}]") };
            let Ok(Node { value: Value::List(items), .. }) =
                parse_whole(&Arc::new(Document { name: name.clone(), text, lines_before }))
            else {
                let mut root = parse_whole(&self.document)?;
                let items = links(&mut root).map_or(Ok(&[][..]), |links| links.list("links"))?;
                return items.iter().skip(visited).try_for_each(visit);
            };
            items.iter().try_for_each(&mut *visit)?;
            visited += items.len();
        }
        Ok(())
    }
}

impl Cuts {
    fn length(&self) -> usize {
        self.places.last().zip(self.places.first()).map_or(0, |(last, first)| last - first)
    }

    /// Notes that an item begins at `place`, and splits there if the current piece is long enough.
    fn offer(&mut self, place: usize) {
        if self.places.last().is_none_or(|last| place - last >= PIECE) {
            self.places.push(place);
        }
    }

    /// Ends the list at `place`. Returns `None` if the list is too short to split.
    fn close(mut self, place: usize) -> Option<Self> {
        self.places.push(place);
        (self.places.len() > 2).then_some(self)
    }
}

/// Finds the long, outermost lists whose items each begin with a dash.
fn block_lists(text: &str) -> Vec<Cuts> {
    let (mut lists, mut open, mut offset) = (Vec::new(), None::<Cuts>, 0);
    for line in text.split_inclusive('\n') {
        let content = line.trim_start_matches(' ');
        let indent = Some(line.len() - content.len());
        let is_item = content.starts_with("- ") || content == "-\n";
        if !(content.trim().is_empty() || content.starts_with('#')) {
            let ended =
                open.take_if(|list| indent < list.indent || (indent == list.indent && !is_item));
            lists.extend(ended.and_then(|list| list.close(offset)));
            if is_item && open.get_or_insert(Cuts { places: Vec::new(), indent }).indent == indent {
                open.iter_mut().for_each(|list| list.offer(offset));
            }
        }
        offset += line.len();
    }
    lists.extend(open.and_then(|list| list.close(offset)));
    lists
}

/// Finds the long, outermost lists in brackets.
fn flow_lists(text: &str) -> Vec<Cuts> {
    let (mut lists, mut list, mut depth) = (Vec::new(), Cuts::default(), 0_usize);
    // `closing` is the byte that ends the open string or comment, if there is one.
    let (mut closing, mut last) = (None, b'\n');
    let mut bytes = text.bytes().enumerate();
    while let Some((offset, byte)) = bytes.next() {
        match (closing, byte) {
            (Some(b'"'), b'\\') => drop(bytes.next()),
            (Some(sign), _) => closing = closing.filter(|_| sign != byte),
            (None, b'"' | b'\'') if b" \n[{,:'".contains(&last) => closing = Some(byte),
            (None, b'#') if last.is_ascii_whitespace() => closing = Some(b'\n'),
            (None, b'[') if depth == 0 => {
                (list, depth) = (Cuts { places: vec![offset + 1], indent: None }, 1)
            }
            (None, b'[' | b'{') if depth > 0 => depth += 1,
            (None, b',') if depth == 1 => list.offer(offset + 1),
            (None, b']' | b'}') if depth > 0 => {
                depth -= 1;
                if depth == 0 {
                    lists.extend(std::mem::take(&mut list).close(offset));
                }
            }
            _ => {}
        }
        last = byte;
    }
    lists
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every scalar of the links, and the places of some of them.
    fn outline(root: Result<Node, InputError>) -> Result<Vec<String>, InputError> {
        fn scalars(node: &Node) -> String {
            match &node.value {
                Value::Text(text) => format!("{text:?}"),
                Value::List(items) => items.iter().map(scalars).collect(),
                Value::Map(entries) => {
                    entries.iter().map(|(key, value)| scalars(key) + &scalars(value)).collect()
                }
                _ => "?".into(),
            }
        }
        let mut found = Vec::new();
        links(&mut root?).unwrap().for_each_item("links", &mut |link| {
            let place = if found.len() % 499 == 0 { link.mark.to_string() } else { String::new() };
            found.push(scalars(link) + &place);
            Ok(())
        })?;
        Ok(found)
    }

    #[test]
    fn a_list_in_pieces_is_the_list_in_one() {
        let many = |form: &str| {
            String::from_iter((0..1500).map(|n| form.replace('N', &format!("{n:040}"))))
        };
        for (is_cut, before, item, after) in [
            (true, "seed: 1\ntopology:\n", "- [N, b]\n", "ports: natural"),
            (
                true,
                "topology:\n  links:\n",
                "    - from: N # ],\n\n      to: 'b'\n",
                "  directed: on\n",
            ),
            (true, "topology: {\"links\":[", "[\"N\",\"]\\\",\"],", "[0,1]],\"parties\":3}"),
            (
                true,
                "topology:\n  links: [ # [\n",
                "    {from: N, to: O'Hare},\n",
                "  ]\n  parties: 3",
            ),
            // These have pieces that do not parse alone.
            (true, "x: &hub a\ntopology:\n", "  - [N, b]\n", "  - [*hub, b]\n"),
            (true, "topology:\n", "  - [N, b]\n", "  - [a, b]]\n"),
            (false, "topology:\n", "  - [&end N, b]\n", "seed: *end"),
            (false, "topology: [[0, 1]]\nprogram: |\n", "  - [N, b]\n", ""),
            (false, "topology: [[0, 1]]\ninputs:\n", "  - [N, b]\n", ""),
        ] {
            let text = format!("{before}{}{after}", many(item));
            let document = Arc::new(Document { name: "s".into(), text, lines_before: 0 });
            assert_eq!(parse_around(&document).is_some(), is_cut, "{before}{item}");
            let cut = super::super::parse("s", &document.text);
            assert_eq!(outline(cut), outline(parse_whole(&document)), "{before}{item}");
        }
    }
}

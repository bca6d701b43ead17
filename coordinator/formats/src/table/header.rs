//! Which two names of a header are those of a link's ends.

use super::cell::squeezed;

/// Titles, counts and the header lie within this many rows.
pub(super) const PREAMBLE: usize = 12;

/// The names of the two columns, in small letters and with nothing but letters and digits.
const HEADERS: [[&str; 2]; 12] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["source", "destination"],
    ["origin", "destination"],
    ["start", "end"],
    ["node1", "node2"],
    ["id1", "id2"],
    ["nodea", "nodeb"],
    ["tail", "head"],
    ["u", "v"],
];

/// So many of those are hardly ever the names of two linked nodes.
const TELLING: usize = 5;

/// The words by which two names such as `Site A` and `Site B` may differ, besides those above.
const SIDES: [[&str; 2]; 9] = [
    ["a", "b"],
    ["a", "z"],
    ["1", "2"],
    ["local", "remote"],
    ["left", "right"],
    ["near", "far"],
    ["source", "dest"],
    ["src", "tgt"],
    ["first", "second"],
];

/// What a table says of a link's end, besides its node.
const DETAILS: &[&str] = &[
    "port",
    "interface",
    "intf",
    "iface",
    "if",
    "int",
    "slot",
    "connector",
    "type",
    "ip",
    "address",
    "mac",
    "lat",
    "latitude",
    "lon",
    "lng",
    "long",
    "longitude",
    "x",
    "y",
    "time",
    "date",
    "weight",
    "cost",
    "neighbor",
    "neighbour",
    // R's and others' names for any columns.
    "v",
    "col",
    "column",
    "var",
    "field",
];

/// The columns with well-known names, and whether only a header would have those.
pub(super) fn known_ends<'t>(header: impl Iterator<Item = &'t str>) -> Option<([usize; 2], bool)> {
    let names: Vec<_> = header.map(squeezed).collect();
    let ends = |(rank, &[from, to]): (usize, &[&str; 2])| {
        Some(([column(&names, from)?, column(&names, to)?], rank < TELLING))
    };
    HEADERS.iter().enumerate().find_map(ends)
}

pub(crate) fn names_ends<'t>(header: impl Iterator<Item = &'t str>) -> bool {
    known_ends(header).is_some_and(|(_, is_telling)| is_telling)
}

pub(super) fn column(squeezed_names: &[String], name: &str) -> Option<usize> {
    ["", "id", "node", "nodeid", "nid", "name"].iter().find_map(|ending| {
        squeezed_names.iter().position(|known| known.strip_prefix(name) == Some(ending))
    })
}

/// Every two columns whose names differ only in the side, such as `Device A` and `Device B`.
pub(super) fn paired_ends<'t>(header: impl Iterator<Item = &'t str>) -> Vec<[usize; 2]> {
    const WIDEST: usize = 64;
    let names: Vec<_> = header.take(WIDEST).map(words).collect();
    let with = |name: &[String], place: usize, side: &str| {
        let mut wanted = name.to_vec();
        wanted[place] = side.into();
        names.iter().position(|other| *other == wanted)
    };
    let partner = |name: &Vec<String>| {
        let sides = |(place, word): (usize, &String)| {
            let others = SIDES.iter().chain(&HEADERS).filter(|[first, _]| first == word);
            let partner = others.filter_map(|[_, second]| with(name, place, second)).next()?;
            // A third of the kind makes them a list.
            ["3", "c"].iter().all(|third| with(name, place, third).is_none()).then_some(partner)
        };
        let is_detail = name.iter().any(|word| DETAILS.contains(&word.as_str()));
        let is_bare = name.len() == 1 && name[0].len() == 1;
        name.iter().enumerate().find_map(sides).filter(|_| !is_detail && !is_bare)
    };
    names.iter().enumerate().filter_map(|(first, name)| Some([first, partner(name)?])).collect()
}

/// The words of `Site A`, `site_a`, `SiteA` or `site1`, in small letters.
fn words(name: &str) -> Vec<String> {
    const LONGEST: usize = 64;
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in name.chars().take(LONGEST) {
        if (last.is_lowercase() && c.is_uppercase()) || last.is_numeric() != c.is_numeric() {
            spaced.push(' ');
        }
        spaced.push(c);
        last = c;
    }
    spaced
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// Whether two names are of one series, as `r1` and `r7` or `Site A` and `Site C` are.
pub(super) fn are_akin(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(words);
    let is_numbered = |last: &String| last.starts_with(char::is_numeric);
    one.split_last().zip(other.split_last()).is_some_and(
        |((last, stem), (other_last, other_stem))| {
            !stem.is_empty() && stem == other_stem && is_numbered(last) == is_numbered(other_last)
        },
    )
}

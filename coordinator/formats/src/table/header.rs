//! The names by which a header marks the two ends of a link.

/// Pairs of column names that are almost never the names of two linked nodes.
const CERTAIN_HEADERS: &str =
    "source/target from/to src/dst src/dest source/destination sender/receiver";

/// Pairs of column names that two nodes might also have.
const LIKELY_HEADERS: &str =
    "origin/destination start/end node1/node2 id1/id2 nodea/nodeb tail/head u/v";

/// Further pairs of words that distinguish the two ends, as in `Site A` and `Site B`.
const SIDES: &str = "a/b a/z 1/2 local/remote left/right near/far source/dest src/tgt first/second";

/// Words that rule out a column as an end of a link. They name a detail of an end, such as its
/// port, or are generic names that programs give to any column.
const DETAILS: &str = "port interface intf iface if int slot connector type ip address mac lat \
    latitude lon lng long longitude x y time date weight cost neighbor neighbour v col column var field";

const MAX_COLUMNS: usize = 64;

/// How certain it is that two column names mark the ends of a link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    Paired,
    Likely,
    Certain,
}

/// The pairs of columns that a header names as ends.
pub(super) type NamedEnds = (Naming, Vec<[usize; 2]>);

fn pairs(list: &str) -> impl Iterator<Item = (&str, &str)> {
    list.split(' ').filter_map(|pair| pair.split_once('/'))
}

/// Finds the columns that a header names as ends, by the most certain kind of naming that it has.
pub(super) fn named_ends<'t>(header: impl Iterator<Item = &'t str>) -> Option<NamedEnds> {
    let header = Vec::from_iter(header.take(MAX_COLUMNS));
    let names = Vec::from_iter(header.iter().map(|name| normalized(name)));
    let find = |(from, to)| Some([find_column(&names, from)?, find_column(&names, to)?]);
    let known = |list, naming| Some((naming, vec![pairs(list).find_map(find)?]));
    let paired =
        || Some((Naming::Paired, paired_ends(&header))).filter(|(_, ends)| !ends.is_empty());
    known(CERTAIN_HEADERS, Naming::Certain)
        .or_else(|| known(LIKELY_HEADERS, Naming::Likely))
        .or_else(paired)
}

/// Whether these fields are certainly a header's names for the ends, and not the names of nodes.
pub(crate) fn names_ends<'t>(header: impl Iterator<Item = &'t str>) -> bool {
    matches!(named_ends(header), Some((Naming::Certain, _)))
}

pub(super) fn find_column(squeezed_names: &[String], name: &str) -> Option<usize> {
    ["", "id", "node", "nodeid", "nid", "name"].iter().find_map(|ending| {
        squeezed_names.iter().position(|known| known.strip_prefix(name) == Some(ending))
    })
}

/// Finds every pair of columns whose names differ only in the side, such as `Device A` and
/// `Device B`.
fn paired_ends(header: &[&str]) -> Vec<[usize; 2]> {
    let names = Vec::from_iter(header.iter().map(|name| words(name)));
    let with = |name: &[String], place: usize, side: &str| {
        let mut wanted = name.to_vec();
        wanted[place] = side.into();
        names.iter().position(|other| *other == wanted)
    };
    let partner = |name: &Vec<String>| {
        let sides = |(place, word): (usize, &String)| {
            let all = [SIDES, CERTAIN_HEADERS, LIKELY_HEADERS].into_iter().flat_map(pairs);
            let partner = all
                .filter(|(first, _)| first == word)
                .find_map(|(_, second)| with(name, place, second))?;
            // If there is a third such column, as in `Device C`, they are a list and not two ends.
            ["3", "c"].iter().all(|third| with(name, place, third).is_none()).then_some(partner)
        };
        let is_detail = DETAILS.split(' ').any(|detail| name.iter().any(|word| word == detail));
        name.iter().enumerate().find_map(sides).filter(|_| !is_detail && name.concat().len() > 1)
    };
    names.iter().enumerate().filter_map(|(first, name)| Some([first, partner(name)?])).collect()
}

/// The name in lower case, with nothing but letters and digits.
pub(super) fn normalized(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The words of `Site A`, `site_a`, `SiteA` or `site1`, in lower case.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in name.chars().take(64) {
        if (last.is_lowercase() && c.is_uppercase()) || last.is_numeric() != c.is_numeric() {
            spaced.push(' ');
        }
        spaced.push(c);
        last = c;
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// Whether two names belong to one series, such as `r1` and `r7`, or `Site A` and `Site C`.
pub(super) fn are_same_series(one: &str, other: &str) -> bool {
    let series = |name| {
        let mut words = words(name);
        let is_numbered = words.pop()?.starts_with(char::is_numeric);
        (!words.is_empty()).then_some((words, is_numbered))
    };
    series(one).is_some_and(|own| series(other) == Some(own))
}

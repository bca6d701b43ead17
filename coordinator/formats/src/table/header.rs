//! The names by which a header marks the two ends of a link.

/// Pairs of column names that are almost never the names of two linked nodes.
const CERTAIN_HEADERS: &str =
    "source/target from/to src/dst src/dest source/destination sender/receiver";

/// Pairs of column names that two nodes might also have.
const LIKELY_HEADERS: &str = "origin/destination start/end id1/id2 nodea/nodeb tail/head u/v \
    parent/child caller/callee von/nach";

/// Further pairs of words that distinguish the two ends, as in `Site A` and `Site B`.
const SIDES: &str = "a/b a/z 1/2 local/remote left/right near/far source/dest src/tgt first/second";

const PORTS: &str = "port interface intf iface if int slot connector";

/// Words that rule out a column as an end of a link, as those for ports do. They name a detail of an
/// end, or are generic names that programs give to any column.
const DETAILS: &str = "type lat latitude lon lng long longitude x y time date weight \
    cost neighbor neighbour v col column var field";

/// Words for columns that are the ends only if no others are.
const ADDRESSES: &str = "ip address mac";

const MAX_COLUMNS: usize = 64;

fn pairs(list: &str) -> impl Iterator<Item = (&str, &str)> {
    list.split(' ').filter_map(|pair| pair.split_once('/'))
}

/// Finds every pair of columns that a header names as ends.
pub(super) fn named_ends<'t>(header: impl Iterator<Item = &'t str>) -> Vec<[usize; 2]> {
    let header = Vec::from_iter(header.take(MAX_COLUMNS));
    let names = Vec::from_iter(header.iter().map(|name| normalized(name)));
    let known = pairs(CERTAIN_HEADERS).chain(pairs(LIKELY_HEADERS));
    let mut ends = Vec::from_iter(known.filter_map(|pair| find_pair(&names, pair)));
    ends.extend(paired_ends(&header, &[PORTS, DETAILS, ADDRESSES]));
    if ends.is_empty() {
        ends = paired_ends(&header, &[PORTS, DETAILS]);
    }
    ends.sort_unstable();
    ends.dedup();
    ends
}

/// Whether these fields are certainly a header's names for the ends, and not the names of nodes.
pub(crate) fn names_ends<'t>(header: impl Iterator<Item = &'t str>) -> bool {
    let names = Vec::from_iter(header.take(MAX_COLUMNS).map(normalized));
    pairs(CERTAIN_HEADERS).any(|pair| find_pair(&names, pair).is_some())
}

/// Whether a column numbers ports, or parallel links as NetworkX does. Its 0 is a number like any other.
pub(super) fn is_port(title: &str) -> bool {
    words(title).iter().any(|word| word == "key" || PORTS.split(' ').any(|port| port == word))
}

fn find_pair(names: &[String], (from, to): (&str, &str)) -> Option<[usize; 2]> {
    Some([find_column(names, from)?, find_column(names, to)?])
}

fn find_column(squeezed_names: &[String], name: &str) -> Option<usize> {
    ["", "id", "node", "nodeid", "nid", "name"].iter().find_map(|ending| {
        squeezed_names.iter().position(|known| known.strip_prefix(name) == Some(ending))
    })
}

/// Finds every pair of columns whose names differ only in the side, such as `Device A` and
/// `Device B`.
fn paired_ends(header: &[&str], excluded: &[&str]) -> Vec<[usize; 2]> {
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
        let is_detail = excluded
            .iter()
            .flat_map(|list| list.split(' '))
            .any(|detail| name.iter().any(|word| word == detail));
        // A short name, such as `r1` or `PC1`, is more likely a node or a measurement.
        name.iter().enumerate().find_map(sides).filter(|_| !is_detail && name.concat().len() > 3)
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

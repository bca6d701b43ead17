//! Proposes the readings that are worth trying. A part that the user has fixed has one choice.

use super::apply::Parts;
use super::cell::{Cell, Kind, is_nines, is_placeholder};
use super::header::normalized;
use super::reading::{ARROWS, Dialect, Reading};
use super::rows::{MAX_HEADER_ROW, Row, Table};
use super::split::is_usual_comment;
use crate::{Columns, Comment, Format, Hints, line_at, lines};

const MAX_FOOTER_ROWS: usize = 4;

/// How many columns are searched for the ends of a link, if no header names them.
const MAX_COLUMNS: usize = 6;

/// The sets of separators that are tried besides arrows. `~` stands between the members of a set.
const SEPARATORS: [&str; 22] = [
    " ", "\t", ",", ";", "|", "-", " - ", ":", ": ", ": ~ ", ": ~,", ",~;", ",~|", ",~ ", "\t~,",
    " ~;", ": ~,~[~]", ": ~,~(~)", "(~)~,", "[~]~,", "{~}~,", "-~,",
];

fn given<T: Clone>(fixed: &Option<T>, guesses: Vec<T>) -> Vec<T> {
    fixed.clone().map_or(guesses, |value| vec![value])
}

pub(super) fn dialects(text: &str, hints: &Hints) -> Vec<Dialect> {
    let all = || lines(text).map(|(_, line)| line).filter(|line| !is_usual_comment(line));
    let is_marker = |&sign: &&str| {
        let inline = if sign == "#" { sign.into() } else { format!(" {sign} ") };
        all()
            .any(|line| !is_placeholder(line) && (line.starts_with(sign) || line.contains(&inline)))
    };
    let markers = ["#", "%", "//", ";", "!"].into_iter().filter(is_marker);
    let mut comments = vec![Comment::Usual];
    comments.extend(markers.map(|sign| Comment::Marker(sign.into())));
    comments.extend(
        (all().count() < lines(text).count() || text.contains(" #")).then_some(Comment::None),
    );
    let sets = given(&hints.separators, separators(&Vec::from_iter(all().take(64)), hints));
    let with = |comment: Comment| {
        sets.iter().map(move |set| Dialect { separators: set.clone(), comment: comment.clone() })
    };
    given(&hints.comment, comments).into_iter().flat_map(with).collect()
}

/// The sets of separators whose members occur in these lines.
fn separators(lines: &[&str], hints: &Hints) -> Vec<Vec<String>> {
    let count = |sign: &str| lines.iter().filter(|line| line.contains(sign)).count();
    let arrows = ARROWS.map(|(arrow, _)| arrow).into_iter().filter(|arrow| count(arrow) > 0);
    let with_arrows = ["", "~,", "~;"].map(|more| Vec::from_iter(arrows.clone()).join("~") + more);
    let sets = match hints.format {
        Some(Format::Tsv) => vec!["\t"],
        Some(Format::Csv) => vec![",", ";", "|"],
        _ => SEPARATORS.into_iter().chain(with_arrows.iter().map(String::as_str)).collect(),
    };
    let fits = |set: &Vec<String>| {
        let leads = |line: &&str| line.starts_with(&set[0]) || !line.contains(&set[0]);
        set.iter().all(|sign| !sign.is_empty() && count(sign) > 0)
            && match set[0].as_str() {
                "(" | "[" | "{" => lines.iter().all(leads),
                "-" | " - " | ":" | ": " => 2 * count(set[0].trim()) >= lines.len(),
                _ => true,
            }
    };
    let sets = sets.into_iter().map(|set| set.split('~').map(String::from).collect());
    sets.enumerate().filter(|(place, set)| *place == 0 || fits(set)).map(|(_, set)| set).collect()
}

pub(super) fn readings(table: &Table<'_>, dialect: &Dialect, hints: &Hints) -> Vec<Reading> {
    let mut layouts = Vec::from(Format::LAYOUTS);
    layouts.retain(|&layout| layout != Format::Paths || dialect.is_dash());
    let layouts =
        given(&hints.layout().or(hints.columns.as_ref().map(|_| Format::EdgeList)), layouts);
    let [tops, bottoms] = margins(table);
    let mut readings = Vec::new();
    for bottom in given(&hints.skip_footer, bottoms) {
        for top in given(&hints.skip_rows, tops.clone()) {
            for header in given(&hints.header, vec![false, true]) {
                for &layout in &layouts {
                    let plain = Reading::new(dialect, [top, bottom], header, layout);
                    let parts = Parts::new(table, &plain);
                    for reading in columns(&parts, hints).iter().map(|c| plain.with_columns(c)) {
                        let values = given(&hints.no_link, no_link_values(&parts, &reading));
                        readings.extend(
                            values
                                .into_iter()
                                .map(|no_link| Reading { no_link, ..reading.clone() }),
                        );
                    }
                }
            }
        }
    }
    readings
}

/// Returns the candidate numbers of lines to skip at the start and at the end. The candidates go up
/// to one row, or up to all rows that are unlike the rest.
fn margins(table: &Table<'_>) -> [Vec<usize>; 2] {
    let Some(last) = table.lines.len().checked_sub(1) else { return [vec![0], vec![0]] };
    let typical = table.row(last - last / 3);
    let is_odd = |row: &Row<'_>| {
        let fits = |column| row.get(column).is_number() == typical.get(column).is_number();
        let recurs = row.from(0).take(2).any(|cell| table.cells[cell.name as usize].recurs);
        let is_data =
            row.len() > 1 && row.width() == typical.width() && fits(0) && fits(1) && recurs;
        !is_data || is_usual_comment(row.text())
    };
    let (rows, line) = (table.rows(0..last + 1), |row: Row<'_>| line_at(table.text, row.offset()));
    let header = rows.clone().take(MAX_HEADER_ROW).position(|row| row.named_ends().is_some());
    let top = rows.clone().take(MAX_HEADER_ROW).take_while(is_odd).count().max(header.unwrap_or(0));
    let bottom = rows.clone().rev().take(MAX_FOOTER_ROWS).take_while(is_odd).count();
    let end = line_at(table.text, table.text.len()) + 1;
    let tops = rows.clone().take(top.max(1).min(last)).map(line);
    let bottoms = rows.rev().take(bottom.max(1).min(last)).map(|row| end - line(row));
    [[0].into_iter().chain(tops).collect(), [0].into_iter().chain(bottoms).collect()]
}

fn columns(parts: &Parts<'_>, hints: &Hints) -> Vec<Vec<usize>> {
    // The header may have no name for an index in the first column.
    let shifted = |places: &[usize]| {
        let shifts = 0..=usize::from(parts.is_header_short());
        Vec::from_iter(shifts.map(|shift| places.iter().map(|place| place + shift).collect()))
    };
    let place = |name: &String| {
        let titles = || parts.header.iter().flat_map(|header| header.from(0)).map(|cell| cell.text);
        let alike =
            || titles().position(|own| !own.is_empty() && normalized(own) == normalized(name));
        titles().position(|own| own == name).or_else(alike)
    };
    let size = parts.body.len();
    match (&hints.columns, parts.reading.layout) {
        (Some(Columns::Places(places)), _) => vec![places.clone()],
        (Some(Columns::Names(names)), _) => {
            let places = names.iter().map(place).collect::<Option<Vec<_>>>();
            places.map_or(vec![], |places| shifted(&places))
        }
        (None, Format::EdgeList) => {
            let plain = vec![parts.index_width(), parts.index_width() + 1];
            let width = parts.rows().next().map_or(0, Row::len).min(MAX_COLUMNS);
            let mut pairs = match parts.header.and_then(Row::named_ends) {
                Some((_, ends)) => ends.iter().flat_map(|ends| shifted(ends)).collect(),
                None if hints.layout().is_some() => shifted(&plain),
                None => (1..width).flat_map(|to| (0..to).map(move |from| vec![from, to])).collect(),
            };
            pairs.extend((!pairs.iter().flatten().any(|end| plain.contains(end))).then_some(plain));
            pairs
        }
        (None, Format::Matrix) if size > 1 => vec![vec![0, size - 1], vec![1, size]],
        (None, Format::Sif) => vec![vec![0, 2]],
        _ => vec![vec![0, 1]],
    }
}

/// Returns the candidates for the value that means "no link": no value at all, and each value in
/// this table that could have that meaning.
fn no_link_values(parts: &Parts<'_>, reading: &Reading) -> Vec<Vec<String>> {
    let (mut values, [first, last]) = (Vec::<&Cell<'_>>::new(), reading.columns);
    let is_full = |row: &Row<'_>| row.width() > first.max(last);
    if reading.layout == Format::EdgeList {
        let mut ends = parts.rows().filter(is_full).flat_map(|row| [row.get(first), row.get(last)]);
        values.extend(ends.find(|cell| matches!(cell.kind, Kind::Missing | Kind::Empty)));
        let column = parts.column(reading.value_column).filter(|cell| cell.kind != Kind::Empty);
        let is_no = |cell: &&Cell<'_>| {
            cell.value == 0.0
                || ["no", "No", "N", "-1"].contains(&cell.text)
                || (cell.value > 99.0 && is_nines(cell.value))
        };
        let are_bits = || column.clone().all(|cell| cell.value == 0.0 || cell.value == 1.0);
        let mut zeros = column.clone().filter(is_no);
        values.extend(
            zeros.next().filter(|zero| zero.text != "0" || zeros.next().is_some() || are_bits()),
        );
    } else if reading.layout == Format::Matrix && parts.rows().all(|row| is_full(&row)) {
        let entries = || parts.rows().flat_map(|row| row.from(first).take(parts.body.len()));
        values.extend(entries().find(|cell| cell.value < 0.0));
        values.extend(entries().find(|cell| cell.kind == Kind::Word && cell.recurs));
        values.extend(entries().max_by(|a, b| a.value.total_cmp(&b.value)).filter(|top| {
            let is_far =
                |cell: &Cell<'_>| cell.value == top.value || 10.0 * cell.value <= top.value;
            top.value >= 99.0 && (is_nines(top.value) || entries().all(is_far))
        }));
    }
    let values = values.iter().filter(|cell| !cell.text.contains([',', '\n']));
    [vec![]].into_iter().chain(values.map(|cell| vec![cell.text.into()])).collect()
}

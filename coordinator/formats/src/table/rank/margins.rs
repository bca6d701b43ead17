//! The third criterion: the skipped lines and the header do not look like links.

use super::super::cell::{Cell, Kind};
use super::super::header::{Naming, are_same_series};
use super::super::rows::Row;
use super::{Judge, are_counting, is_sum};
use crate::Format;

impl Judge<'_> {
    pub(super) fn margins(&mut self) {
        let (parts, hints) = (self.parts, self.hints);
        // A user who names the layout expects every line that fits the layout to be read.
        let reluctance = 5 * i32::from(hints.layout().is_some());
        let mut titles = 0;
        for row in parts.skipped() {
            let is_footer = row.offset() > self.first.offset();
            if let Some(points) = self.as_counts(row).filter(|_| !is_footer) {
                self.add(true, points);
            } else if is_footer && self.is_total(row) {
                self.add(true, reluctance - 3);
            } else if let Some(points) = self.as_title(row, is_footer) {
                titles += usize::from(points > 0);
                self.add(true, reluctance + points);
            } else {
                self.add(true, reluctance + 12);
                self.reject(Some(row), "does not fit the other lines");
            }
        }
        let has_guessed_header = parts.header.is_some() && hints.header.is_none();
        let links = if self.naming.is_some() { usize::MAX } else { parts.body.len() };
        self.add(titles.max(usize::from(has_guessed_header)) >= links, 4);
        self.object_if(titles > links, "begins fewer links than there are other lines");
        let is_id = |cell: &Cell<'_>| cell.text.eq_ignore_ascii_case("id") && !cell.recurs;
        match parts.header {
            _ if hints.header.is_some() => {}
            None => self.add(self.is_certain_header(self.first) || is_id(self.first.get(0)), 6),
            Some(_) if self.reading.layout == Format::Matrix => {}
            Some(header) => self.add(true, self.as_header(header, reluctance)),
        }
    }

    /// Whether the row has names such as `source` and `target`, and no other row has them.
    fn is_certain_header(&self, row: Row<'_>) -> bool {
        let Some((Naming::Certain, ends)) = row.named_ends() else { return false };
        ends[0].iter().all(|&end| !row.get(end).recurs)
    }

    fn as_header(&self, header: Row<'_>, reluctance: i32) -> i32 {
        let (parts, first) = (self.parts, self.first);
        let titles = self.reading.columns.map(|end| header.get(end.saturating_sub(parts.shift)));
        let is_value = |cell: &Cell<'_>| cell.is_number() || cell.kind == Kind::Attributes;
        let is_same_series =
            |title: &&Cell<'_>| self.has_name(|name| are_same_series(name.text, title.text));
        // pandas names columns 0, 1, … by default.
        let is_by_pandas = header.get(0).text == "0"
            && are_counting(header.from(0))
            && self.reading.dialect.format() == Format::Csv;
        let mut pairs = [header].into_iter().chain(parts.rows()).zip(parts.rows());
        let is_list = self.reading.layout != Format::EdgeList;
        match self.naming {
            _ if is_list && self.is_by_networkx() => 20,
            _ if parts.index_width() > 0 => -6,
            Some(Naming::Certain) if self.is_certain_header(header) => -6,
            Some(Naming::Certain) => 1,
            _ if is_by_pandas && !self.has_name(|name| name.is_number()) => reluctance,
            _ if is_by_pandas && pairs.any(|(a, b)| a.get(1).name != b.get(0).name) => {
                reluctance + 6
            }
            _ if header.len() < 2 || header.from(0).any(is_value) => reluctance + 12,
            _ if header.from(0).any(|title| self.is_party(title)) => reluctance + 12,
            _ if titles.iter().all(is_same_series) => reluctance + 8,
            Some(Naming::Likely) => -4,
            Some(Naming::Paired) => 0,
            None if header.names_ends() && !is_list => 0,
            None if is_list => reluctance + 4,
            None => reluctance + 2 + 2 * header.width().abs_diff(first.width()).min(3) as i32,
        }
    }

    /// The points for skipping this row as a title or a footnote, or `None` if it can be neither.
    fn as_title(&self, row: Row<'_>, is_footer: bool) -> Option<i32> {
        let is_list = !matches!(self.reading.layout, Format::EdgeList | Format::Matrix);
        let is_word_for_party = |word| self.has_name(|name| !name.is_number() && name.text == word);
        let names_party =
            row.text().split([' ', '\t', ',', ';', '|']).take(16).any(is_word_for_party)
                || row.from(0).any(|cell| !cell.is_number() && self.is_party(cell));
        let is_above_header = self.naming.is_some() && !is_footer;
        let is_as_wide = row.len() > 1 && row.width() == self.first.width();
        let fits = row.from(0).zip(self.first.from(0)).all(|(a, b)| a.is_number() == b.is_number());
        if self.is_by_networkx() {
            return (row.offset() < self.parts.table.text.find("\n# \n")? + 2).then_some(0);
        } else if row.len() == 1 && !is_footer && !is_list && self.is_party(row.get(0)) {
            // The file lists its nodes before its links.
            return Some(0);
        } else if row.from(0).take(2).all(|cell| cell.kind != Kind::Word)
            || (is_footer
                && (is_list || row.len() == 1)
                && row.text().split_whitespace().count() < 2 + usize::from(is_list))
            || (names_party && (is_list || row.len() > 1) && (is_as_wide || !is_above_header))
        {
            return None;
        }
        let likeness = match (is_as_wide, fits) {
            (true, true) => 11,
            (true, false) if self.reading.layout == Format::Matrix => 9,
            (true, false) => 7 + 2 * i32::from(row.from(0).take(2).any(|end| self.is_party(end))),
            _ => 1 + 2 * i32::from(row.len() > 1) + 6 * i32::from(row.names_ends()),
        };
        Some(likeness + 2 * i32::from(is_footer) + 4 * i32::from(names_party && !is_above_header))
    }

    /// The points for skipping this row, if it holds the number of parties or links.
    fn as_counts(&self, row: Row<'_>) -> Option<i32> {
        let (network, rows) = (self.network, self.parts.body.len() as f64);
        let parties = network.parties as f64;
        let highest = network.names.iter().map(|name| name.value).fold(parties - 1.0, f64::max);
        let are_links = |m: f64| {
            m == rows
                || m == network.links.len() as f64
                || (2.0 * m == rows && network.is_symmetric())
        };
        let is_link =
            row.len() == self.first.len() && row.from(0).take(2).all(|c| self.is_party(c));
        let are_numbers = !self.has_name(|name| !name.is_number());
        let is_labelled = row.len() == 2 && are_numbers;
        match Vec::from_iter(row.from(0).take(5).filter_map(Cell::integer))[..] {
            [n] if row.len() == 1 && [highest, highest + 1.0].contains(&n) => Some(0),
            [n] if row.len() == 1 || is_labelled => {
                (n == parties || are_links(n)).then_some(i32::from(is_labelled))
            }
            [n, m] | [n, m, _] | [n, m, _, _]
                if row.len() == 2 || (row.len() <= 4 && are_numbers) =>
            {
                match (n == parties, are_links(m)) {
                    (true, true) if (is_link && n != m) || row.len() > 2 => Some(0),
                    (true, true) => Some(-4),
                    (true, _) | (_, true)
                        if n > highest && self.reading.layout != Format::Matrix =>
                    {
                        Some(4)
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Whether the row names no party, and each of its numbers is the sum of its column.
    fn is_total(&self, row: Row<'_>) -> bool {
        let numbers = || (0..row.len()).filter(|&column| row.get(column).is_number());
        (self.parts.body.len() > 1 && numbers().count() > 0)
            && (!row.get(0).is_number() || row.len() > 3)
            && !row.from(0).take(2).any(|cell| self.is_party(cell) && !cell.is_number())
            && numbers().all(|column| is_sum(self.parts.column(column), row.get(column)))
    }
}

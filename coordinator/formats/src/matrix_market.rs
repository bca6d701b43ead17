//! Matrix Market: an adjacency matrix, written as entries with coordinates or as a full array.

use crate::builder::Builder;
use crate::table::entry;
use crate::{Edge, Graph, Parsed, fail, lines, quote};

/// The words that follow the format's name on the first line. Some collections start that line with
/// `%` rather than `%%`.
fn banner(text: &str) -> Option<Vec<String>> {
    let line = lines(text).next()?.1.strip_prefix('%')?.trim_start_matches(['%', ' ']);
    let mut words = line.split_whitespace().take(5).map(str::to_ascii_lowercase);
    (words.next()? == "matrixmarket").then(|| words.collect())
}

pub(crate) fn begins(text: &str) -> bool {
    banner(text).is_some()
}

/// Parses an entry. Its exponent may be written with a `D`, as Fortran does.
fn fortran_entry(word: &str) -> Option<f64> {
    entry(word).or_else(|| entry(&word.replace(['D', 'd'], "e")))
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let banner = banner(text).unwrap_or_default();
    let says = |word: &str| banner.iter().any(|known| known == word);
    let is_symmetric = says("symmetric") || says("skew-symmetric") || says("hermitian");
    let mut content = lines(text).filter(|(_, line)| !line.starts_with('%'));
    let (start, line) = content.next().unwrap_or((0, ""));
    let sizes: Result<Vec<usize>, _> = line.split_whitespace().take(4).map(str::parse).collect();
    let (size, stated) = match (sizes.as_deref(), says("array")) {
        (Ok(&[rows, columns, ..]), _) if rows != columns => {
            return fail(
                start,
                format!("the matrix has {rows} rows and {columns} columns; expected a square one"),
            );
        }
        (Ok(&[size, _, entries]), false) => (size, Some(entries)),
        (Ok(&[size, _]), true) => (size, None),
        _ => {
            let expected = "expected the numbers of rows, columns and entries";
            return fail(start, format!("{expected}, and found {}", quote(line)));
        }
    };
    let mut builder = Builder::default();
    builder.declare_numbered(1, size, start)?;

    // An array is stored column by column. In a symmetric array, each column starts at the
    // diagonal.
    let top = |column| if is_symmetric { column + usize::from(says("skew-symmetric")) } else { 0 };
    let mut places = (0..size).flat_map(|column| (top(column)..size).map(move |row| [row, column]));
    let (expected, mut found) = (stated.unwrap_or_else(|| places.clone().count()), 0);
    // Some files say `real` but have no values, so the first entry decides how many values each
    // has.
    let mut value_count = None;
    for (offset, line) in content {
        let mut words = line.split_whitespace();
        let mut index =
            || words.next()?.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < size);
        let place =
            if stated.is_some() { index().zip(index()).map(Into::into) } else { places.next() };
        let values: Option<Vec<f64>> = words.take(2).map(fortran_entry).collect();
        found += 1;
        match place.zip(values) {
            _ if found > expected => {
                return fail(offset, format!("one entry too many; expected {expected}"));
            }
            Some((_, values)) if values.len() < *value_count.get_or_insert(values.len()) => {
                return fail(
                    offset,
                    format!(
                        "{} has no value, unlike the first entry; the file may be cut short",
                        quote(line)
                    ),
                );
            }
            Some((ends, values))
                if values.is_empty() || values.iter().any(|&value| value != 0.0) =>
            {
                builder.add(Edge::between(ends), None);
            }
            Some(_) => {}
            None => {
                let expected =
                    format!("expected an entry of a matrix with rows and columns 1 to {size}");
                return fail(offset, format!("{expected}, and found {}", quote(line)));
            }
        }
    }
    if found < expected {
        return fail(
            text.len(),
            format!("the file ends after {found} entries; expected {expected}"),
        );
    } else if is_symmetric {
        builder.graph.directed = Some(false);
        return builder.finish();
    }
    builder.finish_matrix()
}

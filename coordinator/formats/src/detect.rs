//! Detects the format of a text. The user's choice comes first, then the content, and then the
//! extension.

use crate::{Format, Graph, Hints, Parsed, lines, without_fences};
use crate::{dot, foreign, gexf, gml, graphml, json, matrix_market, pajek, table, xml};

impl Format {
    /// Detects the format from the start of the text. Returns `None` if the text has no format's
    /// signature, in which case it is a table or an unsupported format.
    pub fn marked(text: &str) -> Option<Self> {
        let text = &without_fences(text);
        match text.trim_start().as_bytes().first()? {
            b'<' if xml::root(text).as_deref() == Some("gexf") => Some(Self::Gexf),
            b'<' => Some(Self::GraphMl),
            b'{' | b'[' => Some(Self::Json),
            _ if matrix_market::begins(text) => Some(Self::MatrixMarket),
            _ if pajek::begins(text) => Some(Self::Pajek),
            _ if dot::begins(text) => Some(Self::Dot),
            _ => gml::begins(text).then_some(Self::Gml),
        }
    }
}

pub(crate) fn read(text: &str, hints: &Hints) -> Parsed<Graph> {
    if let Some(format) = hints.format {
        return read_as(format, text, hints);
    }
    let is_table = !hints.given().is_empty();
    if let Some(format) = Format::marked(text) {
        // Table rows such as `[0, 1]` start with the same character as JSON.
        let is_bracketed = |(_, line): (_, &str)| {
            let brackets = String::from_iter(line.matches(['[', ']', '{', '}', ':']));
            line.starts_with(['[', '{']) && ["[]", "{}"].contains(&&*brackets)
        };
        return read_as(format, text, hints).or_else(|error| match format {
            Format::Json if json::is_rows(text) => Err(foreign::marked(text).unwrap_or(error)),
            _ if hints.separators.is_some()
                || hints.skip_rows.is_some()
                || lines(text).all(is_bracketed) =>
            {
                table::read(text, hints)
            }
            // The first node of a table may be named `graph`.
            Format::Dot if Format::named(&hints.extension).is_some_and(Format::is_table) => {
                table::read(text, hints).or(Err(error))
            }
            _ => Err(foreign::marked(text).unwrap_or(error)),
        });
    }
    if let Some(error) = foreign::marked(text).filter(|_| !is_table) {
        return Err(error);
    }
    // A file with another format's extension is read as a table only if it can be nothing else.
    match Format::named(&hints.extension).filter(|format| !format.is_table()) {
        Some(format) => read_as(format, text, hints).or_else(|error| {
            let is_loose = matches!(format, Format::Pajek | Format::MatrixMarket);
            match read_table(text, hints) {
                table if is_table => table,
                _ if !is_loose && text.contains(['{', '[', '<']) => Err(error),
                Err(_) if !is_loose || text.contains(['*', '%']) => Err(error),
                table => table,
            }
        }),
        None => read_table(text, hints),
    }
}

fn read_as(format: Format, text: &str, hints: &Hints) -> Parsed<Graph> {
    let mut graph = match format {
        Format::Dot => dot::read(text),
        Format::Gexf => gexf::read(text),
        Format::Gml => gml::read(text),
        Format::GraphMl => graphml::read(text),
        Format::Json | Format::Cytoscape => json::read(text, hints),
        Format::MatrixMarket => matrix_market::read(text),
        Format::Pajek => pajek::read(text),
        // A table's rows may be written as JSON lists.
        _ if json::is_rows(text) => json::read(text, hints),
        _ => read_table(text, hints),
    }?;
    graph.format.get_or_insert(format);
    Ok(graph)
}

/// Reads a table, unless its structure is that of another format and no flag says how to read it.
fn read_table(text: &str, hints: &Hints) -> Parsed<Graph> {
    let is_open = match hints.format {
        Some(Format::Csv | Format::Tsv) => hints.given().len() == 1,
        _ => hints.given().is_empty(),
    };
    match foreign::unmarked(text, &hints.extension).filter(|_| is_open) {
        Some(error) => Err(error),
        None => table::read(text, hints),
    }
}

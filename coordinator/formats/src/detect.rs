//! Which format a text is in. The user decides, then the content, and then the extension.

use std::borrow::Cow;

use crate::{Format, Graph, Hints, Parsed};
use crate::{dot, foreign, gexf, gml, graphml, json, matrix_market, pajek, table, xml};

impl Format {
    /// `None` if nothing marks it. It is then a table, or no format that is read.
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
    if let Some(format) = Format::marked(text) {
        return read_as(format, text, hints)
            .map_err(|error| foreign::marked(text).unwrap_or(error));
    }
    if let Some(error) = foreign::marked(text).filter(|_| hints.columns.is_none()) {
        return Err(error);
    }
    // A file that is named as another format is a table only if it can be nothing else.
    match Format::named(&hints.extension).filter(|format| !format.is_table()) {
        Some(format) => read_as(format, text, hints).or_else(|error| {
            let is_loose = matches!(format, Format::Pajek | Format::MatrixMarket);
            match table::read(text, hints) {
                _ if !is_loose && text.contains(['{', '[', '<']) => Err(error),
                Err(_) if !is_loose || text.contains(['*', '%']) => Err(error),
                table => table,
            }
        }),
        None => table::read(text, hints),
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
        // Rows may be lists in JSON.
        _ if json::is_rows(text) => json::read(text, hints),
        _ => table::read(text, hints),
    }?;
    graph.format.get_or_insert(format);
    Ok(graph)
}

/// Blanks the fences of a code block that was copied whole.
pub(crate) fn without_fences(text: &str) -> Cow<'_, str> {
    if !text.trim_start().starts_with("```") {
        return text.into();
    }
    text.split_inclusive('\n')
        .map(|line| if line.starts_with("```") { "\n" } else { line })
        .collect()
}

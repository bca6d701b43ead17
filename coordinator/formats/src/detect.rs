//! Which format a text is in. The content decides, and the extension only where that leaves doubt.

use std::borrow::Cow;

use crate::{dot, gml};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Dot,
    Gml,
    GraphMl,
    Json,
    /// An edge list, CSV or TSV.
    Table,
}

impl Format {
    /// `None` if nothing marks it. It is then a table, or none of these.
    pub fn marked(text: &str) -> Option<Self> {
        let text = &without_fences(text);
        match text.trim_start().as_bytes().first()? {
            b'<' => Some(Self::GraphMl),
            b'{' | b'[' => Some(Self::Json),
            _ if dot::begins(text) => Some(Self::Dot),
            _ => gml::begins(text).then_some(Self::Gml),
        }
    }

    pub fn hinted(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "dot" | "gv" => Some(Self::Dot),
            "gml" => Some(Self::Gml),
            "graphml" | "xml" => Some(Self::GraphMl),
            "json" => Some(Self::Json),
            _ => None,
        }
    }

    /// Almost any text reads as a table, so a file that is named as another format must look like one.
    pub fn of(text: &str, extension: &str) -> Self {
        let is_plain = || !text.contains(['{', '[', '<']) && crate::read(text, Self::Table).is_ok();
        Self::marked(text)
            .or_else(|| Self::hinted(extension).filter(|_| !is_plain()))
            .unwrap_or(Self::Table)
    }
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

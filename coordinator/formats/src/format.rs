//! The formats that are read, and what a user can say of a file besides its text.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    AdjacencyList,
    /// Any table whose separator is a comma, a semicolon or a bar.
    Csv,
    Cytoscape,
    Dot,
    /// A table in which each row is a link, with any separator.
    EdgeList,
    Gexf,
    Gml,
    GraphMl,
    Json,
    Matrix,
    MatrixMarket,
    Pajek,
    Sif,
    /// Any table whose separator is a tab.
    Tsv,
}

impl Format {
    pub const NAMED: &[(&str, Self)] = &[
        ("adjlist", Self::AdjacencyList),
        ("csv", Self::Csv),
        ("cytoscape", Self::Cytoscape),
        ("dot", Self::Dot),
        ("edgelist", Self::EdgeList),
        ("gexf", Self::Gexf),
        ("gml", Self::Gml),
        ("graphml", Self::GraphMl),
        ("json", Self::Json),
        ("matrix", Self::Matrix),
        ("matrix-market", Self::MatrixMarket),
        ("pajek", Self::Pajek),
        ("sif", Self::Sif),
        ("tsv", Self::Tsv),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name)
    }

    /// The format of this name or extension.
    pub fn named(word: &str) -> Option<Self> {
        let word = word.trim().to_ascii_lowercase().replace(['_', ' '], "-");
        Some(match word.as_str() {
            "adjacency-list" => Self::AdjacencyList,
            "adjacency-matrix" => Self::Matrix,
            "cyjs" => Self::Cytoscape,
            "edge-list" | "edges" | "el" | "ncol" => Self::EdgeList,
            "gv" => Self::Dot,
            "mtx" | "mm" => Self::MatrixMarket,
            "net" | "paj" => Self::Pajek,
            "xml" => Self::GraphMl,
            _ => Self::NAMED.iter().find(|(name, _)| *name == word)?.1,
        })
    }

    pub(crate) fn is_table(self) -> bool {
        use Format::*;
        matches!(self, AdjacencyList | Csv | EdgeList | Matrix | Sif | Tsv)
    }
}

/// The two columns of a table that hold the ends of its links.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Columns {
    /// From 0.
    Places([usize; 2]),
    Names([String; 2]),
}

impl Columns {
    /// From `A,B`: two different names, or numbers from 1.
    pub fn parse(text: &str) -> Option<Self> {
        let (from, to) = text.split_once(',')?;
        let names = [from.trim(), to.trim()];
        match names.map(|name| name.parse::<u16>().ok()?.checked_sub(1).map(usize::from)) {
            [Some(from), Some(to)] => (from != to).then_some(Self::Places([from, to])),
            _ if names[0] == names[1] || names.contains(&"") || to.contains(',') => None,
            _ => Some(Self::Names(names.map(String::from))),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hints {
    /// The user's word, which settles any doubt.
    pub format: Option<Format>,
    pub columns: Option<Columns>,
    /// In small letters. It is only evidence.
    pub extension: String,
    /// Whether two readings differ if only the directions of their links do.
    pub directed: bool,
}

impl Hints {
    /// Whether the user names this format, or else the extension does.
    pub(crate) fn suggest(&self, format: Format) -> bool {
        self.format.or_else(|| Format::named(&self.extension)) == Some(format)
    }
}

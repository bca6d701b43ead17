//! The formats that are read.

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
    /// A table in which each row is a chain of links.
    Paths,
    Sif,
    /// Any table whose separator is a tab.
    Tsv,
    /// An adjacency list with a weight after each neighbour.
    WeightedAdjacencyList,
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
        ("paths", Self::Paths),
        ("sif", Self::Sif),
        ("tsv", Self::Tsv),
        ("weighted-adjlist", Self::WeightedAdjacencyList),
    ];

    /// The ways in which the rows of a table can hold a network.
    pub(crate) const LAYOUTS: [Self; 6] = {
        use Format::*;
        [EdgeList, Matrix, AdjacencyList, WeightedAdjacencyList, Sif, Paths]
    };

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
        Self::LAYOUTS.contains(&self) || matches!(self, Self::Csv | Self::Tsv)
    }
}

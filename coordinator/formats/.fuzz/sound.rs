//! What every target checks, besides that nothing panics or takes long.
#![allow(dead_code)]

use qle_formats::{Edge, Format, Graph, Hints, MAX_PARTIES};

pub fn read_as(text: &str, format: Format) {
    read(text, &Hints { format: Some(format), ..Hints::default() });
}

pub fn read(text: &str, hints: &Hints) {
    if let Ok(Graph { nodes, edges, .. }) = qle_formats::read(text, hints) {
        assert!((1..=MAX_PARTIES).contains(&nodes.len()));
        assert!(edges.iter().all(|&Edge { ends: [a, b], .. }| a != b && a.max(b) < nodes.len()));
    }
}

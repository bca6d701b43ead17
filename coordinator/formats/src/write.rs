//! Writes a graph as DOT or GraphML that reads back unchanged. Ids must be plain words or numbers.

use html_escape::encode_text;

use crate::{Edge, Graph, Node};

pub fn to_dot(graph: &Graph) -> String {
    let (kind, arrow) =
        if graph.directed == Some(true) { ("digraph", "->") } else { ("graph", "--") };
    let node = |Node { id, label, position, place }: &Node| {
        let escaped =
            |label: &String| label.replace('&', "&amp;").replace('\\', "\\\\").replace('"', "\\\"");
        let label = label.iter().map(|label| format!("label=\"{}\"", escaped(label)));
        let attributes: Vec<_> = label
            .chain(position.map(|[x, y]| format!("pos=\"{x},{y}\"")))
            .chain(place.map(|[lon, lat]| format!("longitude=\"{lon}\", latitude=\"{lat}\"")))
            .collect();
        format!("  {id} [{}];\n", attributes.join(", ")).replace(" [];", ";")
    };
    let edge = |Edge { ends, ports, km }: &Edge| {
        let [from, to] = ends.map(|end| &graph.nodes[end].id);
        let ports = ports.map(|[from, to]| format!("from_port={from}, to_port={to}"));
        let attributes = Vec::from_iter(ports.into_iter().chain(km.map(|km| format!("km={km}"))));
        format!("  {from} {arrow} {to} [{}];\n", attributes.join(", ")).replace(" [];", ";")
    };
    let body: String = graph.nodes.iter().map(node).chain(graph.edges.iter().map(edge)).collect();
    format!("{kind} {{\n{body}}}\n")
}

pub fn to_graphml(graph: &Graph) -> String {
    let data = |key, value: &dyn ToString| {
        format!("<data key=\"{key}\">{}</data>", encode_text(&value.to_string()))
    };
    let node = |Node { id, label, position, place }: &Node| {
        let label: String = label.iter().map(|label| data("label", label)).collect();
        let position = position.map_or(String::new(), |[x, y]| data("x", &x) + &data("y", &y));
        let place = place
            .map_or(String::new(), |[lon, lat]| data("longitude", &lon) + &data("latitude", &lat));
        format!("    <node id=\"{id}\">{label}{position}{place}</node>\n")
    };
    let edge = |Edge { ends, ports, km }: &Edge| {
        let [from, to] = ends.map(|end| &graph.nodes[end].id);
        let ports = ports
            .map_or(String::new(), |[from, to]| data("from_port", &from) + &data("to_port", &to));
        let km = km.map_or(String::new(), |km| data("km", &km));
        format!("    <edge source=\"{from}\" target=\"{to}\">{ports}{km}</edge>\n")
    };
    let key = |(name, owner, kind)| {
        format!(
            "  <key id=\"{name}\" for=\"{owner}\" attr.name=\"{name}\" attr.type=\"{kind}\"/>\n"
        )
    };
    let keys = [
        ("label", "node", "string"),
        ("x", "node", "double"),
        ("y", "node", "double"),
        ("longitude", "node", "double"),
        ("latitude", "node", "double"),
        ("from_port", "edge", "int"),
        ("to_port", "edge", "int"),
        ("km", "edge", "double"),
    ]
    .map(key)
    .concat();
    let direction = if graph.directed == Some(true) { "directed" } else { "undirected" };
    let body: String = graph.nodes.iter().map(node).chain(graph.edges.iter().map(edge)).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
{keys}  <graph edgedefault="{direction}">
{body}  </graph>
</graphml>
"#
    )
}

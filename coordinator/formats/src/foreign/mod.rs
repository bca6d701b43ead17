//! Formats that are recognized but not supported. The error for each one names the format and
//! suggests a way to convert it.

mod rows;

pub(crate) use self::rows::unmarked;
use crate::{Error, ParseError, lines, without_fences, xml};

/// A format's name, and advice on how to convert it.
struct Foreign(&'static str, &'static str);

impl Foreign {
    fn at(&self, offset: usize) -> ParseError {
        ParseError::new(offset, format!("this is {}, which qle does not read", self.0))
            .advise(self.1)
    }
}

const FROM_GEPHI: &str = "opening it in Gephi, and exporting it as GEXF";
const FROM_CYTOSCAPE: &str = "opening it in Cytoscape, and exporting it as GraphML";
const FROM_PYTHON: &str = "saving the graph with networkx.write_graphml";
const FROM_PANDAS: &str = "saving the table as CSV, as with pandas' to_csv";
const SNDLIB: &str = "the same network in GML from TopoHub, or a line `A B` for each of its links";

/// Returns an error if the bytes are in a known compressed or binary format.
pub fn binary(bytes: &[u8]) -> Option<Error> {
    const AS_CSV: &str = "saving the sheet of links as CSV";
    let holds = |name: &[u8]| bytes.windows(name.len()).any(|window| window == name);
    let foreign = match bytes {
        [0x1f, 0x8b, ..] => Foreign("a gzip file", "unpacking it with gunzip"),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            Foreign("a bzip2 file", "unpacking it with bunzip2")
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Foreign("an xz file", "unpacking it with unxz"),
        [b'P', b'K', 3, 4, ..] if holds(b"xl/") => Foreign("an Excel workbook (xlsx)", AS_CSV),
        [b'P', b'K', 3, 4, ..] if holds(b"opendocument") => Foreign("an OpenDocument file", AS_CSV),
        [b'P', b'K', 3, 4, ..] => Foreign(
            "a zip archive, such as an xlsx workbook",
            "unpacking it, or saving the network from its program as CSV or GraphML",
        ),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Foreign("an Office file, such as xls", AS_CSV),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Foreign("NumPy's npy", "numpy.savetxt"),
        [0x80, 2..=5, ..] => Foreign("a Python pickle", FROM_PYTHON),
        _ => return None,
    };
    Some(foreign.at(0).located(""))
}

/// Returns an error if the text has the signature of an unsupported format.
pub fn text(text: &str) -> Option<Error> {
    let text = &without_fences(text);
    marked(text).map(|error| error.located(text))
}

pub(crate) fn marked(text: &str) -> Option<ParseError> {
    match text.trim_start().as_bytes().first()? {
        b'<' => by_root(text).map(|foreign| foreign.at(0)),
        b'{' | b'[' => by_json_keys(text).map(|foreign| foreign.at(0)),
        _ => by_first_line(text).or_else(|| by_yaml_keys(text).map(|foreign| foreign.at(0))),
    }
}

fn by_root(text: &str) -> Option<Foreign> {
    Some(match xml::root(text)?.as_str() {
        "mxfile" | "mxgraphmodel" => draw_io(),
        "svg" if text.contains("mxfile") => draw_io(),
        "svg" => Foreign("a picture in SVG", "saving the network from its program as GraphML"),
        "network" if text.contains("sndlib") || text.contains("<networkStructure") => {
            Foreign("SNDlib's XML", SNDLIB)
        }
        "graph" if text.contains("XGMML") => Foreign("XGMML", FROM_CYTOSCAPE),
        "html" | "table" => {
            Foreign("HTML", "the raw file, if this is a page that shows one, or the table as CSV")
        }
        _ => return None,
    })
}

fn draw_io() -> Foreign {
    Foreign(
        "a draw.io diagram",
        "a line `A B` with the source and target of each edge, which Extras > Edit Diagram shows",
    )
}

fn by_json_keys(text: &str) -> Option<Foreign> {
    let has = |key: &str| text.contains(&format!("\"{key}\""));
    if has("numberVerification") || has("CXVersion") {
        Some(Foreign("Cytoscape's CX", FROM_CYTOSCAPE))
    } else {
        (has("data") && (has("columns") || has("schema")) && !has("nodes"))
            .then_some(Foreign("a table in pandas' JSON", FROM_PANDAS))
    }
}

fn by_yaml_keys(text: &str) -> Option<Foreign> {
    let has = |key: &str| {
        let begins = |line: &str| line.trim_start_matches(['-', ' ', '{']).starts_with(key);
        lines(text).take(10_000).any(|(_, line)| begins(line))
    };
    if has("topology:") && (has("endpoints:") || has("kinds:") || (has("name:") && has("nodes:"))) {
        Some(Foreign(
            "a containerlab topology",
            "`containerlab graph --dot`, or a scenario with a link `[a, b]` for each pair of endpoints",
        ))
    } else if has("stacks:") || has("stack1:") || has("processing_nodes:") {
        Some(Foreign(
            "a SquidASM configuration",
            "a scenario whose `topology` has `[stack1, stack2]` for each of its links",
        ))
    } else {
        (has("nodes:") && (has("node_name1:") || has("gate_fidelity:"))).then_some(Foreign(
            "a NetQASM configuration",
            "a scenario whose `topology` has `[node_name1, node_name2]` for each of its links",
        ))
    }
}

fn by_first_line(text: &str) -> Option<ParseError> {
    // Skip comments and Mermaid's front matter. A comment in DIMACS starts with `c`.
    let is_remark =
        |line: &str| line.starts_with(['#', '%']) || line.split_whitespace().next() == Some("c");
    let front_matter =
        text.trim_start().strip_prefix("---").and_then(|rest| rest.split_once("\n---"));
    let start = front_matter.map_or(0, |(_, rest)| text.len() - rest.len());
    let (offset, line) = lines(&text[start..]).find(|(_, line)| !is_remark(line))?;
    let small = line.chars().take(200).collect::<String>().to_lowercase();
    let words: Vec<_> = small.split([' ', '\t', ';']).filter(|word| !word.is_empty()).collect();
    let is_count = |word: &str| word.parse::<u64>().is_ok();
    let has_arrows = || ["--", "==", "-.-"].iter().any(|arrow| text.contains(arrow));
    let foreign = match words[..] {
        ["?sndlib", ..] | ["nodes" | "meta", "("] => Foreign("SNDlib's native format", SNDLIB),
        ["topology:", "(", ..] => Foreign(
            "a BRITE topology",
            "a line `A B` with the second and third numbers of each line below `Edges:`",
        ),
        ["p", kind, nodes, links] if !is_count(kind) && is_count(nodes) && is_count(links) => {
            Foreign(
                "DIMACS",
                "a line `A B` with the first two numbers of each line that begins with `e` or `a`",
            )
        }
        ["graph" | "flowchart", "td" | "tb" | "bt" | "lr" | "rl", ..] | ["flowchart"]
            if has_arrows() && !line.contains('{') =>
        {
            Foreign(
                "a Mermaid diagram",
                "DOT: a line `A -- B` for each link, between `graph {` and `}`",
            )
        }
        [id, place, ..]
            if id.parse::<i64>().is_ok()
                && (place.starts_with('@') && small.contains("->")
                    || place.starts_with('=') && id.starts_with('-')) =>
        {
            Foreign(
                "a Rocketfuel map (cch)",
                "the `weights` or `latencies` file of the same network, which is read",
            )
        }
        ["nodedef>" | "nodedef>name", ..] => Foreign("GDF", FROM_GEPHI),
        ["dl"] => Foreign("UCINET's DL", FROM_GEPHI),
        ["dl", size, ..] if *size == *"n" || size.starts_with("n=") => {
            Foreign("UCINET's DL", FROM_GEPHI)
        }
        ["*node" | "*tie", "data" | "properties"] => Foreign("Netdraw's VNA", FROM_GEPHI),
        ["(tlp", ..] => Foreign("Tulip's TLP", FROM_GEPHI),
        ["leda.graph"] => Foreign("LEDA", "networkx.read_leda, and then networkx.write_graphml"),
        [word] if word.starts_with(">>graph6<<") || word.starts_with(">>sparse6<<") => Foreign(
            "graph6 or sparse6",
            "networkx.read_graph6 or read_sparse6, and then write_graphml",
        ),
        ["igraph", _, _, ..] if small.contains(" --") => {
            Foreign("igraph's summary of a graph", "its write_graphml")
        }
        ["╙──" | "╟──" | "+--", ..] => {
            Foreign("NetworkX's drawing in text", FROM_PYTHON)
        }
        _ if ["\\begin{", "\\documentclass"].iter().any(|word| line.starts_with(word)) => {
            Foreign("LaTeX", "saving the network from its program as GraphML or CSV")
        }
        _ => return None,
    };
    Some(foreign.at(start + offset))
}

//! Reads one run from a stored trace.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use qle_report::trace::FORMAT;
use qle_scenario::fault::recover_data;
use qle_scenario::topology::MAX_PARTIES;
use qle_scenario::{InputError, Topology};
use qle_text::Json;
use serde::Deserialize;
use serde_json::Value;

/// The most that is read of one run. A browser can still open a page of this size.
const MAX_BYTES: usize = 128 << 20;

pub struct Recording {
    /// Each line as JSON, beginning with the header.
    pub(crate) lines: Vec<String>,
    /// A notice of what is missing. The page shows it too.
    pub notice: Option<String>,
    /// How many runs the trace has.
    pub runs: usize,
}

#[derive(Deserialize)]
struct Header {
    parties: usize,
    links: Vec<Ends>,
    #[serde(default)]
    directed: bool,
    #[serde(default)]
    labels: Vec<String>,
}

#[derive(Deserialize)]
struct Ends {
    from: usize,
    to: usize,
}

/// Reads run number `wanted`, counted from 1. A trace has several runs if more were started from the
/// dashboard.
pub fn read_trace(path: &Path, wanted: usize) -> Result<Recording, InputError> {
    read(path, wanted).map_err(|error| error.at(path.display()))
}

fn read(path: &Path, wanted: usize) -> Result<Recording, InputError> {
    let unreadable = |error| InputError::new(format!("cannot read it: {error}"));
    let mut reader = BufReader::new(File::open(path).map_err(unreadable)?);
    let (mut lines, mut bytes, mut runs, mut concluded) = (Vec::new(), 0, 0, false);
    let mut notice = None;
    let mut topology = None;
    for number in 1.. {
        let mut text = Vec::new();
        if reader
            .by_ref()
            .take(MAX_BYTES as u64)
            .read_until(b'\n', &mut text)
            .map_err(unreadable)?
            == 0
        {
            break;
        }
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text).trim_ascii();
        let (line, exact) = match parse(text) {
            Some((line, exact))
                if line["type"] == "run" || (runs > 0 && line["type"].is_string()) =>
            {
                (line, exact)
            }
            _ if text.is_empty() => continue,
            _ => {
                notice = notice.or((!concluded).then(|| format!("The trace is cut short or damaged at line {number}. This is the run up to there.")));
                break;
            }
        };
        runs += usize::from(line["type"] == "run");
        if runs != wanted {
            continue;
        } else if line["type"] == "run" {
            topology = Some(read_header(&line)?);
        }
        concluded |= line["type"] == "verdict";
        bytes += text.len();
        if bytes <= MAX_BYTES {
            let migrated = topology.as_ref().and_then(|topology| with_fault_data(line, topology));
            lines.push(migrated.unwrap_or_else(|| exact.to_owned()));
        } else {
            notice = Some("The trace is cut short here: only its first 128 MiB are read.".into());
        }
    }
    if runs == 0 {
        return Err(
            InputError::new("this is not a trace").advise("a file that qle run --trace wrote")
        );
    } else if lines.is_empty() {
        return Err(InputError::new(format!("it has no run {wanted}"))
            .advise(format!("--run with 1 to {runs}")));
    }
    let notice = notice
        .or((!concluded).then(|| "The trace is cut short: it ends before the verdict.".into()));
    Ok(Recording { lines, notice, runs })
}

/// A line's value, and its text, in which large integers have all their digits.
fn parse(text: &[u8]) -> Option<(Value, &str)> {
    let text = str::from_utf8(text).ok()?;
    let line =
        serde_json::from_str(text).or_else(|_| text.parse().map(|json: Json| json.rounded()));
    Some((line.ok()?, text))
}

/// Checks the first line of a run, and returns its network.
fn read_header(line: &Value) -> Result<Topology, InputError> {
    if line["format"] != FORMAT {
        return Err(InputError::new(format!(
            "this qle reads traces of format {FORMAT}, and this is another"
        ))
        .advise("a newer qle"));
    }
    let fits = |Header { parties, links, labels, .. }: &Header| {
        (1..=MAX_PARTIES).contains(parties)
            && [0, *parties].contains(&labels.len())
            && links.iter().all(|link| link.from.max(link.to) < *parties)
    };
    let header = Header::deserialize(line).ok().filter(fits);
    let Header { parties, links, directed, labels } =
        header.ok_or_else(|| InputError::new("its first line describes no network"))?;
    Ok(Topology::from_pairs(
        parties,
        directed,
        links.iter().map(|link| (link.from, link.to)),
        labels,
    ))
}

/// Adds `fault_data` to a line of a stored trace that has its faults only as text. Returns `None`
/// for any other line.
fn with_fault_data(mut line: Value, topology: &Topology) -> Option<String> {
    let data = |id, text: &Value| recover_data(id, text.as_str()?, topology);
    line["fault_data"] = match line["type"].as_str()? {
        _ if line.get("fault_data").is_some() => return None,
        "run" => {
            (0..).zip(line["faults"].as_array()?).filter_map(|(id, text)| data(id, text)).collect()
        }
        "action" => data(line["id"].as_u64()?.try_into().ok()?, &line["fault"])?,
        _ => return None,
    };
    Some(line.to_string())
}

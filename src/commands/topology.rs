//! `qle topology`

use std::path::PathBuf;

use qle_scenario::{Facts, Settings, Source};

use crate::exit::{self, Exit, Failure};
use crate::key_flags::KeyFlags;
use crate::output_file::OutputFile;
use crate::output_kind::OutputKind;
use crate::overwrites::Overwrites;
use crate::{scenario_args, summary};

#[derive(clap::Args)]
pub struct Args {
    /// A shape such as ring:6, or a file
    #[arg(value_name = "SHAPE_OR_FILE")]
    network: String,

    #[command(flatten)]
    keys: KeyFlags<true>,

    /// Fix a random network and shuffled ports [default: drawn, and printed]
    #[arg(long, value_name = "S")]
    seed: Option<String>,

    /// Also write the network: as a scenario (.yaml), DOT (.dot, .gv) or GraphML (.graphml)
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    overwrites: Overwrites,

    /// Print the description as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Description {
    #[serde(flatten)]
    facts: Facts,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    read: Option<Source>,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let mut settings = Settings::for_network(&args.network)?;
    args.keys.apply(&mut settings)?;
    if let Some(seed) = &args.seed {
        settings.set("seed", seed)?;
    }
    let topology = settings.topology()?;
    scenario_args::remark_notes(topology.notes());
    scenario_args::remark_warnings(topology.warnings());
    if let Some(path) = &args.out {
        args.overwrites.check(settings.input_files(), [(OutputKind::Network, Some(&**path))])?;
        let text = topology.to_file_text(path)?;
        OutputFile::open(path)?.write(Ok(text.into()))?;
    }
    let description = Description {
        facts: topology.facts(),
        seed: settings.network_seed(),
        read: topology.source().cloned(),
    };
    if args.json {
        exit::print_json(&description)?;
    } else {
        exit::print(&in_words(&description))?;
    }
    Ok(Exit::Success)
}

fn in_words(Description { facts, seed, read }: &Description) -> String {
    let classical = if !facts.connected {
        "no election of any kind is possible: some parties cannot reach others".into()
    } else if facts.deterministic_election {
        "a deterministic election is possible with these ports: all views differ".into()
    } else {
        let alike = facts.parties / facts.view_classes;
        format!(
            "no deterministic election is possible with these ports: {alike} parties share each view"
        )
    };
    let arrow = if facts.directed { " -> " } else { " -- " };
    let [format, columns, first_link] = read.as_ref().map_or_else(Default::default, |read| {
        let joined = |pair: &Option<[String; 2]>, sign| {
            pair.as_ref().map(|pair| pair.join(sign)).unwrap_or_default()
        };
        [read.format.into(), joined(&read.columns, ", "), joined(&read.first_link, arrow)]
    });
    summary::table(&[
        ("format", format),
        ("columns", columns),
        ("first link", first_link),
        ("parties", facts.parties.to_string()),
        (
            "links",
            format!("{}, {}", facts.links, if facts.directed { "directed" } else { "two-way" }),
        ),
        (
            "connected",
            if facts.connected {
                "yes".into()
            } else {
                format!(
                    "no: {} components, the largest of {}",
                    facts.components.len(),
                    summary::count(facts.components[0] as u64, "party")
                )
            },
        ),
        ("diameter", facts.diameter.map(|diameter| diameter.to_string()).unwrap_or_default()),
        ("view classes", facts.view_classes.to_string()),
        ("classical", classical),
        ("seed", seed.map(|seed| seed.to_string()).unwrap_or_default()),
    ])
}

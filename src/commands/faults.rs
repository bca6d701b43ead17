//! `qle faults`: prints the table from which faults are parsed.

use qle_proto::fault::{COMMON_KEYS, Description, FAULTS, Key, LINK_KEYS};
use qle_scenario::fault::parse_kind;

use crate::colour;
use crate::exit::{self, Exit, Failure};

#[derive(clap::Args)]
pub struct Args {
    /// Show only this kind of fault, with every key that it takes
    kind: Option<String>,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let text = match &args.kind {
        Some(name) => {
            let description = parse_kind(name)?.description();
            entry(description, description.keys())
        }
        None => listing(),
    };
    exit::print(&text)?;
    Ok(Exit::Success)
}

fn listing() -> String {
    let mut text = String::from(
        "Write a fault as --fault KIND:KEY=VALUE,KEY=VALUE\n\
         Give a party by its seat or its name. seat:1 and name:1 say which.\n\n",
    );
    let mut at_a_party = Vec::new();
    for description in FAULTS {
        text += &entry(description, description.own_keys);
        text += "\n";
        if description.is_local() {
            at_a_party.push(description.name);
        }
    }
    let on_links = format!("Every fault except {} also takes:", at_a_party.join(", "));
    text += &format!("{}\n{}\n", colour::heading(&on_links), key_lines(LINK_KEYS));
    text + &format!("{}\n{}", colour::heading("Every fault also takes:"), key_lines(COMMON_KEYS))
}

fn entry<'a>(description: &Description, keys: impl IntoIterator<Item = &'a Key>) -> String {
    let Description { name, summary, example, .. } = description;
    let name = colour::heading(name);
    format!("{name}: {summary}\n{}  example: qle run {example}\n", key_lines(keys))
}

fn key_lines<'a>(keys: impl IntoIterator<Item = &'a Key>) -> String {
    let line =
        |key: &Key| format!("  {:17}{}\n", format!("{}={}", key.name, key.value), key.meaning);
    keys.into_iter().map(line).collect()
}

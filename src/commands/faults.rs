//! `qle faults`: prints the table from which faults are parsed.

use qle_proto::wire::FaultKind;
use qle_scenario::fault::kinds::{COMMON_KEYS, Description, Key, LINK_KEYS};
use qle_scenario::input::choice;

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
            let kind = choice("fault", &name.replace('_', "-"), FaultKind::NAMED)?;
            entry(kind, Description::of(kind).keys())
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
    for &(name, kind) in FaultKind::NAMED {
        let description = Description::of(kind);
        text += &entry(kind, description.own_keys);
        text += "\n";
        if description.link_keys().is_empty() {
            at_a_party.push(name);
        }
    }
    let on_links = format!("Every fault except {} also takes:", at_a_party.join(", "));
    text += &format!("{}\n{}\n", colour::heading(&on_links), key_lines(LINK_KEYS));
    text + &format!("{}\n{}", colour::heading("Every fault also takes:"), key_lines(COMMON_KEYS))
}

fn entry<'a>(kind: FaultKind, keys: impl IntoIterator<Item = &'a Key>) -> String {
    let Description { summary, example, .. } = Description::of(kind);
    let name = colour::heading(kind.name());
    format!("{name}: {summary}\n{}  example: qle run {example}\n", key_lines(keys))
}

fn key_lines<'a>(keys: impl IntoIterator<Item = &'a Key>) -> String {
    let line =
        |key: &Key| format!("  {:17}{}\n", format!("{}={}", key.name, key.value), key.meaning);
    keys.into_iter().map(line).collect()
}

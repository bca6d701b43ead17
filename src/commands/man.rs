//! `qle man`: prints or writes the manual pages.

use std::io;
use std::path::{Path, PathBuf};

use clap::Command;
use clap_mangen::Man;
use qle_scenario::InputError;

use crate::exit::{self, Exit, Failure};

#[derive(clap::Args)]
pub struct Args {
    /// The command whose page to print, such as run [default: qle itself]
    #[arg(value_name = "COMMAND")]
    words: Vec<String>,

    /// Write every page into this folder, which is made if need be
    #[arg(long, value_name = "DIR", conflicts_with = "words")]
    out: Option<PathBuf>,
}

/// Prints or writes pages for `root`, which is the whole command line.
pub fn main(args: &Args, root: Command) -> Result<Exit, Failure> {
    let mut root = root.disable_help_subcommand(true);
    root.build();
    if let Some(folder) = &args.out {
        let unwritable =
            |error| InputError::new(format!("cannot write to {}: {error}", folder.display()));
        let pages = write_pages(&root, folder).map_err(unwritable)?;
        exit::print(&format!("wrote {pages} pages to {}", folder.display()))?;
        return Ok(Exit::Success);
    }
    let mut command = &root;
    for word in &args.words {
        let unknown =
            || InputError::unknown("command", word, visible(command).map(Command::get_name));
        command = visible(command).find(|inner| inner.get_name() == word).ok_or_else(unknown)?;
    }
    let mut text = Vec::new();
    page(command).render(&mut text).map_err(Failure::cannot_continue)?;
    exit::print(&String::from_utf8_lossy(&text))?;
    Ok(Exit::Success)
}

/// Writes the pages of a command and of its subcommands, and returns their number.
fn write_pages(command: &Command, folder: &Path) -> io::Result<usize> {
    std::fs::create_dir_all(folder)?;
    page(command).generate_to(folder)?;
    visible(command).try_fold(1, |pages, inner| Ok(pages + write_pages(inner, folder)?))
}

fn visible(command: &Command) -> impl Iterator<Item = &Command> {
    command.get_subcommands().filter(|inner| !inner.is_hide_set())
}

fn page(command: &Command) -> Man {
    // clap_mangen would leave out or shorten what `-h` hides.
    let whole = command.clone().mut_args(|flag| flag.hide_short_help(false));
    Man::new(whole).source(concat!("qle ", env!("CARGO_PKG_VERSION"))).manual("qle manual")
}

//! `qle new-program`

use std::path::PathBuf;

use crate::exit::{self, Exit, Failure};
use crate::helper_file;
use crate::output_file::write_new;

const STARTER: &str = include_str!("../../examples/programs/starter.py");

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the two files. It is made if need be, and no file in it is replaced
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub fn main(Args { folder }: &Args) -> Result<Exit, Failure> {
    write_new(folder, "qle.py", helper_file::text())?;
    write_new(folder, "protocol.py", STARTER)?;
    exit::print(&format!(
        "In {}, edit protocol.py and try:\n  qle run ring:3 --program protocol.py",
        folder.display()
    ))?;
    Ok(Exit::Success)
}

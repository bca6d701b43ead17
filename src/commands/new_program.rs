//! `qle new-program`

use std::path::PathBuf;

use qle_scenario::InputError;

use crate::exit::{self, Exit, Failure};
use crate::helper_file;

const STARTER: &str = include_str!("../../examples/programs/starter.py");

const PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the two files. It is made if need be, and no file in it is replaced
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub fn main(Args { folder }: &Args) -> Result<Exit, Failure> {
    let unwritable =
        |error| InputError::new(format!("cannot write to {}: {error}", folder.display()));
    std::fs::create_dir_all(folder).map_err(unwritable)?;
    for (name, text) in [("qle.py", helper_file::text().as_str()), ("protocol.py", STARTER)] {
        let path = folder.join(name);
        if path.exists() {
            exit::remark(&format!("note: {} exists, and is left as it is", path.display()));
        } else {
            std::fs::write(path, text).map_err(unwritable)?;
        }
    }
    exit::print(&format!(
        "In {}, edit protocol.py and try:\n  qle run ring:3 --program \"{PYTHON} protocol.py\"",
        folder.display()
    ))?;
    Ok(Exit::Success)
}

//! `qle replay`

use std::path::PathBuf;

use qle_dashboard::Replay;
use qle_scenario::InputError;

use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::overwrites;

#[derive(clap::Args)]
pub struct Args {
    /// A file that --trace wrote
    trace: PathBuf,

    /// The page to write. It opens in a browser, with no server
    #[arg(long, value_name = "FILE.html")]
    out: PathBuf,

    /// Which run, if the dashboard started several
    #[arg(long, value_name = "N", default_value_t = 1)]
    run: usize,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let Replay { html, notice, runs } = qle_dashboard::replay(&args.trace, args.run)?;
    if overwrites::are_same(&args.out, &args.trace) {
        let error = InputError::new("--out names the trace itself");
        return Err(error.advise("another name, ending in .html").into());
    }
    overwrites::check([], [("--out", Some(&*args.out))])?;
    OutputFile::open(&args.out)?.write(Ok(html.into()))?;
    notice.into_iter().for_each(|notice| exit::remark(&format!("warning: {notice}")));
    if runs > 1 {
        exit::remark(&format!(
            "note: this is run {} of the {runs} in the trace; --run picks another",
            args.run
        ));
    }
    Ok(Exit::Success)
}

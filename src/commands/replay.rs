//! `qle replay`

use std::path::PathBuf;

use qle_dashboard::Replay;

use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::OutputKind;
use crate::overwrites::Overwrites;

#[derive(clap::Args)]
pub struct Args {
    /// A file that --trace wrote
    trace: PathBuf,

    /// The page to write. It opens in a browser, with no server
    #[arg(long, value_name = "FILE.html")]
    out: PathBuf,

    #[command(flatten)]
    overwrites: Overwrites,

    /// Which run, if the dashboard started several
    #[arg(long, value_name = "N", default_value_t = 1)]
    run: usize,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let Replay { html, notice, runs } = qle_dashboard::replay(&args.trace, args.run)?;
    args.overwrites.check([args.trace.clone()], [(OutputKind::Replay, Some(&*args.out))])?;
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

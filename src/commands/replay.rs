//! `qle replay`

use std::path::PathBuf;

use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::OutputKind;
use crate::overwrites::Overwrites;

#[derive(clap::Args)]
pub struct Args {
    /// A file that --trace wrote
    trace: PathBuf,

    /// The page to write. It opens in a browser, with no server
    #[arg(long, value_name = "FILE.html", required_unless_present = "chart")]
    out: Option<PathBuf>,
    /// The sequence chart to write, as a figure
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,

    #[command(flatten)]
    overwrites: Overwrites,

    /// Which run, if the dashboard started several
    #[arg(long, value_name = "N", default_value_t = 1)]
    run: usize,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let recording = qle_dashboard::read_trace(&args.trace, args.run)?;
    let (out, chart) = (args.out.as_deref(), args.chart.as_deref());
    args.overwrites
        .check([args.trace.clone()], [(OutputKind::Replay, out), (OutputKind::Chart, chart)])?;
    if let Some(path) = out {
        OutputFile::open(path)?.write(Ok(recording.page().into()))?;
    }
    if let Some(path) = chart {
        OutputFile::open(path)?.write(Ok(recording.chart().into()))?;
    }
    recording.notice.iter().for_each(|notice| exit::remark(&format!("warning: {notice}")));
    let runs = recording.runs;
    if runs > 1 {
        exit::remark(&format!(
            "note: this is run {} of the {runs} in the trace; --run picks another",
            args.run
        ));
    }
    Ok(Exit::Success)
}

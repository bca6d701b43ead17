//! `qle class`

use std::cell::Cell;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::pin::pin;

use qle_dashboard::{Class, lesson};
use qle_scenario::RunError;
use qle_transport::address;

use crate::connection_args;
use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::OutputKind;
use crate::overwrites::Overwrites;
use crate::process::{block_on, own_binary};
use crate::run_output::RunOutput;
use crate::signals::stop_signal;

const USUAL_PORT: u16 = 7400;

#[derive(clap::Args)]
pub struct Args {
    /// Where phones and laptops join [default: 0.0.0.0:7400, or another port if that is taken]
    #[arg(long, value_name = "ADDR", value_parser = connection_args::local)]
    listen: Option<SocketAddr>,

    /// Print the teacher's address, and open no browser
    #[arg(long)]
    no_open: bool,

    /// Print each run's report as JSON
    #[arg(long)]
    json: bool,

    /// Only write the lesson, as one page of replays that needs no server
    #[arg(long, value_name = "FILE.html", conflicts_with_all = ["listen", "no_open", "json"])]
    out: Option<PathBuf>,

    #[command(flatten)]
    overwrites: Overwrites,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    if let Some(path) = &args.out {
        args.overwrites.check([], [(OutputKind::Lesson, Some(&**path))])?;
        let file = OutputFile::open(path)?;
        return file.write(Ok(lesson::offline_page()?.into())).map(|()| Exit::Success);
    }
    // Each phone has a process, a few connections and a few links.
    let _ = rlimit::increase_nofile_limit(u64::MAX);
    block_on(hold(args))?
}

/// Runs the class until Ctrl-C, which is the normal way to end it.
async fn hold(args: &Args) -> Result<Exit, Failure> {
    let (qle, mut class) = (own_binary()?, open(args.listen)?);
    let (dashboard, mut stop) = (class.dashboard().clone(), pin!(stop_signal()));
    let stopped = Cell::new(false);
    let mut cancelled = async || {
        tokio::select! {
            () = &mut stop => stopped.set(true),
            () = dashboard.another_run_requested() => {}
        }
    };
    announce(&class, !args.no_open);
    while !stopped.get() {
        cancelled().await;
        let Some(scenario) = dashboard.begin_requested_run().filter(|_| !stopped.get()) else {
            break;
        };
        let mut output = RunOutput::new(&scenario, args.json, None, Some(dashboard.clone()))?;
        let ending = class.run(&scenario, &qle, &mut output, cancelled()).await;
        if !matches!(ending, Ok(None)) {
            exit::conclude(output.conclude(ending));
        }
        class.dismiss().await;
    }
    Ok(Exit::Success)
}

fn open(listen: Option<SocketAddr>) -> Result<Class, RunError> {
    let everywhere = |port| Class::open((Ipv4Addr::UNSPECIFIED, port).into());
    listen.map_or_else(|| everywhere(USUAL_PORT).or_else(|_| everywhere(0)), Class::open)
}

fn announce(class: &Class, open_browser: bool) {
    let (own, [control, watch]) = (class.dashboard().address(), class.dashboard().tokens());
    let (local, public) =
        (address::from_this_machine(own), connection_args::public_address(own, None));
    let (students, laptops) = class.join_lines().unwrap_or_default();
    let page = format!("http://{local}/?token={control}");
    exit::remark(&format!(
        "dashboard: {page}\nto watch only: http://{public}/?token={watch}\nstudents: {students}\n\
         with a laptop:\n  {laptops}"
    ));
    if open_browser && let Err(error) = open::that_detached(&page) {
        exit::remark(&format!(
            "note: cannot open a browser ({error}); open the first address yourself"
        ));
    }
}

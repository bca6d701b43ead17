//! `qle class`

use std::cell::Cell;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::pin::pin;

use qle_dashboard::{Class, Control, lesson};
use qle_scenario::RunError;
use qle_transport::address;
use qle_transport::join_line::Shell;
use qle_transport::tls::Identity;
use tempfile::TempPath;

use crate::browser::open_privately;
use crate::connection_args::{self, TlsArgs};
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

    /// Accept the teacher's token from other machines too, over HTTP that the room can overhear
    #[arg(long)]
    remote_control: bool,

    #[command(flatten)]
    tls: TlsArgs,

    /// Print each run's report as JSON
    #[arg(long)]
    json: bool,

    /// Only write the lesson, as one page of replays that needs no server
    #[arg(long, value_name = "FILE.html", conflicts_with_all = ["listen", "no_open", "remote_control", "json"])]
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
    let (qle, mut class) = (own_binary()?, open(args)?);
    let (dashboard, mut stop) = (class.dashboard().clone(), pin!(stop_signal()));
    let stopped = Cell::new(false);
    let mut cancelled = async || {
        tokio::select! {
            () = &mut stop => stopped.set(true),
            () = dashboard.another_run_requested() => {}
        }
    };
    let _browsers_file = announce(&class, args);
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

fn open(args: &Args) -> Result<Class, RunError> {
    let control = if args.remote_control { Control::FromAnywhere } else { Control::FromLoopback };
    let at = |address| {
        let identity = args.tls.is_used(address, None).then(Identity::draw).transpose();
        let identity = identity.map_err(RunError::cannot("make a certificate"))?;
        Class::open(address, identity.as_ref(), control)
    };
    let everywhere = |port| at((Ipv4Addr::UNSPECIFIED, port).into());
    args.listen.map_or_else(|| everywhere(USUAL_PORT).or_else(|_| everywhere(0)), at)
}

/// Prints the addresses and opens the teacher's page. Returns the file that the browser was given.
fn announce(class: &Class, args: &Args) -> Option<TempPath> {
    let (own, [control, watch]) = (class.dashboard().address(), class.dashboard().tokens());
    let (local, public) = (address::on_loopback(own), connection_args::public_address(own, None));
    let (students, laptops) = class.join_lines(Shell::of_user()).unwrap_or_default();
    let page = format!("http://{local}/?token={control}");
    let remote = match args.remote_control {
        true => format!("from another machine: http://{public}/?token={control}\n"),
        false => String::new(),
    };
    exit::remark(&format!(
        "dashboard: {page}\n{remote}to watch only: http://{public}/?token={watch}\n\
         students: {students}\nwith a laptop:\n  {laptops}"
    ));
    let opened = (!args.no_open).then(|| open_privately(&page))?;
    let note = |error: &_| {
        exit::remark(&format!(
            "note: cannot open a browser ({error}); open the first address yourself"
        ))
    };
    opened.inspect_err(note).ok()
}

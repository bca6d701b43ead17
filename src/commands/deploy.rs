//! `qle deploy`

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::BoolishValueParser;
use qle_deploy::{COMPOSE_COMMAND, Dashboard, Deployment, File, FileKind, Options};
use qle_scenario::InputError;
use qle_text::shell_word;

use crate::connection_args::{self, public_address};
use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::{DEPLOYMENT_MARK, OutputKind};
use crate::overwrites::Overwrites;
use crate::scenario_args::ScenarioArgs;

#[derive(clap::Subcommand)]
pub enum Platform {
    /// A Compose project, with the parties as replicas of one service
    Compose {
        /// Have the run's trace written to this file, outside the containers
        #[arg(long, value_name = "FILE")]
        trace: Option<PathBuf>,

        #[command(flatten)]
        args: Args,
    },
    /// Jobs, a Service, a ConfigMap, a Secret and a kustomization, for kubectl apply
    Kubernetes {
        /// The start of every object's name
        #[arg(long, default_value = "qle")]
        name: String,

        /// How long the coordinator waits for the other pods to start
        #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = connection_args::seconds)]
        wait: Duration,

        #[command(flatten)]
        args: Args,
    },
}

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the files. It is made if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The image that deploy/image.sh built, or with --program your own
    #[arg(long, default_value = "qle:local")]
    image: String,

    /// Encrypt every connection. With --tls=off, the secrets cross the network in clear text
    #[arg(long, value_name = "on|off", num_args = 0..=1, require_equals = true, action = clap::ArgAction::Set)]
    #[arg(default_value = "on", default_missing_value = "on", value_parser = BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    tls: bool,

    /// Have the coordinator print its report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    overwrites: Overwrites,

    /// Serve the dashboard at this address, outside the containers. The run starts paused
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = "127.0.0.1:8080")]
    dashboard: Option<String>,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub fn main(platform: &Platform) -> Result<Exit, Failure> {
    let (args, trace) = match platform {
        Platform::Compose { args, trace } => (args, trace.as_deref()),
        Platform::Kubernetes { args, .. } => (args, None),
    };
    let (settings, scenario) = args.scenario.resolve()?;
    let options = Options {
        image: args.image.clone(),
        tls: args.tls,
        json: args.json,
        dashboard: args.dashboard.as_deref().map(dashboard).transpose()?,
        trace: trace.map(trace_path).transpose()?,
    };
    let page = options.dashboard.as_ref().map_or(String::new(), |dashboard| {
        format!(
            "\nThe dashboard will be at http://{}/, with the token that the coordinator prints.",
            dashboard.advertised
        )
    });
    let deployment = Deployment::new(&settings, scenario, options)?;
    // A path that starts with a dash would be read as a flag.
    let dash = args.out.to_string_lossy().starts_with('-');
    let folder = Path::new(if dash { "." } else { "" }).join(&args.out);
    let word = |path: &Path| shell_word(&path.to_string_lossy());
    let (mut files, next) = match platform {
        Platform::Compose { .. } => (
            qle_deploy::compose(&deployment, own_user()),
            format!(
                "cd {} && {COMPOSE_COMMAND}\nAfterwards, `docker compose down` removes the containers. Compose 1 is spelt `docker-compose`.",
                word(&folder)
            ),
        ),
        Platform::Kubernetes { name, wait, .. } => (
            qle_deploy::kubernetes(&deployment, name, *wait)?,
            qle_deploy::kubernetes_commands(&deployment, name, &word(&folder)),
        ),
    };
    let all_names: Vec<_> = files.iter().map(|file| file.name).collect();
    files.retain(|file| !(file.kind == FileKind::Editable && args.out.join(file.name).exists()));
    let paths: Vec<_> = files.iter().map(|file| args.out.join(file.name)).collect();
    let outputs = paths.iter().map(|path| (OutputKind::Deployment, Some(&**path)));
    args.overwrites.check(settings.input_files(), outputs)?;
    args.overwrites.check(settings.input_files(), [(OutputKind::Trace, trace)])?;
    let out = args.out.display();
    let unwritable = |error| InputError::new(format!("cannot write to {out}: {error}"));
    std::fs::create_dir_all(&args.out).map_err(unwritable)?;
    if let Some(path) = trace {
        refuse_as_trace(path, &args.out, &all_names)?;
        // Docker mounts only a file that exists.
        OutputFile::open(path)?;
    }
    files.iter().try_for_each(|file| write(&args.out, file)).map_err(unwritable)?;
    let names: Vec<_> = files.iter().map(|file| file.name).collect();
    exit::print(&format!("wrote {} to {out}. To run it:\n  {next}{page}", names.join(", ")))?;
    Ok(Exit::Success)
}

fn dashboard(text: &str) -> Result<Dashboard, InputError> {
    let listen: SocketAddr = connection_args::local(text).map_err(|cause| {
        InputError::new(format!("the dashboard cannot listen on `{text}`: {cause}"))
            .advise("a shape or a scenario file before --dashboard, not after it")
    })?;
    Ok(Dashboard { listen, advertised: public_address(listen, None) })
}

/// Returns the trace's absolute path, because the run is started from another folder.
fn trace_path(path: &Path) -> Result<String, InputError> {
    let absolute = std::path::absolute(path).ok();
    let text = absolute.and_then(|path| path.into_os_string().into_string().ok());
    text.filter(|text| !text.contains(char::is_control)).ok_or_else(|| {
        InputError::new(format!("the trace's path {path:?} cannot be written into a deployment"))
            .advise("a path in UTF-8, with no control character")
    })
}

fn refuse_as_trace(path: &Path, out: &Path, names: &[&str]) -> Result<(), InputError> {
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let is_ours = folder.canonicalize().ok() == out.canonicalize().ok()
        && names.iter().any(|name| path.ends_with(name));
    let cause = if is_ours {
        "qle deploy writes that file itself"
    } else if path.exists() && !path.is_file() {
        "it is not a plain file"
    } else {
        return Ok(());
    };
    Err(InputError::new(format!("the trace cannot go to {}: {cause}", path.display()))
        .advise("--trace trace.jsonl"))
}

fn write(folder: &Path, file: &File) -> io::Result<()> {
    let mut opened = std::fs::File::create(folder.join(file.name))?;
    // The containers run as another user, so set the mode regardless of the umask.
    set_mode(&opened, if file.kind == FileKind::Secret { 0o600 } else { 0o644 })?;
    let mark = if file.kind == FileKind::Editable { "" } else { DEPLOYMENT_MARK };
    write!(opened, "{mark}{}", file.text)
}

#[cfg(unix)]
fn own_user() -> Option<[u32; 2]> {
    Some([rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw()])
}

/// Docker Desktop lets any user of a container write to a file that is mounted from Windows.
#[cfg(not(unix))]
fn own_user() -> Option<[u32; 2]> {
    None
}

#[cfg(unix)]
fn set_mode(file: &std::fs::File, mode: u32) -> io::Result<()> {
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(mode))
}

#[cfg(not(unix))]
fn set_mode(_: &std::fs::File, _: u32) -> io::Result<()> {
    Ok(())
}

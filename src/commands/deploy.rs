//! `qle deploy`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use qle_deploy::{Deployment, File};
use qle_scenario::InputError;

use crate::exit::{self, Exit, Failure};
use crate::scenario_args::ScenarioArgs;

#[derive(clap::Subcommand)]
pub enum Platform {
    /// A Compose project, with the parties as replicas of one service
    Compose(Args),
    /// Jobs, a Service, a ConfigMap and a Secret
    Kubernetes {
        /// The start of every object's name
        #[arg(long, default_value = "qle")]
        name: String,

        #[command(flatten)]
        args: Args,
    },
}

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the files. It is made if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The image that deploy/image.sh built
    #[arg(long, default_value = "qle:local")]
    image: String,

    /// Encrypt every connection
    #[arg(long)]
    tls: bool,

    /// Have the coordinator print its report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub fn main(platform: &Platform) -> Result<Exit, Failure> {
    let (Platform::Compose(args) | Platform::Kubernetes { args, .. }) = platform;
    let (settings, scenario) = args.scenario.resolve()?;
    let deployment = Deployment::new(&settings, scenario, &args.image, args.tls, args.json)?;
    let out = args.out.display();
    let (files, next) = match platform {
        Platform::Compose(_) => (
            qle_deploy::compose(&deployment),
            format!("cd {out} && docker compose up --exit-code-from coordinator"),
        ),
        Platform::Kubernetes { name, .. } => (
            qle_deploy::kubernetes(&deployment, name)?,
            format!("kubectl apply -f {out} && kubectl logs -f job/{name}-coordinator"),
        ),
    };
    for file in &files {
        refuse_foreign(&args.out.join(file.name))?;
    }
    let written = std::fs::create_dir_all(&args.out)
        .and_then(|()| files.iter().try_for_each(|file| write(&args.out, file)));
    written.map_err(|error| InputError::new(format!("cannot write to {out}: {error}")))?;
    let names: Vec<_> = files.iter().map(|file| file.name).collect();
    exit::print(&format!("wrote {} to {out}. To run it:\n  {next}", names.join(", ")))?;
    Ok(Exit::Success)
}

/// The first line of each file, by which it is known to be ours to replace.
const MARK: &str = "# Written by qle deploy, which may replace this file.\n";

fn refuse_foreign(path: &Path) -> Result<(), InputError> {
    if path.exists() && !qle_scenario::read_text(path).is_ok_and(|text| text.starts_with(MARK)) {
        return Err(InputError::new(format!(
            "{} exists, and qle deploy did not write it",
            path.display()
        ))
        .advise("another folder for --out"));
    }
    Ok(())
}

fn write(folder: &Path, file: &File) -> io::Result<()> {
    let mut opened = std::fs::File::create(folder.join(file.name))?;
    // The containers run as another user, whatever the umask.
    #[cfg(unix)]
    opened.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(if file.secret {
        0o600
    } else {
        0o644
    }))?;
    write!(opened, "{MARK}{}", file.text)
}

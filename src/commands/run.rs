//! `qle run`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use qle_coordinator::run_as_processes;
use qle_deploy::Patch;
use qle_deploy::cluster::{ClusterOptions, run_on_cluster};
use qle_deploy::hosts::{HostFile, HostOptions, SshCommand, run_on_hosts};
use qle_local::run_in_process;
use qle_scenario::InputError;

use crate::connection_args;
use crate::exit::{self, Exit, Failure};
use crate::process::{block_on, own_binary};
use crate::runs::{OutputArgs, Runs};
use crate::scenario_args::ScenarioArgs;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("elsewhere").args(["hosts", "kubernetes"]))]
pub struct Args {
    /// Run in this process, without sockets
    #[arg(long, conflicts_with = "dashboard")]
    in_process: bool,

    /// Encrypt every connection
    #[arg(long, conflicts_with = "in_process")]
    tls: bool,

    /// Run the parties on these hosts, over ssh
    ///
    /// Each line of the file is `[user@]host [slots=N]`. The connections use TLS.
    #[arg(long, value_name = "FILE", conflicts_with = "in_process")]
    hosts: Option<PathBuf>,

    /// What to run in place of ssh. It is given the host, and then `sh`
    #[arg(long, value_name = "COMMAND", requires = "hosts", value_parser = SshCommand::parse)]
    ssh: Option<SshCommand>,

    /// Where the hosts connect to this machine [default: all its addresses, and a port that the system picks]
    #[arg(long, value_name = "ADDR", requires = "hosts", value_parser = connection_args::local)]
    listen: Option<SocketAddr>,

    /// Run each party in a Kubernetes pod
    ///
    /// The pods start in kubectl's current context. The connections use TLS.
    #[arg(long, conflicts_with = "in_process")]
    kubernetes: bool,

    /// The pods' image: that of deploy/image.sh, or with --program your own [default: qle:local]
    #[arg(long, requires = "kubernetes")]
    image: Option<String>,

    /// The pods' namespace [default: that of the context]
    #[arg(long, requires = "kubernetes")]
    namespace: Option<String>,

    /// Change the pods, for example their tolerations, pull secrets, limits or labels
    ///
    /// Each YAML document in the file is a strategic merge patch for the run's Jobs. With
    /// `metadata: {name: oracle}`, `party` or `coordinator`, it is for that Job only. Every pod's
    /// container is named `qle`.
    #[arg(long, value_name = "FILE", requires = "kubernetes")]
    patch: Option<PathBuf>,

    /// Leave the pods and the other objects in the cluster
    #[arg(long, requires = "kubernetes")]
    keep: bool,

    /// How long the pods have to start [default: 300]
    #[arg(long, value_name = "SECONDS", requires = "kubernetes", value_parser = connection_args::seconds)]
    wait: Option<Duration>,

    /// Relay the connections that the hosts or the pods cannot make directly
    #[arg(long, requires = "elsewhere")]
    relay: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Args {
    fn host_options(&self, parties: usize) -> Result<Option<HostOptions>, InputError> {
        let Some(path) = &self.hosts else { return Ok(None) };
        let file = HostFile::read(path)?;
        // Too few slots are refused before the trace file is made.
        file.place(parties)?;
        let ssh = self.ssh.clone().unwrap_or_default();
        Ok(Some(HostOptions {
            file,
            ssh,
            listen: self.listen,
            relay: self.relay,
            remark: exit::remark,
        }))
    }

    fn cluster_options(&self) -> Result<Option<ClusterOptions>, InputError> {
        let image = self.image.clone().unwrap_or_else(|| "qle:local".into());
        qle_deploy::check_image(&image)?;
        let patches = self.patch.as_deref().map(Patch::read_all).transpose()?.unwrap_or_default();
        Ok(self.kubernetes.then(|| ClusterOptions {
            image,
            namespace: self.namespace.clone(),
            patches,
            keep: self.keep,
            relay: self.relay,
            wait: self.wait.unwrap_or(Duration::from_secs(300)),
            remark: exit::remark,
        }))
    }
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let (settings, scenario) = args.scenario.resolve()?;
    // A program that may not be started is refused before the trace file is made.
    qle_local::invocations(&scenario)?;
    let hosts = args.host_options(scenario.topology.parties())?;
    let cluster = args.cluster_options()?;
    let inputs = args.hosts.iter().chain(&args.patch).cloned();
    let runs = Runs::new(&args.output, settings, scenario, inputs)?;
    if args.in_process {
        let mut output = runs.output()?;
        let report = run_in_process(output.scenario, &mut output);
        return output.conclude(report.map(Some));
    }
    let qle = own_binary()?;
    block_on(runs.each(async |mut output, cancelled| {
        let (scenario, steering) = (output.scenario, output.steering());
        let steering = steering.as_deref();
        let ending = match (&hosts, &cluster) {
            (Some(hosts), _) => {
                run_on_hosts(scenario, &qle, hosts, &mut output, steering, cancelled).await
            }
            (_, Some(cluster)) => {
                run_on_cluster(scenario, cluster, &mut output, steering, cancelled).await
            }
            (None, None) => {
                run_as_processes(scenario, &qle, args.tls, &mut output, steering, cancelled).await
            }
        };
        output.conclude(ending)
    }))?
}

//! Runs on the real cluster of `tests/kubernetes/cluster.sh`, which `.ci/run kubernetes` starts.
//!
//! `QLE_TEST_KUBECONFIG` names that cluster, so that no test can reach a developer's own.

mod patches;
mod rules;
mod runs;

use std::collections::BTreeSet;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::deploy::write_program;
use crate::harness::*;
use crate::processes::signal;
use crate::running::{Running, eventually};
use crate::tap::Tap;

/// A run whose trace has more than 10 MiB, at which a pod's log is rotated.
const LONG_TRACE: &str = "--topology ring:4 --bound 46 --seed 1";

/// A run that lasts until the test ends it.
const ENDLESS: &str = "--topology ring:2 --bound 500 --fault delay:ms=200";

/// An image that no node has. Pulling it fails on the node's own loopback.
const ABSENT_IMAGE: &str = "127.0.0.1:5000/absent:1";

const PARTIES: &str = "-l app.kubernetes.io/component=party";

/// A run that any namespace should have room for.
const SMALL: &str = "--topology ring:2 --seed 1";

/// A namespace in the cluster, and a folder to work in.
struct Namespace {
    name: &'static str,
    folder: TempDir,
}

impl Namespace {
    fn new(name: &'static str) -> Self {
        let namespace = Self { name, folder: TempDir::new().unwrap() };
        namespace.kubectl(&format!("create namespace {name}"));
        namespace
    }

    fn on_cluster(&self, mut command: Command) -> Command {
        let config = std::env::var("QLE_TEST_KUBECONFIG").expect("try: .ci/run kubernetes");
        command.env("KUBECONFIG", config).current_dir(self.folder.path());
        // The programs in `bin` stand in for the system's, and kubectl finds its `kuberc` at home.
        let path =
            format!("{}/bin:{}", self.folder.path().display(), std::env::var("PATH").unwrap());
        command.env("PATH", path).env("HOME", self.folder.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn shell(&self, line: &str) -> Outcome {
        let mut shell = self.on_cluster(Command::new("sh"));
        shell.args(["-c", line]).output().unwrap().into()
    }

    #[track_caller]
    fn kubectl(&self, line: &str) -> String {
        let outcome = self.shell(&format!("kubectl --namespace {} {line}", self.name));
        assert_eq!(outcome.code, Some(0), "kubectl {line}: {outcome:?}");
        outcome.stdout
    }

    fn command(&self, flags: &str) -> Command {
        self.on_cluster(command(&format!(
            "run --json --kubernetes --namespace {} {flags}",
            self.name
        )))
    }

    fn run(&self, flags: &str) -> Outcome {
        self.command(flags).output().unwrap().into()
    }

    fn start(&self, flags: &str) -> Running {
        Running::spawn(self.command(flags).env("QLE_LOG", "info").process_group(0))
    }

    /// The name and the node of each pod that `filter` finds.
    fn pods(&self, filter: &str) -> Vec<(String, String)> {
        let columns = "--no-headers -o custom-columns=:.metadata.name,:.spec.nodeName";
        let pod = |line: &str| {
            let (name, node) = line.split_once(' ').unwrap();
            (name.into(), node.trim().into())
        };
        self.kubectl(&format!("get pods {filter} {columns}")).lines().map(pod).collect()
    }

    fn objects(&self) -> String {
        self.kubectl("get jobs,pods,services,secrets -o name")
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    fn create(&self, manifest: &str) {
        self.write("manifest.yaml", manifest);
        self.kubectl("create -f manifest.yaml");
    }

    /// Puts a script in front of kubectl. The script finds the real one in `$real`.
    fn wrap_kubectl(&self, script: &str) {
        let real = self.shell("command -v kubectl").stdout;
        let script = format!("real={real}{script}\nexec $real \"$@\"");
        write_program(&self.folder.path().join("bin/kubectl"), &script);
    }

    /// Writes a deployment. Returns the arguments of the kubectl commands that apply it, show its
    /// log, describe it and delete it.
    fn deploy(&self, flags: &str) -> [String; 4] {
        let outcome = qle_in(self.folder.path(), &format!("deploy kubernetes --out it's {flags}"));
        let commands = outcome.stdout.lines().filter_map(|line| line.strip_prefix("  kubectl "));
        Vec::from_iter(commands.map(String::from)).try_into().expect(&outcome.stderr)
    }

    /// The output of a command for a log, once the pod has started.
    fn log(&self, arguments: &str) -> String {
        let line = format!("timeout 80 kubectl --namespace {} {arguments}", self.name);
        let mut log = String::new();
        eventually("the pod has a log", || {
            log = self.shell(&line).stdout;
            !log.is_empty()
        });
        log
    }

    /// Checks that a small run works from the written manifests, and leaves it in the cluster.
    #[track_caller]
    fn assert_manifests_work(&self, flags: &str) {
        let [apply, logs, ..] = self.deploy(&format!("{SMALL} --json {flags}"));
        self.kubectl(&apply);
        let log = self.log(&logs);
        let report = &log[log.find("\n{\n").expect(&log)..];
        let report = serde_json::Deserializer::from_str(report).into_iter().next();
        assert_eq!(without_runtime(report.unwrap().unwrap()), in_process(SMALL));
    }

    /// Checks that a small run works under the launcher, and that nothing is left.
    #[track_caller]
    fn assert_launcher_works(&self, flags: &str) {
        let outcome = self.run(&format!("{SMALL} --wait 60 {flags}"));
        assert_eq!(without_runtime(outcome.json(0)), in_process(SMALL));
        assert_eq!((outcome.stderr.contains("warning"), &*self.objects()), (false, ""));
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        self.shell(&format!("KUBERC=off kubectl delete namespace {} --wait=false", self.name));
    }
}

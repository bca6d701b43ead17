//! Runs on the real cluster of `tests/kubernetes/cluster.sh`, which `.ci/run kubernetes` starts.
//!
//! `QLE_TEST_KUBECONFIG` names that cluster, so that no test can reach a developer's own.

use std::collections::BTreeSet;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::deploy::{printed_command, write_program};
use crate::harness::*;
use crate::processes::signal;
use crate::running::{Running, eventually};

/// A run whose trace has more than 10 MiB, at which a pod's log is rotated.
const LONG_TRACE: &str = "--topology ring:4 --bound 46 --seed 1";

/// A run that lasts until the test ends it.
const ENDLESS: &str = "--topology ring:2 --bound 500 --fault delay:ms=200";

/// An image that no node has. Pulling it fails on the node's own loopback.
const ABSENT_IMAGE: &str = "127.0.0.1:5000/absent:1";

const PARTIES: &str = "-l app.kubernetes.io/component=party";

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
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs a line of the shell, in which the programs in `bin` stand in for the system's.
    fn shell(&self, line: &str) -> Outcome {
        let mut shell = self.on_cluster(Command::new("sh"));
        shell.args(["-c", &format!("PATH=$PWD/bin:$PATH; {line}")]).output().unwrap().into()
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

    /// Writes a deployment whose kustomization names this namespace, and returns what runs it.
    fn deploy(&self, flags: &str) -> String {
        let line = format!("deploy kubernetes --out it's {flags}");
        let script = printed_command(&qle_in(self.folder.path(), &line));
        let path = self.folder.path().join("it's/kustomization.yaml");
        let text = std::fs::read_to_string(&path).unwrap();
        if !text.contains("\nnamespace:") {
            // Uncomment the example in the kustomization.
            let example = text.split_once("#\n").unwrap().1.replace("# ", "");
            std::fs::write(path, format!("{example}namespace: {}\n", self.name)).unwrap();
        }
        script
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        self.shell(&format!("kubectl delete namespace {} --wait=false", self.name));
    }
}

fn in_process(flags: &str) -> Value {
    without_runtime(qle(&format!("run --json --in-process {flags}")).json(0))
}

#[track_caller]
fn assert_long_and_whole(path: &Path, report: &Value) {
    assert!(path.metadata().unwrap().len() > 10 << 20);
    let trace = read_trace(path);
    let frames = trace.iter().filter(|line| line["type"] == "frame").count() as u64;
    assert_eq!(frames, 8 * report["rounds"].as_u64().unwrap());
    assert_eq!(&trace.last().unwrap()["report"], report);
}

#[test]
#[ignore = "needs a cluster"]
fn a_run_across_two_nodes_gives_the_report_of_one_process_and_a_whole_trace() {
    let namespace = Namespace::new("two-nodes");
    let outcome = namespace.run(&format!("{LONG_TRACE} --trace t.jsonl --keep --relay"));
    let report = outcome.json(0);
    assert_long_and_whole(&namespace.folder.path().join("t.jsonl"), &report);
    assert_eq!(report["runtime"]["relayed_links"], 0);
    assert_eq!(without_runtime(report), in_process(LONG_TRACE));
    let nodes = BTreeSet::from_iter(namespace.pods(PARTIES).into_iter().map(|(_, node)| node));
    assert_eq!(nodes.len(), 2);

    let removal = outcome.stderr.lines().last().unwrap();
    assert_eq!(namespace.shell(removal).code, Some(0), "{removal}");
    eventually("the kept objects are gone", || namespace.objects().is_empty());
}

#[test]
#[ignore = "needs a cluster"]
fn a_wrong_image_is_named_at_once_and_ends_the_wait_with_exit_3() {
    let namespace = Namespace::new("wrong-image");
    let flags = format!("--topology ring:2 --image {ABSENT_IMAGE}");
    let mut run = namespace.start(&flags);
    assert_mentions(&run.says("cannot pull the image"), &[ABSENT_IMAGE]);
    kill_process_group(Pid::from_raw(run.id() as i32).unwrap(), Signal::INT).unwrap();
    assert_eq!((run.end().code, &*namespace.objects()), (Some(130), ""));

    let script = namespace.deploy(&format!("{flags} --wait 8"));
    let launched = namespace.run(&format!("{flags} --wait 8"));
    assert_eq!(namespace.objects(), "");
    for outcome in [launched, namespace.shell(&script)] {
        assert_eq!((outcome.code, &*outcome.stdout), (Some(3), ""), "{outcome:?}");
        let (_, error) = outcome.stderr.split_once("error: the ").unwrap();
        assert_mentions(error, &["within 8 s", ABSENT_IMAGE, "try:"]);
    }
}

#[test]
#[ignore = "needs a cluster"]
fn a_quota_is_named_and_a_pod_that_is_lost_before_the_start_is_replaced() {
    let namespace = Namespace::new("quota");
    namespace.kubectl("create quota few --hard=pods=4");
    let flags = "--topology ring:3 --seed 2";
    let mut run = namespace.start(&format!("{flags} --wait 100"));
    run.says("exceeded quota: few");
    let running = || namespace.pods(&format!("{PARTIES} --field-selector status.phase=Running"));
    eventually("a party runs", || !running().is_empty());
    // The Job keeps the pod's object until it has made a replacement, which the quota forbids.
    let lost = running().remove(0);
    namespace.kubectl(&format!("delete pod {} --wait=false", lost.0));
    eventually("the party has ended", || !running().contains(&lost));
    namespace.kubectl("delete quota few");
    assert_eq!(without_runtime(run.end().json(0)), in_process(flags));
}

#[test]
#[ignore = "needs a cluster"]
fn a_pod_that_is_deleted_in_mid_run_is_a_crash_that_names_it_and_can_be_survived() {
    let namespace = Namespace::new("deleted-pod");
    let flags = "--topology complete:4 --fault delay:ms=100";
    for (on_crash, code) in [("reelect", 0), ("stop", 1)] {
        let mut run = namespace.start(&format!("{flags} --on-crash {on_crash}"));
        run.says("every link is up");
        let (pod, node) = &namespace.pods("-l batch.kubernetes.io/job-completion-index=2")[0];
        namespace.kubectl(&format!("delete pod {pod} --wait=false"));
        let outcome = run.end();
        let (report, name) = (outcome.json(code), format!("party 2 in pod {pod} on node {node}"));
        assert_eq!(report["crashed_parties"], json!([2]));
        assert_eq!(report["elections"], 2 - code);
        assert_mentions(report["reason"].as_str().unwrap_or(&outcome.stderr), &[&name]);
        assert_eq!(namespace.objects(), "");
    }
}

#[test]
#[ignore = "needs a cluster"]
fn a_killed_launchers_objects_expire_and_disturb_no_other_run() {
    let namespace = Namespace::new("killed-launcher");
    let mut killed = namespace.start(ENDLESS);
    killed.says("every link is up");
    let mut other = namespace.command("--topology path:2 --image qle-python:test");
    let other =
        Running::spawn(other.args(["--program", "python3 environment.py '$(QLE_SEAT)' $$"]));
    signal(killed.id(), Signal::KILL);

    // Nothing in a program's environment distinguishes one party from another.
    let outputs = &other.end().json(0)["outputs"];
    assert_eq!(outputs[0]["output"]["arguments"], json!(["$(QLE_SEAT)", "$$"]));
    assert_eq!(outputs[0], outputs[1]);
    eventually("the objects have expired", || namespace.objects().is_empty());
}

#[test]
#[ignore = "needs a cluster"]
fn the_script_fetches_whole_results_or_fails() {
    let namespace = Namespace::new("script");
    let script = namespace.deploy(&format!("{LONG_TRACE} --json --tls --trace $t's.jsonl"));
    let report = namespace.shell(&script).json(0);
    assert_long_and_whole(&namespace.folder.path().join("$t's.jsonl"), &report);
    assert_eq!(without_runtime(report), in_process(LONG_TRACE));
    assert_mentions(&namespace.kubectl("get pods -o yaml"), &["key: lab", "name: registry"]);

    let outcome =
        namespace.shell(&namespace.deploy("--topology ring:3 --fault crash:party=1,round=2"));
    assert_eq!(outcome.code, Some(1), "{outcome:?}");
    assert_mentions(&outcome.stdout, &["crashed", "party 1 in pod qle-party-1-"]);
    for (pod, _) in namespace.pods("-l 'batch.kubernetes.io/job-completion-index in (0,2)'") {
        eventually("a survivor's log has the verdict", || {
            namespace.kubectl(&format!("logs {pod}")).contains("verdict")
        });
    }

    // This kubectl loses the last line of a trace, and still exits 0.
    let real = namespace.shell("command -v kubectl").stdout;
    let real = real.trim();
    let lossy =
        format!(r#"case "$*" in *trace) {real} "$@" | sed '$d' ;; *) exec {real} "$@" ;; esac"#);
    write_program(&namespace.folder.path().join("bin/kubectl"), &lossy);
    let outcome = namespace.shell(&namespace.deploy("--topology ring:2 --trace t.jsonl"));
    assert_eq!(outcome.code, Some(3), "{outcome:?}");
    assert_mentions(&outcome.stderr, &["the trace has", "have not arrived whole"]);
}

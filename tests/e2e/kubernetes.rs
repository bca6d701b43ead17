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

/// The preferences that kubectl's documentation suggests.
const KUBERC: &str = r#"
apiVersion: kubectl.config.k8s.io/v1beta1
kind: Preference
defaults:
  - {command: apply, options: [{name: server-side, default: "true"}]}
  - {command: delete, options: [{name: interactive, default: "true"}]}
"#;

/// Puts a container that never ends first in every pod of the namespace `mesh`.
const MESH: &str = r#"
apiVersion: admissionregistration.k8s.io/v1beta1
kind: MutatingAdmissionPolicy
metadata: {name: mesh}
spec:
  reinvocationPolicy: Never
  matchConstraints:
    namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: mesh}}
    resourceRules: [{apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}]
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >
          [JSONPatch{op: "add", path: "/spec/containers/0", value: {"name": "proxy", "image": "pause:local"}},
           JSONPatch{op: "add", path: "/spec/terminationGracePeriodSeconds", value: 1},
           JSONPatch{op: "add", path: "/metadata/annotations", value: object.metadata.?annotations.orValue({})},
           JSONPatch{op: "add", path: "/metadata/annotations/kubectl.kubernetes.io~1default-container", value: "proxy"}]
---
apiVersion: admissionregistration.k8s.io/v1beta1
kind: MutatingAdmissionPolicyBinding
metadata: {name: mesh}
spec: {policyName: mesh}
"#;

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

/// Starts to record what the members send from one node to the other.
fn tap_between_nodes() -> Tap {
    let config = std::env::var("QLE_TEST_KUBECONFIG").unwrap();
    let processes = std::fs::read_to_string(Path::new(&config).with_file_name("pids")).unwrap();
    let hub = processes.lines().next().unwrap();
    let mut tcpdump = Command::new("nsenter");
    tcpdump.args(["--net", "--target", hub, "tcpdump", "tcp port 7400"]);
    Tap::start(tcpdump, "hub")
}

#[test]
#[ignore = "needs a cluster"]
fn no_secret_crosses_the_cluster_unless_tls_is_off() {
    let (namespace, tap) = (Namespace::new("tapped"), tap_between_nodes());
    namespace.assert_launcher_works("");
    namespace.assert_manifests_work("");
    tap.assert_leaks(false);

    let (namespace, tap) = (Namespace::new("tapped-in-clear"), tap_between_nodes());
    namespace.assert_manifests_work("--tls=off");
    tap.assert_leaks(true);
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

    let outcome = namespace.run(&format!("{flags} --wait 8"));
    assert_eq!((outcome.code, &*outcome.stdout), (Some(3), ""), "{outcome:?}");
    let (_, error) = outcome.stderr.split_once("error: the ").unwrap();
    assert_mentions(error, &["within 8 s", ABSENT_IMAGE, "try:"]);
    assert_eq!(namespace.objects(), "");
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
fn the_printed_commands_run_the_manifests_with_the_kustomizations_example() {
    let namespace = Namespace::new("manifests");
    let [apply, logs, describe, delete] =
        namespace.deploy("--topology ring:3 --fault crash:party=1,round=2");
    let text = namespace.shell("cat */kustomization.yaml").stdout;
    let example = text.split_once("#\n").unwrap().1.lines();
    let example = Vec::from_iter(example.map(|line| line.trim_start_matches("# ")));
    namespace.write("it's/kustomization.yaml", &example.join("\n"));

    namespace.kubectl(&apply);
    assert_mentions(&namespace.log(&logs), &["crashed", "party 1 in pod qle-party-1-"]);
    assert_mentions(&namespace.kubectl("get pods -o yaml"), &["key: lab", "name: registry"]);
    assert_eq!(namespace.kubectl(&describe).matches("2Gi").count(), 1);
    for (pod, _) in namespace.pods("-l 'batch.kubernetes.io/job-completion-index in (0,2)'") {
        eventually("a survivor's log has the verdict", || {
            namespace.kubectl(&format!("logs {pod}")).contains("verdict")
        });
    }
    namespace.kubectl(&delete);
    eventually("the objects are gone", || namespace.objects().is_empty());
}

#[test]
#[ignore = "needs a cluster"]
fn patches_change_all_pods_or_one_role_and_stay_off_the_command_line() {
    let namespace = Namespace::new("patch");
    let patches = "
spec:
  template:
    metadata: {labels: {team: optics}}
    spec:
      tolerations: [{key: lab, operator: Exists}]
      imagePullSecrets: [{name: registry}]
      containers: [{name: qle, env: [{name: LICENCE, value: hunter2}]}]
---
metadata: {name: oracle}
spec: {template: {spec: {containers: [{name: qle, resources: {limits: {memory: 777Mi}}}]}}}
---
kind: Secret
metadata: {labels: {team: optics}}
";
    namespace.write("p.yaml", patches);
    namespace.wrap_kubectl(
        r#"echo "$*" >>arguments
        for word; do case $word in --patch-file=*) stat -c '%a %n' "${word#*=}" >>files ;; esac; done"#,
    );
    namespace.run(&format!("{SMALL} --patch p.yaml --keep")).json(0);

    let calls = namespace.shell("cat arguments").stdout;
    let token = namespace.kubectl("get secrets -o jsonpath={..QLE_TOKEN} | base64 -d");
    assert!(!calls.contains("hunter2") && !calls.contains(&token), "{calls}");
    let files = namespace.shell("cat files").stdout;
    assert_eq!(files.lines().count(), 5);
    for line in files.lines() {
        assert!(!Path::new(line.strip_prefix("600 ").expect(line)).exists());
    }

    let pods = namespace.kubectl("get pods -l team=optics -o yaml");
    for (setting, count) in [("key: lab", 4), ("name: registry", 4), ("value: hunter2", 4)] {
        assert_eq!(pods.matches(setting).count(), count, "{setting}");
    }
    let limits = "-o jsonpath={..spec.containers[*].resources.limits.memory}";
    for filter in ["", "-l app.kubernetes.io/component=oracle"] {
        assert_eq!(namespace.kubectl(&format!("get pods {filter} {limits}")), "777Mi");
    }
    assert_eq!(namespace.kubectl("get secrets,services -l team -o name").lines().count(), 1);
}

#[test]
#[ignore = "needs a cluster"]
fn a_patch_that_does_not_fit_is_named_and_nothing_is_created() {
    let namespace = Namespace::new("bad-patch");
    let pod = |spec: &str| format!("spec: {{template: {{spec: {{{spec}}}}}}}");
    for (patch, cause) in [
        ("spec: {tolerations: [{key: lab}]}".into(), r#"(Job.spec): unknown field "tolerations""#),
        (pod("containers: [{name: oracle, workingDir: /}]"), "image: Required value"),
        (pod("containers: [{workingDir: /}]"), "merge key: name"),
        (pod("containers: null"), "the list of containers"),
        ("metadata: {labels: {qle/deployment: mine}}".into(), "the label qle/deployment"),
        ("metadata: {namespace: default}".into(), "--namespace"),
    ] {
        namespace.write("p.yaml", &format!("---\n{patch}"));
        let outcome = namespace.run(&format!("{SMALL} --patch p.yaml --keep"));
        outcome.assert_error(2, &["p.yaml, line 2: cannot use this patch", cause]);
    }
    assert_eq!(namespace.objects(), "");

    namespace.write("p.yaml", &pod("priority: 0"));
    let mut elsewhere =
        namespace.on_cluster(command("run --kubernetes --namespace absent --patch p.yaml"));
    Outcome::from(elsewhere.output().unwrap()).assert_error(3, &[r#""absent" not found"#]);
}

#[test]
#[ignore = "needs a cluster"]
fn a_kuberc_is_ignored_and_a_clean_up_that_deletes_nothing_is_reported() {
    let namespace = Namespace::new("kuberc");
    namespace.write(".kube/kuberc", KUBERC);
    namespace.assert_launcher_works("");

    namespace.wrap_kubectl("unset KUBERC");
    let outcome = namespace.run(SMALL);
    outcome.json(0);
    assert_mentions(
        &outcome.stderr,
        &["warning: some", "still has job.batch/qle-", "try: kubectl"],
    );
    namespace.assert_manifests_work("");
}

/// The default limits are those of the examples in Kubernetes' documentation.
fn namespace_with_default_limits(name: &'static str) -> Namespace {
    let namespace = Namespace::new(name);
    namespace.create(
        "apiVersion: v1\nkind: LimitRange\nmetadata: {name: defaults}\n\
         spec: {limits: [{type: Container, default: {cpu: 500m, memory: 512Mi}}]}",
    );
    namespace
}

#[test]
#[ignore = "needs a cluster"]
fn a_small_run_fits_default_limits() {
    let namespace = namespace_with_default_limits("small-run");
    namespace.assert_launcher_works("");
    namespace.assert_manifests_work("");
}

#[test]
#[ignore = "needs a cluster"]
fn a_run_too_large_for_default_limits_gives_a_patch_that_admits_its_oracle() {
    let namespace = namespace_with_default_limits("large-run");
    // The parties' Job is suspended, because this cluster has no room for their pods.
    let no_parties = "{metadata: {name: party}, spec: {suspend: true}}";
    namespace.write("p.yaml", no_parties);
    let flags = "--topology ring:64 --patch p.yaml --wait 60";
    let outcome = namespace.run(flags);
    outcome.assert_error(3, &["the oracle's pod", "cpu limit of 500m", "try: --patch FILE"]);

    let advice = outcome.stderr.lines().last().unwrap();
    namespace.write("p.yaml", &format!("{no_parties}\n---\n{advice}"));
    let _run = namespace.start(flags);
    let oracle = "-l app.kubernetes.io/component=oracle --field-selector status.phase=Running";
    eventually("the oracle runs", || !namespace.pods(oracle).is_empty());
}

#[test]
#[ignore = "needs a cluster"]
fn an_oracle_that_outgrows_its_memory_limit_gives_a_patch() {
    let namespace = Namespace::new("out-of-memory");
    namespace.write(
        "p.yaml",
        "metadata: {name: oracle}\nspec: {template: {spec: {containers: \
         [{name: qle, resources: {requests: {memory: 16Mi}, limits: {memory: 16Mi}}}]}}}",
    );
    let mut run = namespace.command("--topology path:1 --image qle-python:test --patch p.yaml");
    let outcome =
        Outcome::from(run.args(["--program", "python3 many_qubits.py"]).output().unwrap());
    assert_eq!(outcome.code, Some(3), "{outcome:?}");
    assert_mentions(
        &outcome.stderr,
        &["its memory limit of 16Mi", "{name: oracle}", "memory: 1056Mi"],
    );
}

#[test]
#[ignore = "needs a cluster"]
fn a_container_that_is_injected_first_is_not_taken_for_ours() {
    let namespace = Namespace::new("mesh");
    namespace.create(MESH);
    let trial = "kubectl run trial --namespace mesh --image=trial --dry-run=server -o yaml";
    eventually("the policy acts", || namespace.shell(trial).stdout.contains("name: proxy"));
    namespace.assert_launcher_works("");

    // Our container's status, image and log explain a failure.
    namespace.write(
        "p.yaml",
        "metadata: {name: oracle}\nspec: {template: {spec: {containers: [{name: qle, args: [orcale]}]}}}",
    );
    let outcome = namespace.run(&format!("{SMALL} --patch p.yaml --wait 60"));
    assert_eq!(outcome.code, Some(3), "{outcome:?}");
    assert_mentions(&outcome.stderr, &["has ended before the run began", "'orcale'"]);

    // The proxy would keep a killed launcher's Job alive, so that Job keeps a short deadline.
    let mut run = namespace.start(&format!("{ENDLESS} --wait 1000"));
    run.says("every link is up");
    eventually("the deadline is near", || {
        let deadline = namespace.kubectl("get jobs -o jsonpath={..activeDeadlineSeconds}");
        deadline.parse::<u32>().expect("a deadline") < 1000
    });
    drop(run);
    namespace.assert_manifests_work("");
}

#[test]
#[ignore = "needs a cluster"]
fn every_pod_meets_the_restricted_security_level() {
    let namespace = Namespace::new("restricted");
    namespace.kubectl("label namespace restricted pod-security.kubernetes.io/enforce=restricted");
    let trial = "kubectl run trial --namespace restricted --image=trial --dry-run=server";
    eventually("the level is enforced", || namespace.shell(trial).stderr.contains("violates"));
    // A program's pods have a volume too.
    let mut run = namespace.command("--topology path:2 --image qle-python:test --wait 60");
    Outcome::from(run.args(["--program", "python3 environment.py"]).output().unwrap()).json(0);
    namespace.assert_manifests_work("");
}

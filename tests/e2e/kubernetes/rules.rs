//! Clusters and users with rules of their own: `kuberc`, limits, a mesh and Pod Security.

use super::*;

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

//! `qle run --kubernetes --patch`

use super::*;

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

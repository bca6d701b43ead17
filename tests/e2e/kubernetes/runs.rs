//! Runs from start to clean-up, under the launcher and from the manifests.

use super::*;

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
fn a_program_can_time_out() {
    let namespace = Namespace::new("timeouts");
    let mut run =
        namespace.command("--topology path:2 --image qle-python:test --fault delay:ms=20");
    let run = Running::spawn(run.args(["--program", "python3 late_message.py"]));
    crate::harness::assert_late_message(&run.end().json(0));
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

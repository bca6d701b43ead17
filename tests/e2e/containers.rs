//! Runs in real containers. They need Docker, Compose 1 or 2, and the image of `deploy/image.sh`:
//!
//!     cargo test --test e2e containers -- --ignored

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::deploy::{printed_command, write_program};
use crate::harness::*;
use crate::running::{Running, eventually, vacant_address};
use crate::tap::Tap;

/// Long enough to disturb: 27 rounds of 200 ms.
const SLOW: &str = "--topology ring:4 --seed 5 --fault delay:ms=200";

/// A run that lasts until the test ends it.
const ENDLESS: &str = "--topology ring:2 --bound 50 --fault delay:ms=200";

const RELEASED_COMMAND: &str = "docker compose up --exit-code-from coordinator";

fn shell(folder: &Path, line: &str) -> Command {
    let plugin = Command::new("docker").args(["compose", "version"]).output().unwrap();
    let compose = if plugin.status.success() { "docker compose" } else { "docker-compose" };
    let mut command = Command::new("sh");
    command.args(["-c", &line.replace("docker compose", compose)]).current_dir(folder);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn docker(line: &str) -> Outcome {
    let outcome =
        Outcome::from(Command::new("docker").args(line.split_whitespace()).output().unwrap());
    assert_eq!(outcome.code, Some(0), "docker {line}: {outcome:?}");
    outcome
}

struct Project {
    folder: TempDir,
    name: String,
    /// What `qle deploy` said to run.
    command: String,
}

impl Project {
    fn new(flags: &str) -> Self {
        let folder = tempfile::Builder::new().prefix("qle").tempdir().unwrap();
        let name = folder.path().file_name().unwrap().to_string_lossy().to_lowercase();
        let mut project = Self { folder, name, command: String::new() };
        project.deploy(flags);
        project
    }

    fn deploy(&mut self, flags: &str) {
        let line = format!("deploy compose --out . --json {flags}");
        self.command = printed_command(&qle_in(self.folder.path(), &line));
    }

    fn run(&self, line: &str) -> Outcome {
        shell(self.folder.path(), line).output().unwrap().into()
    }

    /// Runs the printed command, whose output all goes to `stderr`, until everyone has joined.
    fn start(&self) -> Running {
        let line = format!("{} >&2", self.command);
        let mut running = Running::spawn(&mut shell(self.folder.path(), &line));
        running.says(" 0 missing");
        // Wiring takes a moment more, and nothing in the log marks its end.
        std::thread::sleep(Duration::from_secs(1));
        running
    }

    /// Makes the project's network, and starts to record what crosses it.
    fn tap(&self) -> Tap {
        assert_eq!(self.run("docker compose up --no-start").code, Some(0));
        let filter = format!("label=com.docker.compose.project={}", self.name);
        let network = docker(&format!("network ls --quiet --filter {filter}")).stdout;
        Tap::start(Command::new("tcpdump"), &format!("br-{}", network.trim()))
    }

    /// The id of `party_2`, say. The two versions of Compose name it differently.
    fn id(&self, container: &str) -> String {
        let (service, number) = container.split_once('_').unwrap();
        let filters =
            [("project", &*self.name), ("service", service), ("container-number", number)]
                .map(|(key, value)| format!("--filter label=com.docker.compose.{key}={value}"));
        docker(&format!("ps --all --quiet {}", filters.join(" "))).stdout.trim().into()
    }

    fn docker(&self, line: &str, container: &str) -> Outcome {
        docker(&format!("{line} {}", self.id(container)))
    }

    fn end(&self, container: &str) -> Outcome {
        let code = self.docker("wait", container).stdout.trim().parse().ok();
        Outcome { code, ..self.docker("logs", container) }
    }

    fn report(&self) -> Value {
        without_runtime(self.end("coordinator_1").json(0))
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        self.run("docker compose down --timeout 1");
    }
}

#[test]
#[ignore = "needs Docker"]
fn the_image_is_small_and_not_root() {
    let facts = image_facts("qle:local");
    let bytes = facts["Size"].as_u64().unwrap();
    assert!(bytes < 30_000_000, "the image has {bytes} bytes");
    assert_eq!(facts["Config"]["User"], "65532:65532");
}

#[test]
#[ignore = "needs Docker"]
fn the_images_carry_the_licence_notices() {
    let folder = TempDir::new().unwrap();
    for image in ["qle:local", "qle-python:test"] {
        let container = docker(&format!("create {image}")).stdout;
        let copy = folder.path().join(image.replace(':', "-"));
        docker(&format!("cp {}:/licenses {}", container.trim(), copy.display()));
        docker(&format!("rm {container}"));
        for name in ["LICENSE-APACHE", "LICENSE-MIT", "THIRD-PARTY-NOTICES.txt"] {
            let original = std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).unwrap();
            assert!(std::fs::read(copy.join(name)).unwrap() == original, "{name} in {image}");
        }
    }
}

fn image_facts(image: &str) -> Value {
    serde_json::from_str::<Value>(&docker(&format!("image inspect {image}")).stdout).unwrap()[0]
        .take()
}

/// The builder is a stand-in, whose `cargo` hands over the binary of `qle:local`.
#[test]
#[ignore = "needs Docker"]
fn the_source_build_gives_the_same_image_without_buildkit() {
    let folder = folder_with(&[("Dockerfile", "FROM qle:local\nUSER 0\nCOPY root /\n")]);
    write_program(
        &folder.path().join("root/usr/bin/cargo"),
        "test -f Cargo.lock -a ! -e target && install -D /qle target/dist/qle",
    );
    let (source, name) = (env!("CARGO_MANIFEST_DIR"), format!("qle-test-{}", std::process::id()));
    let script = format!(
        "tools='/bin/sh /usr/bin/install'
        cp --parents -L $tools $(ldd $tools | grep -o '/[^ ]* ') root &&
        docker build -t {name}:builder . && cd '{source}' &&
        docker build --force-rm -f deploy/Dockerfile --build-arg BUILDER={name}:builder -t {name} ."
    );
    let built = shell(folder.path(), &script).env("DOCKER_BUILDKIT", "0").output().unwrap();
    assert!(built.status.success(), "{built:?}");
    let (facts, prebuilt) = (image_facts(&name), image_facts("qle:local"));
    let version = docker(&format!("run --rm --network none {name} --version"));
    docker(&format!("rmi {name} {name}:builder"));
    assert_eq!(version.stdout, qle("--version").stdout);
    assert_eq!(facts["Size"], prebuilt["Size"]);
    for key in ["User", "Entrypoint", "ExposedPorts"] {
        assert_eq!(facts["Config"][key], prebuilt["Config"][key]);
    }
}

#[test]
#[ignore = "needs root, Docker and tcpdump"]
fn two_deployments_at_once_give_the_report_of_qle_run_and_leak_only_without_tls() {
    let scenario = "--topology ring:8 --seed 11";
    std::thread::scope(|scope| {
        for tls in ["", "--tls=off"] {
            scope.spawn(move || {
                let project = Project::new(&format!("{scenario} {tls}"));
                let tap = project.tap();
                let outcome = project.run(&project.command);
                assert_eq!(outcome.code, Some(0), "{outcome:?}");
                assert_mentions(&outcome.stdout, &[r#""verdict": "elected""#]);
                assert_eq!(project.report(), in_process(scenario));
                tap.assert_leaks(!tls.is_empty());
            });
        }
    });
}

#[test]
#[ignore = "needs Docker, and the image of tests/kubernetes/python-image.sh"]
fn a_program_runs_in_the_users_own_image() {
    let mut project = Project::new("");
    let scenario = "topology: path:2\nprogram: python3 environment.py $HOME 'a b'";
    std::fs::write(project.folder.path().join("s.yaml"), scenario).unwrap();
    project.deploy("s.yaml --allow-program --image qle-python:test");
    assert_eq!(project.run(&project.command).code, Some(0));
    let outputs = &project.report()["outputs"];
    assert_eq!(outputs[0]["output"]["arguments"], serde_json::json!(["$HOME", "a b"]));
    assert_eq!(outputs[0], outputs[1]);
}

#[test]
#[ignore = "needs Docker, and the image of tests/kubernetes/python-image.sh"]
fn a_program_can_time_out() {
    let mut project = Project::new("");
    let scenario = "topology: path:2\nprogram: python3 late_message.py\nfaults: ['delay:ms=20']";
    std::fs::write(project.folder.path().join("s.yaml"), scenario).unwrap();
    project.deploy("s.yaml --allow-program --image qle-python:test");
    assert_eq!(project.run(&project.command).code, Some(0));
    crate::harness::assert_late_message(&project.report());
}

#[test]
#[ignore = "needs Docker"]
fn a_bad_verdict_is_the_exit_status_each_time() {
    let project = Project::new("--topology ring:2 --fault crash:party=1,round=2");
    for _ in 0..2 {
        let outcome = project.run(&project.command);
        assert_eq!(outcome.code, Some(1), "{outcome:?}");
        assert_mentions(&outcome.stdout, &["party 1 at ", "died in round 2"]);
    }
}

#[test]
#[ignore = "needs Docker"]
fn the_released_command_still_gives_the_verdict() {
    for (fault, code) in [("", 0), ("--fault crash:party=1,round=2", 1)] {
        let project = Project::new(&format!("--topology ring:2 {fault}"));
        let outcome = project.run(RELEASED_COMMAND);
        assert_eq!(outcome.code, Some(code), "{outcome:?}");
        assert_mentions(&outcome.stdout, &[r#""verdict": "#]);
    }
}

#[test]
#[ignore = "needs Docker"]
fn a_second_deployment_replaces_the_result_and_the_trace() {
    let mut project = Project::new("");
    for scenario in ["--topology ring:3 --seed 1", "--topology ring:2 --seed 2"] {
        project.deploy(&format!("{scenario} --trace $t.jsonl"));
        let outcome = project.run(&project.command);
        assert_eq!(outcome.code, Some(0), "{outcome:?}");
        assert_eq!(outcome.stdout.matches(r#""verdict": "#).count(), 1, "{outcome:?}");
        assert_eq!(project.report(), in_process(scenario));
        assert_eq!(traced_report(&project.folder.path().join("$t.jsonl")), in_process(scenario));
    }
}

fn traced_report(trace: &Path) -> Value {
    without_runtime(read_trace(trace).pop().unwrap()["report"].take())
}

#[test]
#[ignore = "needs Docker"]
fn up_sh_shows_the_verdict_and_leaves_the_trace() {
    let folder = folder_with(&[("s.yaml", "topology: ring:3\nseed: 4")]);
    let up = |flags: &str| -> Outcome {
        let line = format!("IMAGE=qle:local '{}/deploy/up.sh' {flags}", env!("CARGO_MANIFEST_DIR"));
        shell(folder.path(), &line).output().unwrap().into()
    };
    let outcome = up("s.yaml --trace t.jsonl");
    assert_eq!(outcome.code, Some(0), "{outcome:?}");
    assert_mentions(&outcome.stdout, &["is the leader"]);
    assert_eq!(
        traced_report(&folder.path().join("t.jsonl")),
        in_process("--topology ring:3 --seed 4")
    );

    let outcome = up("s.yaml --fault crash:party=1,round=2");
    assert_eq!(outcome.code, Some(1), "{outcome:?}");
    assert_mentions(&outcome.stdout, &["party 1 at ", "died in round 2"]);
    up("s.yaml --trace /elsewhere.jsonl").assert_error(2, &["cannot write /elsewhere.jsonl"]);
}

#[test]
#[ignore = "needs Docker"]
fn the_dashboard_opens_on_loopback_and_can_run_again() {
    let address = vacant_address(1);
    let project = Project::new(&format!("--topology ring:2 --seed 1 --dashboard {address}"));
    let mut running = project.start();
    let log = project.docker("logs", "coordinator_1").stderr;
    let link = log.lines().find_map(|line| line.strip_prefix("dashboard: http://")).unwrap();
    let (_, token) = link.split_once("/?token=").unwrap();
    let request = |line: &str, body: &str| {
        let headers = format!("Host: {address}\r\nAuthorization: Bearer {token}");
        let answer = http(&address, line, &headers, body);
        assert!(answer.starts_with("HTTP/1.0 200"), "{answer}");
        answer
    };
    assert_mentions(&request("GET /", ""), &["<html"]);
    let mut play = || {
        request("POST /api/speed", r#"{"speed": 1000}"#);
        request("POST /api/play", "");
        running.says(r#""verdict": "elected""#);
    };
    play();
    request("POST /api/run", r#"{"seed": "2"}"#);
    eventually("the next run began", || request("GET /api/status", "").contains(r#""run":2"#));
    play();
    project.docker("stop", "coordinator_1");
    assert_eq!(running.end().code, Some(0));
}

#[test]
#[ignore = "needs Docker"]
fn a_pause_or_a_spell_off_the_network_changes_nothing() {
    let project = Project::new(SLOW);
    let _running = project.start();
    let network = format!("{}_default", project.name);
    project.docker("pause", "party_1");
    std::thread::sleep(Duration::from_secs(2));
    project.docker("unpause", "party_1");

    // The lowest free address goes to the first to return, so these two swap theirs.
    let address = format!("inspect -f {{{{.NetworkSettings.Networks.{network}.IPAddress}}}}");
    let mut travellers = ["party_2", "oracle_1"];
    travellers
        .sort_by_key(|container| std::cmp::Reverse(project.docker(&address, container).stdout));
    for container in travellers {
        project.docker(&format!("network disconnect {network}"), container);
    }
    std::thread::sleep(Duration::from_secs(6));
    let status = project.docker("inspect -f {{.State.Status}}", "coordinator_1").stdout;
    assert_eq!(status, "running\n", "the run was over before it was disturbed");
    for container in travellers {
        project.docker(&format!("network connect {network}"), container);
    }
    assert_eq!(project.report(), in_process(SLOW));
}

#[test]
#[ignore = "needs Docker"]
fn the_other_containers_elect_again_when_one_is_killed() {
    let project = Project::new(&format!("{SLOW} --on-crash reelect --grace 1"));
    let running = project.start();
    project.docker("kill", "party_1");
    assert_eq!(running.end().code, Some(0));
    let report = project.report();
    assert_eq!(
        (&report["elections"], report["crashed_parties"].as_array().unwrap().len()),
        (&2.into(), 1)
    );
}

#[test]
#[ignore = "needs Docker"]
fn a_killed_container_ends_all_others_and_the_command_with_the_cause() {
    let all = ["coordinator_1", "oracle_1", "party_1", "party_2"];
    let causes: [&[&str]; 3] = [
        &["lost the coordinator"],
        &["contact was lost with the oracle at "],
        &["contact was lost with party "],
    ];
    for (victim, cause) in all.into_iter().zip(causes) {
        let project = Project::new(&format!("{ENDLESS} --timeout 5"));
        let running = project.start();
        project.docker("kill", victim);
        let shown = running.end();
        if victim == "coordinator_1" {
            assert_eq!(shown.code, Some(137), "{shown:?}");
        } else {
            assert_eq!(shown.code, Some(1), "{shown:?}");
            assert_mentions(&shown.stderr, &[r#""verdict": "crashed""#]);
            assert_mentions(shown.stderr.split_once(r#""reason": "#).unwrap().1, cause);
        }
        for outcome in
            all.into_iter().filter(|&other| other != victim).map(|other| project.end(other))
        {
            assert!(matches!(outcome.code, Some(1 | 3)), "{outcome:?}");
            assert_mentions(&(outcome.stdout + &outcome.stderr), cause);
        }
    }
}

#[test]
#[ignore = "needs Docker"]
fn sigterm_ends_process_1_cleanly() {
    let project = Project::new(ENDLESS);
    let running = project.start();
    project.docker("stop", "coordinator_1");
    assert_eq!(running.end().code, Some(130));
    assert_mentions(&project.end("party_1").stderr, &["the coordinator was interrupted"]);
}

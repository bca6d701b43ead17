//! Runs in real containers. They need Docker, docker-compose and the image of `deploy/image.sh`:
//!
//!     cargo test --test e2e containers -- --ignored

use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::*;

/// Long enough to disturb: 27 rounds of 200 ms.
const SLOW: &str = "--topology ring:4 --seed 5 --fault delay:ms=200";

fn docker(line: &str) -> Outcome {
    let outcome =
        Outcome::from(Command::new("docker").args(line.split_whitespace()).output().unwrap());
    assert_eq!(outcome.code, Some(0), "docker {line}: {outcome:?}");
    outcome
}

struct Project {
    folder: TempDir,
    name: String,
}

impl Project {
    fn new(flags: &str) -> Self {
        let folder = tempfile::Builder::new().prefix("qle").tempdir().unwrap();
        assert_eq!(
            qle_in(folder.path(), &format!("deploy compose --out . --json {flags}")).code,
            Some(0)
        );
        Self { name: folder.path().file_name().unwrap().to_string_lossy().to_lowercase(), folder }
    }

    /// Returns once everyone has joined.
    fn started(flags: &str) -> Self {
        let project = Self::new(flags);
        assert_eq!(project.compose("up -d").code, Some(0));
        let deadline = Instant::now() + Duration::from_secs(60);
        while !project.logs("coordinator_1").stderr.contains(" 0 missing") {
            assert!(Instant::now() < deadline, "not everyone joined");
            std::thread::sleep(Duration::from_millis(50));
        }
        // Wiring takes a moment more, and nothing in the log marks its end.
        std::thread::sleep(Duration::from_secs(1));
        project
    }

    fn compose(&self, line: &str) -> Outcome {
        let mut command = Command::new("docker-compose");
        command
            .args(["-p", &self.name])
            .args(line.split_whitespace())
            .current_dir(self.folder.path());
        command.output().unwrap().into()
    }

    fn logs(&self, container: &str) -> Outcome {
        docker(&format!("logs {}_{container}", self.name))
    }

    fn end(&self, container: &str) -> Outcome {
        let code = docker(&format!("wait {}_{container}", self.name)).stdout.trim().parse().ok();
        Outcome { code, ..self.logs(container) }
    }

    fn report(&self) -> Value {
        without_runtime(self.end("coordinator_1").json(0))
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        self.compose("down --timeout 1");
    }
}

fn expected(scenario: &str) -> Value {
    without_runtime(qle(&format!("run --json --in-process {scenario}")).json(0))
}

#[test]
#[ignore = "needs Docker"]
fn the_image_is_small_and_not_root() {
    let facts: Value = serde_json::from_str(&docker("image inspect qle:local").stdout).unwrap();
    assert!(facts[0]["Size"].as_u64().unwrap() < 30_000_000);
    assert_eq!(facts[0]["Config"]["User"], "65532:65532");
}

#[test]
#[ignore = "needs Docker"]
fn two_deployments_of_eight_parties_at_once_give_the_report_of_qle_run() {
    let scenario = "--topology ring:8 --seed 11";
    std::thread::scope(|scope| {
        for tls in ["", "--tls"] {
            scope.spawn(move || {
                let project = Project::new(&format!("{scenario} {tls}"));
                assert_eq!(project.compose("up --exit-code-from coordinator").code, Some(0));
                assert_eq!(project.report(), expected(scenario));
            });
        }
    });
}

#[test]
#[ignore = "needs Docker"]
fn a_bad_verdict_is_the_exit_status_each_time() {
    let project = Project::new("--topology ring:2 --fault crash:party=1,round=2");
    for _ in 0..2 {
        let outcome = project.compose("up --exit-code-from coordinator");
        assert_eq!(outcome.code, Some(1), "{outcome:?}");
        assert_mentions(&outcome.stdout, &["party 1, process 1, died in round 2"]);
    }
}

#[test]
#[ignore = "needs Docker"]
fn a_pause_or_a_spell_off_the_network_changes_nothing() {
    let project = Project::started(SLOW);
    let name = &project.name;
    docker(&format!("pause {name}_party_1"));
    std::thread::sleep(Duration::from_secs(2));
    docker(&format!("unpause {name}_party_1"));

    // The lowest free address goes to the first to return, so these two swap theirs.
    let address = |container| {
        docker(&format!("inspect -f {{{{.NetworkSettings.Networks.{name}_default.IPAddress}}}} {name}_{container}")).stdout
    };
    let mut travellers = ["party_2", "oracle_1"];
    travellers.sort_by_key(|container| std::cmp::Reverse(address(*container)));
    for container in travellers {
        docker(&format!("network disconnect {name}_default {name}_{container}"));
    }
    std::thread::sleep(Duration::from_secs(6));
    let status =
        |container| docker(&format!("inspect -f {{{{.State.Status}}}} {name}_{container}")).stdout;
    assert_eq!(status("coordinator_1"), "running\n", "the run was over before it was disturbed");
    for container in travellers {
        docker(&format!("network connect {name}_default {name}_{container}"));
    }
    assert_eq!(project.report(), expected(SLOW));
}

#[test]
#[ignore = "needs Docker"]
fn a_killed_container_ends_all_others_with_the_cause() {
    let all = ["coordinator_1", "oracle_1", "party_1", "party_2"];
    for (victim, cause) in
        all.into_iter().zip(["lost the coordinator", "the oracle, process 1, died", "died"])
    {
        let project =
            Project::started("--topology ring:2 --bound 50 --fault delay:ms=200 --timeout 5");
        docker(&format!("kill {}_{victim}", project.name));
        for outcome in
            all.into_iter().filter(|&other| other != victim).map(|other| project.end(other))
        {
            assert!(matches!(outcome.code, Some(1 | 3)), "{outcome:?}");
            assert_mentions(&(outcome.stdout + &outcome.stderr), &[cause]);
        }
    }
}

#[test]
#[ignore = "needs Docker"]
fn sigterm_ends_process_1_cleanly() {
    let project = Project::started("--topology ring:2 --bound 50 --fault delay:ms=200");
    docker(&format!("stop {}_coordinator_1", project.name));
    assert_eq!(project.end("coordinator_1").code, Some(130));
    assert_mentions(&project.end("party_1").stderr, &["the coordinator was interrupted"]);
}

use crate::harness::*;

/// What `qle deploy` says to run next.
#[track_caller]
pub fn printed_command(outcome: &Outcome) -> String {
    assert_eq!(outcome.code, Some(0), "{outcome:?}");
    outcome.stdout.lines().nth(1).unwrap().trim().into()
}

/// Writes an executable script. A shell does the writing, because a file that this process held
/// open might be too busy to run.
#[cfg(unix)]
pub fn write_program(path: &std::path::Path, script: &str) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let write = r#"printf '#!/bin/sh\n%s\n' "$1" >"$2" && chmod +x "$2""#;
    let mut shell = std::process::Command::new("sh");
    assert!(shell.args(["-c", write, "sh", script]).arg(path).status().unwrap().success());
}

/// Runs `line` in `folder`, where the programs in `bin` stand in for the system's.
#[cfg(unix)]
fn shell_in(folder: &std::path::Path, line: &str) -> Outcome {
    let path = format!("{}/bin:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", line]).current_dir(folder).env("PATH", path).output().unwrap().into()
}

#[test]
fn the_scenario_that_is_written_runs_as_the_one_given() {
    for scenario in [
        "examples/abilene.yaml --ports shuffled --algorithm quantum-2 --census",
        "examples/partition.yaml --bound 7 --angle-bits 20",
        "--topology random-directed:5 --algorithm tally --inputs 0,1,1,0,1",
    ] {
        let folder = folder_with(&[]);
        let out = folder.path().display();
        assert_eq!(qle(&format!("deploy compose --out {out} {scenario} --seed 3")).code, Some(0));
        let report = |scenario: &str| {
            without_runtime(qle(&format!("run --json --in-process {scenario}")).json(0))
        };
        assert_eq!(
            report(&format!("{out}/scenario.yaml")),
            report(&format!("{scenario} --seed 3"))
        );
    }
}

#[test]
fn secrets_stay_in_their_own_files_and_a_users_file_is_not_replaced() {
    let folder = folder_with(&[("mine/compose.yaml", "services: {}")]);
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    for line in ["compose --out c", "compose --out c", "kubernetes --out k"] {
        assert_eq!(qle_in(folder.path(), &format!("deploy {line}")).code, Some(0));
    }
    assert_mentions(&read("c/compose.yaml"), &["replicas: 5"]);
    assert_mentions(&read("c/members.env"), &["QLE_TOKEN=", "QLE_PIN="]);
    assert!(
        !read("c/members.env").contains("IDENTITY") && !read("c/compose.yaml").contains("TOKEN")
    );
    assert_eq!(read("k/jobs.yaml").matches("key: QLE_TLS_IDENTITY").count(), 1);

    qle_in(folder.path(), "deploy compose --out mine").assert_error(2, &["did not write it"]);
    assert_eq!(read("mine/compose.yaml"), "services: {}");
    qle_in(folder.path(), "deploy kubernetes --out k --name Big").assert_error(2, &["`Big`"]);
}

#[test]
fn what_could_not_run_is_refused_and_no_file_is_written() {
    // Each `&` takes six bytes in kubectl's annotation, so this file of 100 KiB is too large.
    let label = |party| format!("{}{party}", "&".repeat(50));
    let ring: String = (0..1000)
        .map(|party| format!("{},{}\n", label(party), label((party + 1) % 1000)))
        .collect();
    let folder = folder_with(&[("big.csv", &format!("source,target\n{ring}"))]);
    for (line, cause) in [
        ("kubernetes --name lab-", "`lab-`"),
        ("kubernetes big.csv --algorithm quantum-2", "room for 255 KiB"),
        ("kubernetes --image Lab/qle", "no name of an image"),
        ("kubernetes --image qle:", "no name of an image"),
        ("kubernetes --dashboard 0.0.0.0:8080", "loopback only"),
        ("kubernetes --trace t.jsonl", "'--trace'"),
        ("compose --dashboard 127.0.0.1:0", "a fixed port"),
        ("compose --dashboard s.yaml", "a scenario file before --dashboard"),
        ("compose --trace d/members.env", "writes that file itself"),
        ("compose --trace d", "not a plain file"),
        ("compose --trace nowhere/t.jsonl", "cannot write nowhere/t.jsonl"),
    ] {
        qle_in(folder.path(), &format!("deploy {line} --out d")).assert_error(2, &[cause]);
        assert_eq!(std::fs::read_dir(folder.path().join("d")).map_or(0, Iterator::count), 0);
    }
    let line = "deploy kubernetes --out d --name lab-2 --image Lab.example:5000/a/qle:V1";
    assert_eq!(qle_in(folder.path(), line).code, Some(0));
}

/// A cluster keeps a finished Job whose manifest is the same, and refuses one whose pods differ.
#[test]
fn each_deployment_changes_the_pods_of_every_job() {
    let folder = folder_with(&[]);
    let [first, second] = [(); 2].map(|()| {
        assert_eq!(qle_in(folder.path(), "deploy kubernetes --out k --seed 1").code, Some(0));
        let jobs = std::fs::read_to_string(folder.path().join("k/jobs.yaml")).unwrap();
        let pods = jobs.split("---\n").map(|job| job.split_once("template:").unwrap().1.to_owned());
        pods.collect::<Vec<_>>()
    });
    assert_eq!(first.iter().zip(&second).filter(|(first, second)| first != second).count(), 3);
}

#[test]
fn a_kustomization_that_exists_is_kept() {
    let folder = folder_with(&[]);
    let path = folder.path().join("k/kustomization.yaml");
    assert_eq!(qle_in(folder.path(), "deploy kubernetes --out k").code, Some(0));
    let edited = std::fs::read_to_string(&path).unwrap() + "namespace: lab\n";
    assert_mentions(&edited, &["- jobs.yaml"]);
    std::fs::write(&path, &edited).unwrap();
    assert_eq!(qle_in(folder.path(), "deploy kubernetes --out k --seed 2").code, Some(0));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), edited);
}

#[test]
fn a_name_that_kubectl_would_read_as_a_boolean_is_quoted() {
    let folder = folder_with(&[]);
    assert_eq!(qle_in(folder.path(), "deploy kubernetes --out k --name no").code, Some(0));
    let service = std::fs::read_to_string(folder.path().join("k/service.yaml")).unwrap();
    assert_mentions(&service, &[r#""app.kubernetes.io/instance": "no""#]);
}

#[test]
fn a_scenario_files_program_is_deployed_only_when_it_is_allowed() {
    let folder = folder_with(&[("s.yaml", "program: python3 p.py")]);
    qle_in(folder.path(), "deploy compose s.yaml --out c").assert_error(2, &["--allow-program"]);
    assert_eq!(
        qle_in(folder.path(), "deploy compose s.yaml --out c --allow-program").code,
        Some(0)
    );
    let compose = std::fs::read_to_string(folder.path().join("c/compose.yaml")).unwrap();
    assert_eq!(compose.matches("--program=python3 p.py").count(), 1);
}

#[test]
fn a_run_on_kubernetes_refuses_bad_flags_and_names_a_missing_kubectl() {
    let folder = folder_with(&[]);
    let run = |flags: &str| -> Outcome {
        command(&format!("run {flags}")).env("PATH", folder.path()).output().unwrap().into()
    };
    for flags in ["--keep", "--image a", "--namespace a", "--wait 3", "--relay", "--patch p"] {
        run(flags).assert_error(2, &["--kubernetes"]);
    }
    run("--kubernetes --in-process").assert_error(2, &["cannot be used with"]);
    run("--kubernetes --hosts h").assert_error(2, &["cannot be used with"]);
    run("--kubernetes --image Qle").assert_error(2, &["no name of an image"]);
    run("--kubernetes").assert_error(3, &["cannot start kubectl", "try: installing kubectl"]);
}

#[test]
fn a_bad_patch_is_refused_before_kubectl_starts() {
    let label = "metadata: {labels: {a: b}}\n";
    let run = |text: &str, flags: &str| -> Outcome {
        let folder = folder_with(&[("p.yaml", text)]);
        let mut command = command(&format!("run --kubernetes {flags}"));
        command.current_dir(folder.path()).env("PATH", folder.path()).output().unwrap().into()
    };
    for (text, cause) in [
        ("# nothing\n---\n", "p.yaml: the file holds no patch"),
        (&format!("{label}---\nspec: a: b"), "at line 3"),
        ("- {op: add, path: /spec, value: 1}", "must be a map"),
        ("metadata: {name: oracle}", "changes nothing"),
        ("{kind: Pod, spec: {a: 1}}", "one of Job, Service, Secret"),
        (&format!("{label}--- # two\nmetadata: {{name: orcale}}"), "line 3: unknown Job `orcale`"),
        ("{kind: Service, metadata: {name: oracle}}", "unknown Service `oracle`"),
        (&format!("{label}---\n").repeat(17), "more than 16 patches"),
        (&"#".repeat(33 << 10), "limit of 32 KiB"),
    ] {
        run(text, "--patch p.yaml").assert_error(2, &[cause]);
    }
    run(label, "--patch q.yaml").assert_error(2, &["q.yaml: cannot read it"]);
    run(label, "--patch p.yaml --trace p.yaml --force").assert_error(2, &["p.yaml"]);
    run(label, "--patch p.yaml").assert_error(3, &["cannot start kubectl"]);
}

#[test]
fn a_deployed_dashboard_comes_with_the_command_that_forwards_its_port() {
    let line = "deploy kubernetes --out k --name lab --dashboard 127.0.0.1:9000";
    let forward = "kubectl port-forward --address=127.0.0.1 job/lab-coordinator 9000:8080";
    assert_mentions(&qle_in(folder_with(&[]).path(), line).stdout, &[forward]);
}

#[cfg(target_os = "linux")]
#[test]
fn image_sh_links_no_glibc_before_2_34() {
    for (glibc, links) in [("2.9", false), ("2.33", false), ("2.34", true), ("3.0", true)] {
        let folder = folder_with(&[]);
        let version = format!("echo glibc {glibc}");
        for (name, script) in
            [("getconf", &*version), ("docker", "echo docker $*"), ("cargo", "echo cargo; exit 1")]
        {
            write_program(&folder.path().join("bin").join(name), script);
        }
        let line = format!("'{}/deploy/image.sh'", env!("CARGO_MANIFEST_DIR"));
        let first =
            if links { "cargo\n" } else { "docker build -f deploy/Dockerfile -t qle:local .\n" };
        assert_eq!(shell_in(folder.path(), &line).stdout, first, "glibc {glibc}");
    }
}

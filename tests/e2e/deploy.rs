use crate::harness::*;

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
    for line in ["compose --out c --tls", "compose --out c --tls", "kubernetes --out k --tls"] {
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

//! No output replaces an input, another output or a file of the user's.

use crate::harness::*;

const FILES: [(&str, &str); 6] = [
    ("s.yaml", "topology: n.txt"),
    ("n.txt", "0 1"),
    ("m.dot", "graph { a -- b }"),
    ("p.sh", "exit"),
    ("hosts", "localhost slots=5"),
    ("token", "secret"),
];

#[test]
fn an_output_that_is_an_input_or_another_output_is_refused_and_nothing_changes() {
    let cases = [
        ("sweep s.yaml --csv s.yaml", "--csv s.yaml would overwrite the input s.yaml"),
        ("sweep s.yaml --plot ./n.txt", "the input n.txt"),
        ("sweep --vary topology=ring:3,n.txt --csv n.txt", "the input n.txt"),
        ("sweep --csv x --plot x", "--plot x is the same file as --csv x"),
        ("run --topology n.txt --trace n.txt", "the input n.txt"),
        ("run n.txt --in-process --trace n.txt", "the input n.txt"),
        ("run --program ./p.sh --trace p.sh", "p.sh"),
        ("run --hosts hosts --trace hosts", "the input hosts"),
        ("coordinator --listen 127.0.0.1:0 --token-file token --trace token", "the input token"),
        ("topology m.dot --out m.dot", "the input m.dot"),
        ("deploy compose s.yaml --out d --trace n.txt", "the input n.txt"),
    ];
    for (line, words) in cases {
        let folder = folder_with(&FILES);
        qle_in(folder.path(), line).assert_error(2, &[words]);
        assert_eq!(folder.path().read_dir().unwrap().count(), FILES.len(), "{line}");
        for (name, text) in FILES {
            assert_eq!(std::fs::read_to_string(folder.path().join(name)).unwrap(), text, "{line}");
        }
    }
}

#[cfg(unix)]
#[test]
fn a_file_is_known_under_any_name_and_a_device_may_take_several_outputs() {
    use std::os::unix::fs::symlink;

    let folder = folder_with(&FILES);
    let path = |name| folder.path().join(name);
    symlink("s.yaml", path("soft")).unwrap();
    symlink("x", path("dangling")).unwrap();
    std::fs::hard_link(path("s.yaml"), path("hard")).unwrap();
    for outputs in ["--csv soft", "--csv hard", "--csv x --plot dangling"] {
        qle_in(folder.path(), &format!("sweep s.yaml {outputs}"))
            .assert_error(2, &["another name"]);
    }
    let redirected = std::fs::File::create(path("out")).unwrap();
    let mut sweep = command("sweep s.yaml --csv out");
    let outcome =
        Outcome::from(sweep.current_dir(folder.path()).stdout(redirected).output().unwrap());
    outcome.assert_error(2, &["standard output"]);
    assert_eq!(qle("sweep --runs 1 --csv /dev/null --plot /dev/null").code, Some(0));
}

/// Commands that write the file `out.yaml`, each as another kind of output.
const WRITERS: [&str; 6] = [
    "run ring:3 --in-process --trace out.yaml",
    "sweep ring:3 --runs 2 --csv out.yaml",
    "sweep ring:3 --runs 2 --plot out.yaml",
    "replay t --out out.yaml",
    "class --out out.yaml",
    "topology ring:3 --out out.yaml",
];

#[test]
fn an_output_replaces_only_an_empty_file_or_its_own_kind_unless_it_is_forced() {
    let folder = folder_with(&[("out.yaml", "")]);
    let (folder, out) = (folder.path(), folder.path().join("out.yaml"));
    let succeeds = |line: &str| assert_eq!(qle_in(folder, line).code, Some(0), "{line}");
    let is_refused = |line: &str| {
        let before = std::fs::read(&out).unwrap();
        qle_in(folder, line).assert_error(2, &["out.yaml exists", "--force"]);
        assert_eq!(std::fs::read(&out).unwrap(), before, "{line}");
    };
    succeeds("run ring:3 --in-process --trace t");
    succeeds(WRITERS[0]);
    for own in WRITERS {
        succeeds(&format!("{own} --force"));
        succeeds(own);
        WRITERS.into_iter().filter(|&other| other != own).for_each(is_refused);
    }
    // The network that was written last becomes a scenario of the user's.
    let scenario = std::fs::read_to_string(&out).unwrap() + "seed: 1\n";
    std::fs::write(&out, scenario).unwrap();
    WRITERS.into_iter().for_each(is_refused);
    is_refused("run --trace out.yaml");
    is_refused("coordinator --listen 127.0.0.1:0 --trace out.yaml");
    is_refused("deploy compose --out d --trace out.yaml");
    qle_in(folder, "run out.yaml --trace out.yaml --force").assert_error(2, &["the input"]);
}

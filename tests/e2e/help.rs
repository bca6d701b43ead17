//! What a new user sees first: shapes as arguments, `-h`, `qle faults`, completions and man pages.

use std::path::Path;

use tempfile::TempDir;

use crate::harness::{
    Outcome, assert_mentions, command, folder_with, qle, qle_in, without_runtime,
};

/// Returns the words of every command that `--help` lists below `path`, and of `path` itself.
fn commands(path: &str) -> Vec<String> {
    let help = qle(&format!("{path} --help")).stdout;
    let listing = help.split("\nCommands:\n").nth(1).unwrap_or_default();
    let names = listing.lines().take_while(|line| !line.is_empty());
    let names = names.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let below = names.filter(|name| !["", "help"].contains(name));
    below.flat_map(|name| commands(&format!("{path} {name}"))).chain([path.into()]).collect()
}

fn examples(help: &str) -> Vec<&str> {
    let section = help.split("\nExamples:\n").nth(1).unwrap();
    section.lines().take_while(|line| !line.is_empty()).map(str::trim).collect()
}

/// Runs a line that begins with `qle` and may have quotes.
fn run_example(folder: &Path, line: &str) -> Outcome {
    let words = shlex::split(line).unwrap();
    command("").args(&words[1..]).current_dir(folder).output().unwrap().into()
}

#[test]
fn a_shape_as_the_first_argument_equals_the_topology_flag() {
    for line in ["run --in-process", "run", "verify", "sweep --runs 3"] {
        for shape in ["ring:4", "[[0,1],[1,2]]"] {
            let [mut short, mut long] = ["", "--topology"]
                .map(|flag| qle(&format!("{line} {flag} {shape} --seed 3 --json")).json(0));
            if line.starts_with("run") {
                (short, long) = (without_runtime(short), without_runtime(long));
            }
            assert_eq!(short, long, "{line} {shape}");
        }
    }
    let folder = TempDir::new().unwrap();
    for platform in ["compose", "kubernetes"] {
        let outcome = qle_in(folder.path(), &format!("deploy {platform} ring:4 --out {platform}"));
        assert_eq!(outcome.code, Some(0), "{outcome:?}");
    }
    let report = qle_in(folder.path(), "run compose/scenario.yaml --in-process --json").json(0);
    assert_eq!(report["parties"], 4);
}

#[test]
fn a_file_wins_over_a_shape_of_its_name_and_a_folder_does_not() {
    let parties = |files| {
        qle_in(folder_with(files).path(), "run petersen --in-process --json").json(0)["parties"]
            .clone()
    };
    assert_eq!(parties(&[("petersen", "topology: ring:3")]), 3);
    assert_eq!(parties(&[("petersen/notes.txt", "")]), 10);
}

#[test]
fn a_bad_first_argument_is_named_as_a_shape_or_as_a_file() {
    qle("run rign:4").assert_error(2, &["did you mean `ring:N`", "the path of a file"]);
    qle("run ring").assert_error(2, &["such as ring:6"]);
    qle("run missing.yaml").assert_error(2, &["missing.yaml: cannot read it"]);
    qle("run ring:4 --topology star:4").assert_error(2, &["`ring:4`", "--topology"]);
    qle("verify ring:4 --all-graphs 3").assert_error(2, &["`ring:4`", "--all-graphs"]);
}

#[test]
fn short_help_has_three_examples_in_forty_lines() {
    let commands = commands("");
    assert!(commands.contains(&" deploy compose".into()), "{commands:?}");
    for path in commands {
        for columns in ["80", "100", "200"] {
            let output = command(&format!("{path} -h")).env("COLUMNS", columns).output().unwrap();
            let help = Outcome::from(output).stdout;
            assert!(help.lines().count() <= 40, "at {columns} columns:\n{help}");
            assert_eq!(examples(&help).len(), 3, "at {columns} columns:\n{help}");
        }
    }
}

#[test]
fn long_help_has_the_flags_that_short_help_hides() {
    assert!(!qle("run -h").stdout.contains("--memory-limit"));
    assert_mentions(&qle("run --help").stdout, &["--memory-limit", "--fault", "Examples:"]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_examples_that_end_by_themselves_succeed() {
    let folder = folder_with(&[("links.csv", "source,target\na,b\nb,c\n")]);
    let paths = "run,verify,sweep,faults,topology,replay,new-program,deploy compose,\
        deploy kubernetes";
    for path in paths.split(',') {
        let help = qle(&format!("{path} -h")).stdout;
        for line in examples(&help) {
            if path == "run" && line.contains("--dashboard") {
                continue;
            }
            // This example shows a failure, which `verify` reports with its exit status.
            let fails = line.starts_with("qle verify") && line.contains("phase-flip");
            let outcome = run_example(folder.path(), line);
            assert_eq!(outcome.code, Some(fails.into()), "{line}: {outcome:?}");
        }
    }
}

/// Returns the kinds of fault that the parser's own error message lists.
fn fault_kinds() -> Vec<String> {
    let error = qle("run --fault nonsense").stderr;
    error.split("one of ").nth(1).unwrap().trim().split(", ").map(String::from).collect()
}

#[test]
fn every_fault_is_listed_with_an_example_in_which_it_fires() {
    let listing = qle("faults").stdout;
    let examples: Vec<_> =
        listing.lines().filter_map(|line| line.strip_prefix("  example: qle ")).collect();
    let kinds = fault_kinds();
    assert_eq!(examples.len(), kinds.len());
    for (kind, example) in kinds.iter().zip(examples) {
        assert_mentions(&listing, &[&format!("\n{kind}: ")]);
        let outcome = qle(&format!("{example} --in-process --seed 1 --json"));
        assert_eq!(outcome.stderr, "", "{example}");
        let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        assert!(report["runtime"]["faults"][kind].as_u64() > Some(0), "{example}: {report}");
    }
}

#[test]
fn a_fault_is_listed_with_exactly_the_keys_that_its_parser_takes() {
    for kind in fault_kinds() {
        let entry = qle(&format!("faults {kind}")).stdout;
        let keys = entry.lines().skip(1).filter(|line| !line.starts_with("  example:"));
        let keys: Vec<_> = keys.map(|line| line.trim().split('=').next().unwrap()).collect();
        let advice = format!("try: one of {}\n", keys.join(", "));
        qle(&format!("run --fault {kind}:nonsense=1")).assert_error(2, &[&advice]);
    }
    qle("faults dorp").assert_error(2, &["did you mean `drop`"]);
}

#[test]
fn completions_offer_the_public_commands_and_flags_only() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let outcome = qle(&format!("completions {shell}"));
        assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""), "{shell}");
        assert_mentions(&outcome.stdout, &["new-program", "kubernetes", "memory-limit"]);
        for hidden in ["on-host", "in-pod", "fingerprint"] {
            assert!(!outcome.stdout.contains(hidden), "{shell} offers {hidden}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn bash_completes_commands_flags_and_values() {
    let folder = folder_with(&[("qle.bash", &qle("completions bash").stdout)]);
    let complete = |line: &str| {
        let script = format!(
            "source qle.bash; COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _qle qle \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo \"${{COMPREPLY[@]}}\""
        );
        let mut bash = std::process::Command::new("bash");
        Outcome::from(bash.args(["-c", &script]).current_dir(&folder).output().unwrap()).stdout
    };
    assert_eq!(complete("qle ver"), "verify\n");
    assert_eq!(complete("qle run --on-c"), "--on-crash\n");
    assert_eq!(complete("qle run --on-crash re"), "reelect\n");
    assert_eq!(complete("qle sweep --algorithm co"), "coin-flip\n");
}

#[test]
fn every_command_has_a_man_page_with_all_of_its_flags() {
    let folder = TempDir::new().unwrap();
    assert_eq!(qle_in(folder.path(), "man --out pages").code, Some(0));
    let commands = commands("");
    for path in &commands {
        let file = folder.path().join(format!("pages/qle{}.1", path.replace(' ', "-")));
        let written = std::fs::read_to_string(file).unwrap();
        assert_eq!(written.trim_end(), qle(&format!("man {path}")).stdout.trim_end());
    }
    assert_eq!(std::fs::read_dir(folder.path().join("pages")).unwrap().count(), commands.len());
    let page = qle("man run").stdout;
    assert_mentions(
        &page,
        &[".TH qle-run 1", r"memory\-limit", "The most memory", "qle run ring:6"],
    );
    qle("man rnu").assert_error(2, &["did you mean `run`"]);
}

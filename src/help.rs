//! What `-h` shows of each command: its common flags, and three examples.

use clap::Command;

/// The short help of one command.
struct Page {
    /// The words after `qle`.
    path: &'static [&'static str],
    /// The flags that `-h` shows, with spaces between them. `None` shows all of them.
    common_flags: Option<&'static str>,
    examples: [&'static str; 3],
}

const PAGES: &[Page] = &[
    Page {
        path: &[],
        common_flags: None,
        examples: [
            "qle run ring:6",
            "qle run petersen --fault drop:p=0.1 --dashboard",
            "qle verify ring:4",
        ],
    },
    Page {
        path: &["run"],
        common_flags: Some(
            "in-process hosts kubernetes json trace dashboard algorithm program seed fault",
        ),
        examples: [
            "qle run ring:6",
            "qle run petersen --fault crash:party=leader --on-crash reelect",
            "qle run grid:3x3 --algorithm quantum-2 --dashboard",
        ],
    },
    Page {
        path: &["verify"],
        common_flags: Some("all-graphs max-faults json algorithm program fault"),
        examples: [
            "qle verify ring:4",
            "qle verify ring:3 --fault phase-flip:p=0.01",
            "qle verify --all-graphs 3 --algorithm quantum-2",
        ],
    },
    Page {
        path: &["sweep"],
        common_flags: Some("runs exact vary csv plot json algorithm program seed fault"),
        examples: [
            "qle sweep ring:4 --algorithm coin-flip --runs 1000",
            "qle sweep ring:4 --vary phase-flip.p=0,0.01,0.1 --plot noise.svg",
            "qle sweep --vary topology=ring:4,star:4 --csv rows.csv",
        ],
    },
    Page {
        path: &["shrink"],
        common_flags: Some("out json algorithm program seed fault check allow-program"),
        examples: [
            "qle sweep ring:3 --fault phase-flip:p=0.05 --seed 1",
            "qle shrink ring:3 --fault phase-flip:p=0.05 --seed 14 --out bug.yaml",
            "qle run bug.yaml",
        ],
    },
    Page {
        path: &["faults"],
        common_flags: None,
        examples: ["qle faults", "qle faults drop", "qle faults crash"],
    },
    Page {
        path: &["class"],
        common_flags: None,
        examples: [
            "qle class",
            "qle class --listen 0.0.0.0:8000 --no-open",
            "qle class --out lesson.html",
        ],
    },
    Page {
        path: &["lab"],
        common_flags: None,
        examples: [
            "qle lab start two-party",
            "qle lab check two-party protocol.py",
            "qle lab grade two-party submissions --csv marks.csv",
        ],
    },
    Page {
        path: &["lab", "list"],
        common_flags: None,
        examples: ["qle lab list", "qle lab list --json", "qle lab start flood-max"],
    },
    Page {
        path: &["lab", "start"],
        common_flags: None,
        examples: [
            "qle lab start flood-max",
            "qle lab start two-party week-5",
            "qle lab start ./my-exercise",
        ],
    },
    Page {
        path: &["lab", "check"],
        common_flags: None,
        examples: [
            "qle lab check two-party protocol.py",
            "qle lab check ./my-exercise protocol.py --json",
            "qle lab check two-party submission --gradescope results.json",
        ],
    },
    Page {
        path: &["lab", "grade"],
        common_flags: None,
        examples: [
            "qle lab grade two-party submissions --csv marks.csv",
            "qle lab grade ./my-exercise submissions --gradescope results",
            "qle lab grade two-party my-own-solutions --no-sandbox",
        ],
    },
    Page {
        path: &["lab", "copy"],
        common_flags: None,
        examples: [
            "qle lab copy flood-max my-exercise",
            "qle lab check ./my-exercise solution.py",
            "qle lab start ./my-exercise handout",
        ],
    },
    Page {
        path: &["topology"],
        common_flags: Some("format header columns directed out json"),
        examples: [
            "qle topology petersen",
            "qle topology links.csv --columns source,target",
            "qle topology random:8 --seed 1 --out network.graphml",
        ],
    },
    Page {
        path: &["replay"],
        common_flags: None,
        examples: [
            "qle run ring:4 --trace run.jsonl",
            "qle replay run.jsonl --out run.html",
            "qle replay run.jsonl --chart run.svg",
        ],
    },
    Page {
        path: &["new-program"],
        common_flags: None,
        examples: [
            "qle new-program mine",
            "qle run ring:4 --program mine/protocol.py",
            "qle verify ring:3 --program mine/protocol.py",
        ],
    },
    Page {
        path: &["deploy"],
        common_flags: None,
        examples: [
            "qle deploy compose ring:6 --out ring",
            "qle deploy compose petersen --out demo --dashboard",
            "qle deploy kubernetes torus:4x4 --out jobs",
        ],
    },
    Page {
        path: &["deploy", "compose"],
        common_flags: Some("out image tls dashboard algorithm seed fault"),
        examples: [
            "qle deploy compose ring:6 --out ring",
            "qle deploy compose ring:6 --fault drop:p=0.1 --out lossy",
            "qle deploy compose petersen --out demo --dashboard",
        ],
    },
    Page {
        path: &["deploy", "kubernetes"],
        common_flags: Some("name out image tls algorithm seed fault"),
        examples: [
            "qle deploy kubernetes torus:4x4 --out jobs",
            "qle deploy kubernetes ring:6 --name lossy --fault drop:p=0.1 --out lossy-jobs",
            "qle deploy kubernetes ring:6 --image registry.example/qle:1 --out remote",
        ],
    },
    Page {
        path: &["coordinator"],
        common_flags: Some("listen tls relay with-oracle dashboard algorithm fault"),
        examples: [
            "qle coordinator ring:4 --listen 0.0.0.0:7400 --with-oracle",
            "qle coordinator ring:4 --listen 0.0.0.0:7400 --with-oracle --relay",
            "qle coordinator petersen --listen 0.0.0.0:7400 --with-oracle --dashboard",
        ],
    },
    Page {
        path: &["oracle"],
        common_flags: Some("coordinator listen pin stay token token-file"),
        examples: [
            "qle oracle --coordinator lab.example:7400 --pin PIN",
            "qle oracle --coordinator lab.example:7400 --pin PIN --token-file token.txt",
            "qle oracle --coordinator lab.example:7400 --pin PIN --listen 0.0.0.0:7401",
        ],
    },
    Page {
        path: &["party"],
        common_flags: Some("coordinator pin name stay token program"),
        examples: [
            "qle party --coordinator lab.example:7400 --pin PIN",
            "qle party --coordinator lab.example:7400 --pin PIN --name laptop --stay",
            "qle party --coordinator localhost:7400 --program 'python3 protocol.py'",
        ],
    },
    Page {
        path: &["completions"],
        common_flags: None,
        examples: [
            "source <(qle completions bash)",
            "source <(qle completions zsh)",
            "qle completions fish | source",
        ],
    },
    Page {
        path: &["man"],
        common_flags: None,
        examples: ["qle man | man -l -", "qle man run | man -l -", "qle man --out man1"],
    },
];

/// Adds the examples to every command, and hides the less common flags from `-h`.
pub fn apply(root: Command) -> Command {
    apply_below(root, &[])
}

fn apply_below(command: Command, path: &[&str]) -> Command {
    let command = command.mut_subcommands(|inner| {
        let name = inner.get_name().to_owned();
        apply_below(inner, &[path, &[&name]].concat())
    });
    let Some(page) = PAGES.iter().find(|page| page.path == path) else { return command };
    let heading = *command.get_styles().get_header();
    let mut text = format!("{heading}Examples:{heading:#}\n  {}", page.examples.join("\n  "));
    if let Some(footer) = command.get_after_help() {
        text += &format!("\n\n{footer}");
    }
    let Some(common) = page.common_flags else { return command.after_help(text) };
    let is_rare = |name: &str| !common.split(' ').any(|flag| flag == name);
    command
        .after_help(format!("{text}\n\nThese are the common flags. --help shows all of them."))
        .after_long_help(text)
        .mut_args(|flag| {
            let is_hidden = flag.get_long().is_some_and(is_rare);
            flag.hide_short_help(is_hidden)
        })
}

#[cfg(test)]
mod tests {
    use super::PAGES;
    use crate::command_line::command_line;

    fn paths(command: &clap::Command, path: Vec<String>) -> Vec<Vec<String>> {
        let visible = command.get_subcommands().filter(|inner| !inner.is_hide_set());
        let below = visible
            .flat_map(|inner| paths(inner, [&path[..], &[inner.get_name().into()]].concat()));
        below.chain([path.clone()]).collect()
    }

    #[test]
    fn every_command_has_a_page() {
        let mut commands = paths(&command_line(), Vec::new());
        let mut pages: Vec<_> = PAGES.iter().map(|page| page.path).collect();
        commands.sort();
        pages.sort();
        assert_eq!(commands, pages);
    }

    #[test]
    fn every_common_flag_exists() {
        let root = command_line();
        for page in PAGES {
            let command =
                page.path.iter().fold(&root, |outer, name| outer.find_subcommand(name).unwrap());
            for name in page.common_flags.into_iter().flat_map(|flags| flags.split(' ')) {
                let exists = command.get_arguments().any(|flag| flag.get_long() == Some(name));
                assert!(exists, "{:?} has no --{name}", page.path);
            }
        }
    }

    #[test]
    fn every_example_is_a_valid_command_line() {
        for example in PAGES.iter().flat_map(|page| page.examples) {
            let own_part = &example[example.find("qle ").unwrap()..];
            let words = shlex::split(own_part.split(['|', ')']).next().unwrap()).unwrap();
            if let Err(error) = command_line().try_get_matches_from(words) {
                panic!("{example}: {error}");
            }
        }
    }
}

//! Colour on a terminal, and none anywhere else.

use std::fs::File;
use std::io::Read;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::harness::{Outcome, assert_mentions, command};

const GREEN: &str = "\x1b[1m\x1b[32m";
const RED: &str = "\x1b[1m\x1b[31m";
const YELLOW: &str = "\x1b[1m\x1b[33m";
const RESET: &str = "\x1b[0m";

/// Returns what `qle` prints when a pseudo-terminal is its standard output and standard error.
fn on_terminal(line: &str, variables: &[(&str, &str)]) -> String {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&master).unwrap();
    unlockpt(&master).unwrap();
    let path = ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    let terminal = File::options().read(true).write(true).open(path).unwrap();
    let mut qle = command(line);
    for variable in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE", "CI"] {
        qle.env_remove(variable);
    }
    qle.env("TERM", "xterm");
    qle.envs(variables.iter().copied()).stdout(terminal.try_clone().unwrap()).stderr(terminal);
    let mut child = qle.spawn().unwrap();
    drop(qle);
    let mut bytes = Vec::new();
    // Linux reports the end of a terminal's output as an error.
    let _ = File::from(master).read_to_end(&mut bytes);
    child.wait().unwrap();
    String::from_utf8(bytes).unwrap()
}

const ELECTED: &str = "run ring:3 --in-process --seed 1 --fault drop:p=0";

#[test]
fn verdicts_warnings_and_errors_have_colour_on_a_terminal() {
    let elected = format!("{GREEN}elected{RESET}    party");
    let warning = format!("{YELLOW}warning:{RESET} the fault");
    // The verdict's row is as wide as the longest name, `algorithm`, whatever its escapes.
    assert_mentions(&on_terminal(ELECTED, &[]), &[&elected, &warning, "algorithm  quantum-1"]);
    for (line, colour, word) in [
        ("run ring:3 --in-process --fault crash:party=1", RED, "crashed"),
        ("run ring:0", RED, "error:"),
        ("verify ring:3", GREEN, "exact"),
        ("verify ring:3 --algorithm coin-flip", RED, "not exact"),
        ("sweep ring:3 --runs 2", GREEN, "elected"),
    ] {
        assert_mentions(&on_terminal(line, &[]), &[&format!("{colour}{word}{RESET}")]);
    }
}

#[test]
fn a_variable_turns_colour_off_on_a_terminal_also_under_ci() {
    for line in [ELECTED, "run ring:0", "run -h", "run --no-such-flag", "faults"] {
        assert_mentions(&on_terminal(line, &[]), &[RESET]);
        for off in [("NO_COLOR", "1"), ("CLICOLOR", "0"), ("TERM", "dumb")] {
            for variables in [&[off][..], &[off, ("CI", "true")]] {
                let text = on_terminal(line, variables);
                assert!(!text.is_empty() && !text.contains('\x1b'), "{variables:?}: {text:?}");
            }
        }
    }
}

#[test]
fn json_gets_no_colour_on_a_terminal() {
    let text = on_terminal("run ring:3 --in-process --json", &[]);
    assert!(!text.is_empty() && !text.contains('\x1b'), "{text:?}");
}

#[test]
fn a_pipe_gets_no_colour_even_if_a_variable_forces_it() {
    for line in [ELECTED, "run ring:0", "run --help", "run --no-such-flag"] {
        let Outcome { stdout, stderr, .. } =
            command(line).env("CLICOLOR_FORCE", "1").output().unwrap().into();
        assert!(!(stdout + &stderr).contains('\x1b'), "{line}");
    }
}

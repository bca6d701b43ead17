//! `qle run --hosts`, with a script in place of ssh.

mod namespaces;

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::process::Signal;
use tempfile::TempDir;

use crate::harness::*;
use crate::processes::signal;
use crate::running::{Running, eventually};

/// A run that is long enough to be still in progress when a test disturbs it.
const LONG_RUN: &str = "--topology ring:4 --bound 600";

fn write_script(path: &Path, text: &str) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    // A file that this process had open for writing could be busy in a child of another test.
    let mut writer = Command::new("sh");
    writer.args(["-c", r#"printf '#!/bin/sh\n%s\n' "$1" >"$0""#]).arg(path).arg(text);
    assert!(writer.status().unwrap().success());
    std::fs::set_permissions(path, PermissionsExt::from_mode(0o755)).unwrap();
}

fn under_way(mut command: Command) -> Running {
    let mut run = Running::spawn(command.env("QLE_LOG", "info"));
    run.says("every link is up");
    run
}

/// The NUL-separated entries of a process's file in `/proc`. Empty if the process has ended.
fn proc_file(process: u32, name: &str) -> Vec<String> {
    let bytes = std::fs::read(format!("/proc/{process}/{name}")).unwrap_or_default();
    String::from_utf8_lossy(&bytes).split_terminator('\0').map(String::from).collect()
}

fn plays(process: u32, role: &str) -> bool {
    proc_file(process, "cmdline").get(1).is_some_and(|word| word == role)
}

fn cached(home: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(home.join(".cache/qle")).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// Hosts `a`, `b` and `c`, which are all this machine and share a home folder.
struct Local(TempDir);

impl Local {
    /// Makes three fake hosts. The shell code `login` runs first on each, with the host's name in
    /// `$ON`.
    fn new(login: &str) -> Self {
        let ssh = format!(
            "export HOME=$PWD/home ON=$1; unset XDG_CACHE_HOME; cd home; shift\n{login}\nexec \"$@\""
        );
        Self(folder_with(&[("hosts", "a\nb slots=2\nc\n"), ("ssh", &ssh), ("home/empty", "")]))
    }

    fn home(&self) -> PathBuf {
        self.0.path().canonicalize().unwrap().join("home")
    }

    fn command(&self, flags: &str) -> Command {
        let mut command =
            command(&format!("run --json --hosts hosts --listen 127.0.0.1:0 {flags}"));
        command.args(["--ssh", "sh ssh"]).current_dir(self.0.path());
        command
    }

    fn run(&self, flags: &str) -> Outcome {
        let outcome = self.command(flags).output().unwrap().into();
        self.assert_none_left();
        outcome
    }

    fn processes_with(&self, variable: &str) -> Vec<u32> {
        let wanted = [format!("HOME={}", self.home().display()), variable.into()];
        let all = std::fs::read_dir("/proc").unwrap().flatten();
        all.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
            .filter(|&process| {
                let own = proc_file(process, "environ");
                wanted.iter().all(|variable| own.contains(variable))
            })
            .collect()
    }

    fn on(&self, host: &str, role: &str) -> Vec<u32> {
        let all = self.processes_with(&format!("ON={host}")).into_iter();
        all.filter(|&process| plays(process, role)).collect()
    }

    fn assert_none_left(&self) {
        let is_empty = |variable| self.processes_with(variable).is_empty();
        eventually("no process is left", || ["ON=a", "ON=b", "ON=c"].into_iter().all(is_empty));
    }
}

#[test]
fn bad_host_files_and_flags_are_refused_before_anything_starts() {
    let cases: [(&str, &str, &[&str]); 8] = [
        ("", "", &["hosts", "empty"]),
        ("# none\n", "", &["names no host", "try:"]),
        ("a slots=1\nb slots=2\n", "", &["too few slots", "4 parties", "room for 3", "slots=2"]),
        ("a slots=4\n-v\n", "", &["line 2", "begins with `-`"]),
        ("me@-v slots=4\n", "", &["line 1", "begins with `-`"]),
        ("a slots=many\n", "", &["slots cannot be `many`"]),
        ("a slots=4\n", "--in-process", &["--hosts", "--in-process"]),
        ("a slots=4\n", "--listen nowhere", &["--listen", "HOST:PORT"]),
    ];
    for (text, flags, words) in cases {
        let folder = folder_with(&[("hosts", text)]);
        let line = format!("run --topology ring:4 --hosts hosts --ssh false --trace t {flags}");
        qle_in(folder.path(), &line).assert_error(2, words);
        assert!(!folder.path().join("t").exists());
    }
    qle("run --ssh false").assert_error(2, &["--hosts"]);
}

#[test]
fn hosts_give_the_report_of_one_process_and_keep_one_copy_of_the_binary() {
    let hosts = Local::new(r"echo Welcome; echo 'to the lab' >&2; printf 'no newline \377'");
    let copies = [1, 2].map(|seed| {
        let flags = format!("--topology ring:4 --seed {seed}");
        let outcome = hosts.run(&flags);
        assert_eq!(without_runtime(outcome.json(0)), in_process(&flags));
        assert_eq!(outcome.stderr, "");
        let [copy] = &cached(&hosts.home())[..] else { panic!("{:?}", cached(&hosts.home())) };
        (copy.clone(), copy.metadata().unwrap().modified().unwrap())
    });
    assert_eq!(copies[0], copies[1]);

    let copy = &copies[0].0;
    std::fs::write(copy, "cut short").unwrap();
    hosts.run("--topology ring:4").json(0);
    let size = |path: &Path| path.metadata().unwrap().size();
    assert_eq!(size(copy), size(env!("CARGO_BIN_EXE_qle").as_ref()));
}

#[test]
fn members_fill_the_slots_with_tls_and_no_secret_on_a_command_line() {
    let hosts = Local::new("");
    let run = under_way(hosts.command(LONG_RUN));
    let count = |role| ["a", "b", "c"].map(|host| hosts.on(host, role).len());
    assert_eq!([count("party"), count("oracle")], [[1, 2, 1], [1, 0, 0]]);

    let variables = proc_file(hosts.on("b", "party")[0], "environ");
    for name in ["QLE_TOKEN=", "QLE_PIN="] {
        let secret = variables.iter().find_map(|one| one.strip_prefix(name)).unwrap();
        assert!(secret.len() >= 32);
        for process in hosts.processes_with("ON=b").into_iter().chain([run.id()]) {
            assert!(!proc_file(process, "cmdline").concat().contains(secret));
        }
    }
}

#[test]
fn a_bare_host_gets_a_slot_for_each_core_when_the_listed_slots_are_too_few() {
    let hosts = Local::new("echo $ON >>logins; PATH=$HOME/bin:$PATH");
    // Three cores, each with two hardware threads.
    let lscpu = r"printf '%s\n' '# Core,Socket' 0,0 1,0 2,1 0,0 1,0 2,1";
    write_script(&hosts.home().join("bin/lscpu"), lscpu);
    write_script(&hosts.0.path().join("p"), r#"read start; echo '{"op":"done","output":"'$ON'"}'"#);
    std::fs::write(hosts.0.path().join("hosts"), "a\nb slots=1\nc\nspare\n").unwrap();

    let report = hosts.run("--topology ring:6 --program ./p").json(0);
    let seats = [0, 1, 2, 3, 4, 5].map(|seat| &report["outputs"][seat]["output"]);
    assert_eq!(seats, ["a", "a", "a", "b", "c", "c"]);
    let logins = std::fs::read_to_string(hosts.home().join("logins")).unwrap();
    assert_eq!(logins.lines().count(), 3, "{logins}");

    let words = ["too few slots", "11 parties", "room for 10", "each core", "slots=3"];
    hosts.run("--topology ring:11").assert_error(2, &words);
}

#[test]
fn ctrl_c_and_sigkill_leave_no_process() {
    let hosts = Local::new("");
    for (ending, code) in [(Signal::INT, Some(130)), (Signal::KILL, None)] {
        let run = under_way(hosts.command(LONG_RUN));
        signal(run.id(), ending);
        assert_eq!(run.end().code, code);
        hosts.assert_none_left();
    }
}

#[test]
fn hosts_end_their_members_when_the_launcher_falls_silent() {
    let hosts = Local::new("");
    let run = under_way(hosts.command(LONG_RUN));
    signal(run.id(), Signal::STOP);
    hosts.assert_none_left();
    signal(run.id(), Signal::CONT);
    let outcome = run.end();
    assert_eq!(outcome.code, Some(3), "{outcome:?}");
    assert_mentions(&outcome.stderr, &["received nothing from the launcher for 10 s"]);
}

#[test]
fn a_host_that_fails_is_named_with_the_words_of_ssh_and_no_other_is() {
    let hosts = Local::new(r#"[ "$ON" != b ] || { printf 'No \033[2Jroute\n' >&2; exit 255; }"#);
    let outcome = hosts.run("--topology ring:4");
    outcome.assert_error(3, &["host b: ", "255", "No  [2Jroute", "try:"]);
    assert!(!outcome.stderr.contains("host a") && !outcome.stderr.contains("host c"));
    // The launcher does not connect to a host that is not needed.
    std::fs::write(hosts.0.path().join("hosts"), "a slots=4\nb\n").unwrap();
    hosts.run("--topology ring:4").json(0);

    let line = "run --topology ring:4 --hosts hosts --listen 127.0.0.1:0 --ssh ./missing";
    qle_in(hosts.0.path(), line).assert_error(3, &["cannot start `./missing`", "try:"]);
}

#[test]
fn a_login_that_is_dropped_is_tried_again() {
    let dropped =
        "echo 'kex_exchange_identification: Connection closed by remote host' >&2; exit 255";
    let hosts = Local::new(&format!("echo >>$ON; [ $(wc -l <$ON) -gt 2 ] || {{ {dropped}; }}"));
    assert_eq!(hosts.run("--topology ring:4").json(0)["verdict"], "elected");
}

#[test]
fn a_crashed_party_is_a_verdict_and_not_a_failed_host() {
    let hosts = Local::new("");
    let run = under_way(hosts.command(LONG_RUN));
    signal(hosts.on("c", "party")[0], Signal::KILL);
    let report = run.end().json(1);
    assert_eq!(report["verdict"], "crashed");
    assert_mentions(report["reason"].as_str().unwrap(), &["(c)", "died"]);
    hosts.assert_none_left();
}

#[test]
fn the_survivors_elect_again_when_a_party_or_its_whole_host_is_killed() {
    let flags = "--topology complete:4 --bound 6 --on-crash reelect --fault delay:ms=15";
    for (role, grace) in [("party", "--grace 3000 --timeout 3000"), ("on-host", "--grace 1")] {
        let hosts = Local::new("");
        let run = under_way(hosts.command(&format!("{flags} {grace}")));
        signal(hosts.on("c", role)[0], Signal::KILL);
        let report = run.end().json(0);
        assert_eq!(
            (&report["elections"], report["crashed_parties"].as_array().unwrap().len()),
            (&2.into(), 1)
        );
        hosts.assert_none_left();
    }
    let injected = "--topology ring:4 --seed 1 --on-crash reelect --fault crash:party=leader";
    assert_eq!(without_runtime(Local::new("").run(injected).json(0)), in_process(injected));
}

#[test]
fn another_platform_needs_this_version_on_its_path() {
    let hosts = Local::new("PATH=$HOME/bin:/usr/bin:/bin");
    let bin = hosts.home().join("bin");
    write_script(&bin.join("uname"), "echo Plan9 mips");
    write_script(&bin.join("qle"), "echo qle-on-host 0.0.1");
    let advice = ["Plan9 mips", env!("CARGO_PKG_VERSION"), "cargo install"];
    hosts.run("--topology ring:4").assert_error(3, &advice);

    write_script(&bin.join("qle"), concat!("exec '", env!("CARGO_BIN_EXE_qle"), "' \"$@\""));
    assert_eq!(hosts.run("--topology ring:4").json(0)["verdict"], "elected");
    assert_eq!(cached(&hosts.home()), [] as [PathBuf; 0]);
}

#[test]
fn a_copy_that_gets_stuck_leaves_no_process_and_no_file() {
    // The script is passed on, and then the connection stays open and carries nothing.
    let hosts = Local::new("mkfifo $ON; exec 3<>$ON; sed '/^}$/q' >&3; exec 4<&0 <&3");
    hosts.run("--topology ring:4").assert_error(3, &["host ", "is incomplete"]);
    assert_eq!(cached(&hosts.home()), [] as [PathBuf; 0]);
}

#[test]
fn a_program_runs_on_each_host_in_the_folder_that_it_has_on_the_launcher() {
    let hosts = Local::new("");
    write_script(&hosts.0.path().join("p"), r#"read start; echo '{"op":"done","output":"'$ON'"}'"#);
    let report = hosts.run("--topology ring:4 --program ./p").json(0);
    // Seats follow the host file.
    assert_eq!([0, 1, 2, 3].map(|seat| &report["outputs"][seat]["output"]), ["a", "b", "b", "c"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_program_can_time_out() {
    let hosts = Local::new("");
    let script = r#"read start; echo '{"op":"send","port":1,"text":"hello"}'
        for timeout in 5 100; do
            echo '{"op":"receive","timeout":'$timeout'}'; read answer
            case $answer in *hello*) heard=true;; *) heard=false;; esac
            echo '{"op":"record","values":{"heard":'$heard'}}'
        done
        echo '{"op":"done"}'"#;
    write_script(&hosts.0.path().join("p"), script);
    let outcome = hosts.run("--topology path:2 --program ./p --fault delay:ms=20");
    crate::harness::assert_late_message(&outcome.json(0));
}

//! `qle run --hosts`, with a real sshd on each host of a lab.

use std::io::{Read, Write};
use std::process::Stdio;
use std::time::{Duration, Instant};

use rustix::process::{Pid, kill_process, kill_process_group};

use super::*;
use crate::lab::Lab;

const HOSTS: [usize; 4] = [1, 2, 3, 4];

/// The launcher is 0, and each other machine has an sshd and a home folder of its own.
struct Cluster {
    servers: Vec<Running>,
    lab: Lab,
    folder: TempDir,
}

impl Cluster {
    fn new() -> Self {
        Self::with(|_| String::new())
    }

    /// `setup` gives a line of the shell that runs before a host's sshd, with the host's own mounts. It
    /// starts in the host's home folder, and may add to the file `sshd` there.
    fn with(setup: impl Fn(usize) -> String) -> Self {
        let (lab, folder) = (Lab::new(5), TempDir::new().unwrap());
        let root = folder.path().display();
        let write =
            |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        for key in ["user", "server"] {
            let mut keygen = Command::new("ssh-keygen");
            keygen.args(["-q", "-t", "ed25519", "-N", "", "-f"]).arg(folder.path().join(key));
            assert!(keygen.status().unwrap().success());
        }
        let server_key = std::fs::read_to_string(folder.path().join("server.pub")).unwrap();
        write("known", &format!("* {server_key}"));
        write("hosts", &HOSTS.map(|host| format!("root@{}\n", lab.address(host))).concat());
        let client = format!(
            "IdentityFile {root}/user\nIdentitiesOnly yes\nIdentityAgent none\n\
             UserKnownHostsFile {root}/known\nGlobalKnownHostsFile /dev/null\nRequestTTY force\n\
             RemoteCommand tmux\n"
        );
        write("config", &client);
        // ssh finds its configuration by the account, whatever HOME says.
        write_script(
            &folder.path().join("bin/ssh"),
            &format!("exec /usr/bin/ssh -F {root}/config \"$@\""),
        );
        std::fs::create_dir_all("/run/sshd").unwrap();
        std::fs::create_dir(folder.path().join("tmp")).unwrap();
        let serve = |host| {
            write_script(&folder.path().join(format!("{host}/.bashrc")), "printf Welcome");
            let settings = format!(
                "ListenAddress {}\nHostKey {root}/server\nAuthorizedKeysFile {root}/user.pub\n\
                 StrictModes no\nPidFile none\nPermitUserRC no\nAuthenticationMethods publickey\n\
                 SetEnv HOME={root}/{host} TMPDIR={root}/tmp\n",
                lab.address(host)
            );
            write(&format!("{host}/sshd"), &settings);
            let script = format!(
                "set -e; cd {root}/{host}\n{}\nexec /usr/sbin/sshd -D -e -f $PWD/sshd",
                setup(host)
            );
            let mut server = Running::spawn(lab.command(host, "sh").args(["-c", &script]));
            server.says("Server listening");
            server
        };
        Self { servers: HOSTS.map(serve).into(), lab, folder }
    }

    fn append(&self, name: &str, text: &str) {
        let file = std::fs::File::options().append(true).open(self.folder.path().join(name));
        file.unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// Lists 20 hosts, which are all reached through host 1, and share the homes of the other three.
    fn put_behind_jump_host(&self) {
        // A copy for each of the 20 would take long.
        self.run("--topology ring:4").json(0);
        let mut hosts = String::new();
        for index in 0..20 {
            let (jump, address) = (self.lab.address(1), self.lab.address(2 + index % 3));
            self.append(
                "config",
                &format!("Host lab{index}\nHostName {address}\nProxyJump {jump}\n"),
            );
            hosts += &format!("lab{index}\n");
        }
        std::fs::write(self.folder.path().join("hosts"), hosts).unwrap();
    }

    /// A launcher that has no terminal, even if the tests have one.
    fn command(&self, flags: &str) -> Command {
        let mut command = self.on_launcher("setsid");
        command.arg(env!("CARGO_BIN_EXE_qle"));
        command.args(format!("run --json --hosts hosts {flags}").split_whitespace());
        command
    }

    fn on_launcher(&self, program: &str) -> Command {
        let root = self.folder.path();
        let mut command = self.lab.command(0, program);
        let path = format!("{}/bin:/usr/sbin:/usr/bin:/sbin:/bin", root.display());
        command
            .current_dir(root)
            .env("HOME", root)
            .env("PATH", path)
            .env_remove("SSH_ASKPASS_REQUIRE");
        command
    }

    /// Runs on a terminal, and types each answer once another passphrase is asked for. Returns all that
    /// the terminal has shown, which ends with its settings.
    fn run_on_terminal(&self, flags: &str, answers: &[&str]) -> String {
        let qle = env!("CARGO_BIN_EXE_qle");
        let line =
            format!("trap : INT; '{qle}' run --hosts hosts {flags}; echo status $?; stty -a");
        let mut script = self.on_launcher("timeout");
        script.args(["100", "script", "-qc", &line, "/dev/null"]).env("SHELL", "/bin/sh");
        let mut child = script.stdin(Stdio::piped()).spawn().unwrap();
        let (mut keyboard, mut screen) =
            (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (mut shown, mut buffer, mut typed) = (String::new(), [0; 4096], 0);
        while let length @ 1.. = screen.read(&mut buffer).unwrap() {
            shown += &String::from_utf8_lossy(&buffer[..length]);
            if shown.matches("Enter passphrase").count() > typed && typed < answers.len() {
                keyboard.write_all(answers[typed].as_bytes()).unwrap();
                typed += 1;
            }
        }
        child.wait().unwrap();
        shown
    }

    fn run(&self, flags: &str) -> Outcome {
        self.command(flags).output().unwrap().into()
    }

    fn assert_none_left(&self) {
        let is_sshd = |&process: &u32| proc_file(process, "comm") == ["sshd\n"];
        let is_clean = |host| self.lab.processes(host).iter().all(is_sshd);
        eventually("only sshd is left", || (0..5).all(is_clean));
    }

    /// Asserts an error about `host` alone, which holds `words`.
    #[track_caller]
    fn assert_blames(&self, outcome: &Outcome, host: usize, words: &[&str]) {
        assert_eq!(outcome.code, Some(3), "{outcome:?}");
        let named = |&host: &usize| {
            outcome.stderr.contains(&format!("host root@{}:", self.lab.address(host)))
        };
        assert_eq!(Vec::from_iter(HOSTS.into_iter().filter(named)), [host], "{outcome:?}");
        assert_mentions(&outcome.stderr, words);
        self.assert_none_left();
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn four_hosts_that_lack_the_binary_elect_in_under_ten_seconds() {
    let cluster = Cluster::new();
    cluster.lab.add_unreachable_address(0);
    let (flags, began) = ("--topology ring:4 --seed 1", Instant::now());
    let outcome = cluster.run(flags);
    let time = began.elapsed();
    println!("from start to verdict: {time:?}");
    assert_eq!(without_runtime(outcome.json(0)), in_process(flags));
    assert!(time < Duration::from_secs(10), "{time:?}");
    for host in HOSTS {
        assert_eq!(cached(&cluster.folder.path().join(host.to_string())).len(), 1);
    }
    cluster.assert_none_left();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_host_finds_the_launcher_when_ssh_comes_from_another_address() {
    let cluster = Cluster::new();
    let login = "export SSH_CONNECTION='10.0.0.3 1 10.0.0.2 22'";
    write_script(&cluster.folder.path().join("1/.bashrc"), login);
    cluster.lab.add_unreachable_address(0);
    assert_eq!(cluster.run("--topology ring:4").json(0)["verdict"], "elected");
}

#[test]
#[ignore = "needs root and network namespaces"]
fn ctrl_c_and_sigkill_leave_no_process() {
    let cluster = Cluster::new();
    for (ending, code) in [(Signal::INT, Some(130)), (Signal::KILL, None)] {
        let run = under_way(cluster.command(LONG_RUN));
        // A terminal sends Ctrl-C to the whole group, and so to ssh too.
        let send = if ending == Signal::INT { kill_process_group } else { kill_process };
        send(Pid::from_raw(run.id() as i32).unwrap(), ending).unwrap();
        let outcome = run.end();
        assert_eq!(outcome.code, code, "{outcome:?}");
        assert!(!outcome.stderr.contains("warning"), "{outcome:?}");
        cluster.assert_none_left();
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_host_that_vanishes_is_named_and_keeps_no_process() {
    let cluster = Cluster::new();
    let run = under_way(cluster.command(LONG_RUN));
    cluster.lab.vanish(3);
    cluster.assert_blames(&run.end(), 3, &["Timeout, server 10.0.0.4 not responding"]);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_host_without_sshd_is_named() {
    let mut cluster = Cluster::new();
    cluster.servers.remove(1);
    let words = ["ssh: connect to host 10.0.0.3 port 22: Connection refused"];
    cluster.assert_blames(&cluster.run("--topology ring:4"), 2, &words);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_launcher_that_accepts_no_connections_is_reached_through_ssh() {
    let cluster = Cluster::new();
    cluster.lab.accept_no_connections(0);
    let flags = "--topology ring:4 --seed 1 --bound 12";
    let report = cluster.run(&format!("{flags} --trace t.jsonl")).json(0);
    assert_eq!(
        read_trace(&cluster.folder.path().join("t.jsonl")).last().unwrap()["report"],
        report
    );
    assert_eq!(report["runtime"]["relayed_links"], 0);
    assert_eq!(without_runtime(report), in_process(flags));

    HOSTS.into_iter().for_each(|host| cluster.lab.reach_only(host, 0));
    let report = cluster.run(&format!("{flags} --relay")).json(0);
    assert_eq!(report["runtime"]["relayed_links"], 4);
    assert_eq!(without_runtime(report), in_process(flags));
    cluster.assert_none_left();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn twenty_hosts_log_in_through_a_jump_host_that_takes_three_at_a_time() {
    let cluster =
        Cluster::with(|host| if host == 1 { "echo MaxStartups 3 >>sshd" } else { "" }.into());
    cluster.put_behind_jump_host();
    let flags = "--topology ring:20 --algorithm quantum-2 --seed 1";
    let outcome: Outcome = cluster.command(flags).env("QLE_LOG", "info").output().unwrap().into();
    assert_mentions(&outcome.stderr, &["a login was dropped"]);
    assert_eq!(without_runtime(outcome.json(0)), in_process(flags));
    cluster.assert_none_left();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_passphrase_is_asked_for_until_it_is_right_and_is_never_shown() {
    let cluster = Cluster::new();
    cluster.put_behind_jump_host();
    let mut keygen = cluster.on_launcher("ssh-keygen");
    assert!(
        keygen
            .args(["-p", "-a", "1", "-N", "sesame", "-f", "user"])
            .output()
            .unwrap()
            .status
            .success()
    );

    let shown = cluster.run_on_terminal("--topology ring:10", &["barley\n", "sesame\n"]);
    assert_mentions(&shown, &["is the leader", "status 0", " echo "]);
    assert_eq!(shown.matches("Enter passphrase").count(), 2, "{shown}");
    assert!(!shown.contains("barley") && !shown.contains("sesame"), "{shown}");

    let shown = cluster.run_on_terminal("--topology ring:10", &["ses\x03"]);
    assert_mentions(&shown, &["status 130", " echo "]);
    cluster.assert_none_left();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_home_that_is_full_read_only_or_not_executable_gives_way_to_a_temporary_folder() {
    let options = ["", "size=1m", "ro", "noexec", "rw"];
    let cluster = Cluster::with(|host| {
        format!("mkdir .cache; mount -t tmpfs -o {} none .cache", options[host])
    });
    let temporary =
        || Vec::from_iter(std::fs::read_dir(cluster.folder.path().join("tmp")).unwrap().flatten());
    let run = under_way(cluster.command(LONG_RUN));
    let modes = temporary().into_iter().map(|folder| folder.metadata().unwrap().mode() & 0o777);
    assert_eq!(Vec::from_iter(modes), [0o700; 3]);
    signal(run.id(), Signal::KILL);
    eventually("the temporary folders are gone", || temporary().is_empty());

    assert_eq!(cluster.run("--topology ring:4").json(0)["verdict"], "elected");
    assert!(temporary().is_empty());
    cluster.assert_none_left();
}

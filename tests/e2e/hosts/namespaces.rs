//! `qle run --hosts`, with a real sshd on each host of a lab.

use std::io::{Read, Write};
use std::process::Stdio;
use std::time::{Duration, Instant};

use rustix::process::{Pid, kill_process, kill_process_group};

use super::*;
use crate::lab::Lab;

const HOSTS: [usize; 4] = [1, 2, 3, 4];

/// PAM rules for a push with no prompt, and for a push that follows a prompt.
const SILENT_PUSH: &str = "auth required PUSH";
const PROMPTED_PUSH: &str =
    "auth optional pam_exec.so quiet expose_authtok /bin/true\nauth required PUSH";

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

    /// A cluster whose hosts `guarded` show a banner, and ask for a second factor after the key. `pam`
    /// holds the rules for that, in which `PUSH` stands for a push. A push adds a line to the file
    /// `pushes`, and then runs the shell code `approval`.
    fn with_second_factor(guarded: &[usize], pam: &str, approval: &str) -> Self {
        let pam = pam.replace("PUSH", "pam_exec.so quiet $PWD/../push");
        // The mount is the host's own, so the machine's PAM is left as it is.
        let setup = format!(
            "mkdir pam; mount --bind pam /etc/pam.d\n\
             cat >pam/sshd <<END\n{pam}\n\
             auth required pam_permit.so\naccount required pam_permit.so\n\
             session required pam_permit.so\nEND\n\
             printf 'Staff only\\033[2J\\n 1. Push\\n 2. Call' >banner\n\
             sed -i 's/Methods publickey/&,keyboard-interactive/' sshd\n\
             printf '%s\\n' 'UsePAM yes' 'PermitRootLogin yes' \"Banner $PWD/banner\" >>sshd"
        );
        let cluster = Self::with(|host| if guarded.contains(&host) { &setup } else { "" }.into());
        let root = cluster.folder.path();
        let push = format!("PATH=/usr/bin:/bin; echo >>{}/pushes\n{approval}", root.display());
        write_script(&root.join("push"), &push);
        cluster
    }

    fn pushes(&self) -> usize {
        std::fs::read(self.folder.path().join("pushes")).unwrap().len()
    }

    fn list_hosts(&self, text: &str) {
        std::fs::write(self.folder.path().join("hosts"), text).unwrap();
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
        self.list_hosts(&hosts);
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

    /// Runs on a terminal, and types each answer once `prompt` appears again. Returns all that the
    /// terminal has shown, which ends with its settings.
    fn run_on_terminal(&self, flags: &str, prompt: &str, answers: &[&str]) -> String {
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
            if shown.matches(prompt).count() > typed && typed < answers.len() {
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
fn no_secret_crosses_the_network() {
    let cluster = Cluster::new();
    let tap = cluster.lab.tap(1);
    assert_eq!(cluster.run("--topology ring:4").json(0)["verdict"], "elected");
    tap.assert_leaks(false);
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
    cluster.assert_blames(&run.end(), 3, &["no answer for 8 s"]);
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

    let shown = cluster.run_on_terminal(
        "--topology ring:10",
        "Enter passphrase",
        &["barley\n", "sesame\n"],
    );
    assert_mentions(&shown, &["is the leader", "status 0", " echo "]);
    assert_eq!(shown.matches("Enter passphrase").count(), 2, "{shown}");
    assert!(!shown.contains("barley") && !shown.contains("sesame"), "{shown}");

    let shown = cluster.run_on_terminal("--topology ring:10", "Enter passphrase", &["ses\x03"]);
    assert_mentions(&shown, &["status 130", " echo "]);
    cluster.assert_none_left();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_slow_approval_takes_one_push_on_a_host_and_on_a_jump_host() {
    // This is longer than a host has to greet ssh, and than the keep-alives of the user's settings.
    let cluster = Cluster::with_second_factor(&[1, 2], PROMPTED_PUSH, "sleep 16");
    let hasty = "ServerAliveInterval 1\nConnectTimeout 5";
    cluster.append(
        "config",
        &format!("Host 10.0.0.4\nProxyJump 10.0.0.2\nHost 10.0.0.3 10.0.0.4\n{hasty}\n"),
    );
    cluster.list_hosts("10.0.0.3 slots=2\n10.0.0.4 slots=2\n");
    let shown = cluster.run_on_terminal("--topology ring:4", "Password:", &["1\n"; 9]);
    assert_mentions(&shown, &["is the leader", "status 0"]);
    assert_eq!(cluster.pushes(), 2);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn each_prompt_follows_the_menu_of_its_own_host() {
    let cluster = Cluster::with_second_factor(&[1, 2], PROMPTED_PUSH, "");
    cluster.list_hosts("10.0.0.2 slots=2\n10.0.0.3 slots=2\n");
    let shown = cluster.run_on_terminal("--topology ring:4", "Password:", &["1\n", "1\n"]);
    assert_mentions(&shown, &["is the leader", "status 0"]);
    for host in ["10.0.0.2", "10.0.0.3"] {
        let menu = format!("[{host}]  1. Push\r\n[{host}]  2. Call\r\n(root@{host}) Password:");
        assert_mentions(&shown, &[&format!("[{host}] Staff only"), &menu]);
    }
    assert!(!shown.contains("\x1b[2J"), "{shown:?}");
}

/// Logs in through a jump host that sends a push, to a host that drops the login as one too many.
/// The jump host's menu is shown, whether or not a prompt follows it.
fn assert_one_push_before_a_drop(pam: &str, approval: &str, answers: &[&str]) {
    let mut cluster = Cluster::with_second_factor(&[1], pam, approval);
    cluster.servers.remove(1);
    let mut sshd = cluster.lab.command(2, "/usr/sbin/sshd");
    sshd.args(["-D", "-e", "-o", "MaxStartups=1", "-f"]).arg(cluster.folder.path().join("2/sshd"));
    let mut sshd = Running::spawn(&mut sshd);
    sshd.says("Server listening");
    let idle = "exec 3<>/dev/tcp/10.0.0.3/22; head -1 <&3 >&2; exec sleep 600";
    let mut idle = Running::spawn(cluster.lab.command(3, "bash").args(["-c", idle]));
    idle.says("SSH-2.0");

    cluster.append("config", "Host 10.0.0.3\nProxyJump 10.0.0.2\n");
    cluster.list_hosts("10.0.0.3 slots=4\n");
    let shown = cluster.run_on_terminal("--topology ring:4", "Password:", answers);
    assert_mentions(&shown, &["host 10.0.0.3: ", "status 3"]);
    sshd.says("MaxStartups");
    assert_eq!(cluster.pushes(), 1, "{shown}");
    assert_mentions(&shown, &["[10.0.0.3]  1. Push"]);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_login_that_is_dropped_after_a_prompt_is_not_tried_again() {
    assert_one_push_before_a_drop(PROMPTED_PUSH, "", &["1\n"; 9]);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_login_that_is_dropped_after_a_silent_push_is_not_tried_again() {
    assert_one_push_before_a_drop(SILENT_PUSH, "sleep 4", &[]);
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

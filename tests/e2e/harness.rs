//! Running `qle`, and reading what it prints.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// The words of `line` are the arguments.
pub fn command(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_qle"));
    command
        .args(line.split_whitespace())
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env_remove("QLE_LOG")
        .env("SHELL", "/bin/sh");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, Some(code), "{self:?}");
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Asserts an error that holds all of `words`, and no result.
    #[track_caller]
    pub fn assert_error(&self, code: i32, words: &[&str]) {
        assert_eq!((self.code, &*self.stdout), (Some(code), ""), "{self:?}");
        assert!(self.stderr.starts_with("error: "), "{self:?}");
        assert_mentions(&self.stderr, words);
    }
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "no {word:?} in {text:?}");
    }
}

pub fn qle(line: &str) -> Outcome {
    command(line).output().unwrap().into()
}

pub fn qle_in(folder: &Path, line: &str) -> Outcome {
    command(line).current_dir(folder).output().unwrap().into()
}

pub fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// Runs `yaml` as the scenario `s.yaml`.
pub fn run_yaml(yaml: &str, flags: &str) -> Outcome {
    qle_in(folder_with(&[("s.yaml", yaml)]).path(), &format!("run s.yaml {flags}"))
}

/// The whole answer to one request, such as `GET /`.
pub fn http(address: &str, line: &str, headers: &str, body: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    let length = body.len();
    write!(stream, "{line} HTTP/1.0\r\n{headers}\r\nContent-Length: {length}\r\n\r\n{body}")
        .unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

/// Asserts that every line is JSON.
pub fn read_trace(path: &Path) -> Vec<Value> {
    std::fs::read_to_string(path)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// The part of a report that depends on the scenario and the seed alone.
pub fn without_runtime(mut report: Value) -> Value {
    report.as_object_mut().unwrap().remove("runtime").unwrap();
    report
}

/// The report of a successful run in one process, to compare a deployed run with.
#[cfg(target_os = "linux")]
pub fn in_process(flags: &str) -> Value {
    without_runtime(qle(&format!("run --json --in-process {flags}")).json(0))
}

/// Asserts that a report has the history of `tests/kubernetes/late_message.py`.
#[cfg(target_os = "linux")]
#[track_caller]
pub fn assert_late_message(report: &Value) {
    let entry =
        |seat, ms, heard| serde_json::json!({"seat": seat, "ms": ms, "values": {"heard": heard}});
    let expected =
        [entry(0, 5.0, false), entry(1, 5.0, false), entry(0, 20.0, true), entry(1, 20.0, true)];
    assert_eq!(report["history"], Value::from_iter(expected));
}

/// Asserts that a run ends with `code` and one report, over TCP and in-process, and returns it.
#[track_caller]
pub fn same_both_ways(flags: &str, code: i32) -> Value {
    let report = |mode| without_runtime(qle(&format!("run --json {flags} {mode}")).json(code));
    let over_tcp = report("");
    assert_eq!(over_tcp, report("--in-process"), "{flags}");
    over_tcp
}

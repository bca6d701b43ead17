//! The dashboard's HTTP API, and replays. `tests/browser` has the page itself.

use std::io::Read;
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::harness::*;
use crate::processes::signal;
use crate::running::Running;

pub struct Dashboard {
    pub process: Running,
    address: String,
    control: String,
    watch: String,
}

impl Dashboard {
    fn start(flags: &str) -> Self {
        let dashboard = Self::serve(flags);
        dashboard.until(|status| status["settled"] == true);
        dashboard
    }

    pub fn serve(flags: &str) -> Self {
        let mut process = Running::start(&format!("run --json {flags} --dashboard"));
        let [(address, control), (_, watch)] = [(); 2].map(|()| {
            let line = process.says("http://");
            let (address, token) =
                line.split_once("http://").unwrap().1.split_once("/?token=").unwrap();
            (address.to_owned(), token.to_owned())
        });
        Self { process, address, control, watch }
    }

    fn request(&self, line: &str, headers: &str, body: &str) -> (u16, Value) {
        let answer = http(&self.address, line, headers, body);
        (
            answer[9..12].parse().unwrap(),
            serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap_or_default(),
        )
    }

    fn headers(&self, token: &str) -> String {
        format!("Host: {}\r\nAuthorization: Bearer {token}", self.address)
    }

    fn post(&self, action: &str, body: Value) {
        let answer = self.request(
            &format!("POST /api/{action}"),
            &self.headers(&self.control),
            &body.to_string(),
        );
        assert_eq!(answer.0, 200, "{answer:?}");
    }

    fn events(&self, query: &str) -> Value {
        self.request(&format!("GET /api/events?{query}"), &self.headers(&self.watch), "").1
    }

    pub fn until(&self, done: impl Fn(&Value) -> bool) -> Value {
        let (mut query, deadline) =
            (String::new(), std::time::Instant::now() + std::time::Duration::from_secs(60));
        loop {
            let Value::Object(events) = self.events(&query) else { panic!("no events") };
            let status = &events["status"];
            if done(status) {
                return status.clone();
            }
            assert!(std::time::Instant::now() < deadline, "{status}");
            query = format!(
                "run={}&version={}&from={}",
                status["run"], status["version"], events["next"]
            );
        }
    }

    fn step(&self, by: &str) -> [u64; 2] {
        self.post("step", json!({"by": by}));
        let status = self.until(|status| status["settled"] == true);
        ["round", "stop"].map(|key| status[key].as_u64().unwrap())
    }

    fn finish(self) -> Outcome {
        self.post("speed", json!({"speed": 1000}));
        self.post("play", json!({}));
        self.until(|status| status["over"] == true);
        signal(self.process.id(), rustix::process::Signal::INT);
        self.process.end()
    }
}

#[test]
fn steps_hold_the_parties_past_the_timeout_and_change_nothing() {
    let scenario = "--topology ring:4 --seed 2";
    let dashboard = Dashboard::start(&format!("{scenario} --timeout 2"));
    assert_eq!(dashboard.step("round"), [1, 0]);
    std::thread::sleep(std::time::Duration::from_secs(3));
    let events = dashboard.events("");
    assert_eq!(
        events["lines"].as_array().unwrap().iter().filter(|line| line["type"] == "frame").count(),
        8
    );
    let strides = ["subroutine", "subroutine", "moment", "moment", "phase", "moment"];
    assert_eq!(
        strides.map(|by| dashboard.step(by)),
        [[3, 0], [6, 0], [6, 1], [6, 2], [9, 0], [10, 0]]
    );
    assert_eq!(without_runtime(dashboard.finish().json(0)), same_both_ways(scenario, 0));
}

#[test]
fn healing_releases_what_a_fault_holds() {
    let dashboard = Dashboard::start("--topology ring:3 --fault drop:p=0.2");
    dashboard.post("fault", json!({"fault": "pause:party=0,ms=1"}));
    dashboard.step("round");
    for fault in ["delay:ms=86400000", "qubit-rate:hz=0.001", "pause:party=0,ms=86400000"] {
        dashboard.post("fault", json!({"fault": fault}));
        let faults = dashboard.until(|_| true)["faults"].as_array().unwrap().clone();
        dashboard.post("step", json!({}));
        assert_eq!(dashboard.until(|_| true)["settled"], false, "{fault}");
        dashboard.post("heal", json!({"id": faults.last().unwrap()["id"]}));
        dashboard.until(|status| status["settled"] == true);
    }
    assert_eq!(dashboard.finish().json(0)["verdict"], "elected");
}

#[test]
fn the_cat_state_appears_and_its_all_equal_outcomes_cancel() {
    for n in [4, 9, 10] {
        let folder = folder_with(&[]);
        qle_in(
            folder.path(),
            &format!(
                "run --topology ring:{n} --outcomes prefer-zero --in-process --trace t --json"
            ),
        )
        .json(0);
        let lines = read_trace(&folder.path().join("t"));
        let mut stops =
            lines.iter().filter(|line| line["measures"] == true).map(|line| &line["groups"][0]);
        let (cat, broken) = (stops.nth(1).unwrap(), stops.next().unwrap());
        let bits = [0, 1].map(|term| cat["amplitudes"][term]["bits"].as_str().unwrap());
        assert_eq!((bits, &cat["terms"]), ([&*"0".repeat(n), &*"1".repeat(n)], &json!(2.0)));
        assert!((cat["amplitudes"][1]["re"].as_f64().unwrap() - 0.5_f64.sqrt()).abs() < 1e-12);
        assert_eq!(
            (&broken["agreement"], broken["holders"].as_array().unwrap().len()),
            (&json!(0.0), n)
        );
    }
}

#[test]
fn a_cut_holds_the_run_up_and_healing_it_lets_the_same_leader_win() {
    let (scenario, folder) = ("--topology ring:4 --seed 5", folder_with(&[]));
    let trace = folder.path().join("t");
    let dashboard = Dashboard::start(&format!("{scenario} --trace {}", trace.display()));
    dashboard.step("round");
    for fault in ["cut:link=1-2", "drop:p=0.3,link=0-1"] {
        dashboard.post("fault", json!({"fault": fault}));
    }
    dashboard.post("step", json!({}));
    assert_eq!(dashboard.until(|status| status["round"] == 2)["settled"], false);
    dashboard.post("heal", json!({"link": "2-1"}));
    let report = dashboard.finish().json(0);
    assert_eq!(report["runtime"]["faults"]["cut"], 1);
    assert_eq!(without_runtime(report), same_both_ways(scenario, 0));
    let actions: Vec<_> = read_trace(&trace)
        .into_iter()
        .filter(|line| line["type"] == "action")
        .map(|line| line["action"].clone())
        .collect();
    assert_eq!(actions, ["fault", "fault", "heal"]);
}

#[test]
fn a_party_can_be_crashed_and_the_run_begun_again_with_noise() {
    let dashboard = Dashboard::start("--topology ring:3");
    dashboard.post("fault", json!({"fault": "crash:party=1"}));
    dashboard.until(|status| status["over"] == true);
    dashboard.post("run", json!({"topology": "star:4", "seed": "8"}));
    dashboard.until(|status| status["run"] == 2 && status["settled"] == true);
    dashboard.post("fault", json!({"fault": "phase-flip:p=1"}));
    let output = dashboard.finish().stdout;
    let reports: Vec<Value> =
        serde_json::Deserializer::from_str(&output).into_iter().map(Result::unwrap).collect();
    assert_mentions(reports[0]["reason"].as_str().unwrap(), &["party 1", "injected crash"]);
    assert_eq!([&reports[1]["parties"], &reports[1]["seed"]], [4, 8]);
    assert!(reports[1]["runtime"]["faults"]["phase-flip"].as_u64().unwrap() > 0);
}

#[test]
fn an_action_needs_the_token_the_origin_and_the_host() {
    let dashboard = Dashboard::start("--topology ring:2");
    let own = dashboard.headers(&dashboard.control);
    let cases = [
        ("POST /api/play", dashboard.headers("guess"), "", 401),
        ("GET /api/events", dashboard.headers(""), "", 401),
        ("POST /api/play", dashboard.headers(&dashboard.watch), "", 403),
        ("POST /api/play", format!("{own}\r\nOrigin: http://other.example"), "", 403),
        ("POST /api/play", own.replace("127.0.0.1", "other.example"), "", 403),
        ("GET /", "Host: other.example".into(), "", 403),
        ("GET /../Cargo.toml", own.clone(), "", 404),
        ("POST /api/run", own.clone(), r#"{"topology": "examples/abilene.yaml"}"#, 400),
        ("POST /api/run", own.clone(), r#"{"program": "true"}"#, 400),
        ("POST /api/fault", own.clone(), r#"{"fault": "cut:link=0-7"}"#, 400),
        ("POST /api/speed", own.clone(), r#"{"speed": 0}"#, 400),
        ("POST /api/dance", own, "", 400),
    ];
    for (line, headers, body, code) in cases {
        let answer = dashboard.request(line, &headers, body);
        assert!(answer.0 == code && answer.1["error"].is_string(), "{line} {headers}: {answer:?}");
    }
    assert_eq!(dashboard.until(|_| true)["playing"], false);
}

#[test]
fn a_trace_replays_as_far_as_it_goes_and_another_file_is_refused() {
    let folder = folder_with(&[("s.yaml", "topology: [['</script><b>', B]]"), ("empty", "")]);
    let path = |name| folder.path().join(name);
    qle_in(folder.path(), "run s.yaml --in-process --trace t --json").json(0);
    let whole = qle_in(folder.path(), "replay t --out t.html");
    assert_eq!((whole.code, &*whole.stderr), (Some(0), ""));
    assert!(!std::fs::read_to_string(path("t.html")).unwrap().contains("</script><b>"));

    let trace = std::fs::read(path("t")).unwrap();
    std::fs::write(path("half"), &trace[..trace.len() / 2]).unwrap();
    let half = qle_in(folder.path(), "replay half --out t.html");
    assert!(half.code == Some(0) && half.stderr.contains("cut short"));
    for other in ["s.yaml", "empty", "t.html"] {
        qle_in(folder.path(), &format!("replay {other} --out x.html"))
            .assert_error(2, &["not a trace"]);
    }
    qle_in(folder.path(), "replay t --out t").assert_error(2, &["would overwrite the input t"]);
}

#[test]
fn a_drawn_seed_is_hidden_from_watchers_until_the_verdict() {
    let dashboard = Dashboard::start("--topology ring:2");
    let steering = dashboard.request("GET /api/events", &dashboard.headers(&dashboard.control), "");
    let seed = &steering.1["header"]["seed"];
    assert!(seed.is_string());
    assert_eq!(dashboard.events("")["header"]["seed"], Value::Null);
    dashboard.post("speed", json!({"speed": 1000}));
    dashboard.post("play", json!({}));
    dashboard.until(|status| status["over"] == true);
    assert_eq!(&dashboard.events("")["header"]["seed"], seed);

    for (run, asked, shown) in [(2, "", Value::Null), (3, "7", json!("7"))] {
        dashboard.post("run", json!({"seed": asked}));
        dashboard.until(|status| status["run"] == run);
        assert_eq!(dashboard.events("")["header"]["seed"], shown);
    }
}

#[test]
fn a_link_cut_from_the_page_outlasts_the_timeout_and_an_idle_connection_does_not() {
    let dashboard = Dashboard::start("--topology ring:3 --seed 1 --timeout 3");
    dashboard.post("fault", json!({"fault": "cut:link=0-1"}));
    dashboard.post("speed", json!({"speed": 1000}));
    dashboard.post("play", json!({}));
    // The server closes this idle connection long after the run's timeout has passed.
    let mut idle = TcpStream::connect(&dashboard.address).unwrap();
    idle.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    idle.read_to_end(&mut Vec::new()).unwrap();

    assert_eq!(dashboard.events("")["status"]["over"], false);
    dashboard.post("heal", json!({}));
    dashboard.until(|status| status["over"] == true);
    let events = dashboard.events("");
    assert_eq!(events["lines"].as_array().unwrap().last().unwrap()["verdict"], "elected");
}

#[test]
fn a_crash_leaves_no_more_quantum_rounds_than_rounds() {
    let dashboard = Dashboard::start("--topology ring:5 --seed 1");
    (0..3).for_each(|_| dashboard.post("step", json!({})));
    dashboard.until(|status| status["round"] == 3 && status["settled"] == true);
    dashboard.post("fault", json!({"fault": "crash:party=1"}));
    dashboard.until(|status| status["over"] == true);
    let events = dashboard.events("");
    let report = &events["lines"].as_array().unwrap().last().unwrap()["report"];
    assert_eq!(report["verdict"], "crashed");
    assert_eq!([&report["rounds"], &report["quantum_rounds"]], [3, 3]);
}

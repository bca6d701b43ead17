//! What someone who overhears the network learns, and can do.

use serde_json::Value;

use super::run::*;
use crate::harness::*;
use crate::lab::Lab;
use crate::running::*;

#[test]
#[ignore = "needs root, iproute2, nftables and tcpdump"]
fn no_secret_crosses_a_link_or_the_relay_unless_tls_is_off() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, "--topology ring:4 --seed 1", &format!("--relay {tls}"));
        run.lab.reach_only(host(0), COORDINATOR);
        let taps = [COORDINATOR, ORACLE, host(0)].map(|host| run.lab.tap(host));
        run.add_all();
        assert_eq!(end(run.coordinator).json(0)["runtime"]["relayed_links"], 2);
        taps.into_iter().for_each(|tap| tap.assert_leaks(!tls.is_empty()));
    });
}

#[test]
#[ignore = "needs root, iproute2 and nftables"]
fn a_member_without_the_pin_is_refused_by_itself_even_if_the_coordinator_has_no_tls() {
    let run = Run::new(2, "--topology path:2", "--tls=off");
    let line = format!("party {}", run.join.replace("--tls=off", ""));
    // The second member does not first wait for a coordinator that is not there.
    for line in [&line, "oracle --coordinator 10.0.0.1:9 --token t"] {
        Outcome::from(run.lab.qle(host(0), line).output().unwrap())
            .assert_error(3, &["clear text", "copying --pin", "--tls=off"]);
    }
}

/// Asks the class at `page`, an address with a token, for something. Returns the status and the answer.
fn ask(lab: &Lab, from: usize, page: &str, path: &str, body: Option<&str>) -> (String, Value) {
    let (origin, token) = page.split_once("/?token=").unwrap();
    let mut curl = lab.command(from, "curl");
    curl.args([
        "-s",
        "--noproxy",
        "*",
        "-m",
        "30",
        "-w",
        "\n%{http_code}",
        "--oauth2-bearer",
        token,
    ]);
    curl.args(body.iter().flat_map(|body| ["-d", body])).arg(format!("{origin}/api/{path}"));
    let answer = Outcome::from(curl.output().unwrap()).stdout;
    let (answer, status) = answer.rsplit_once('\n').unwrap();
    (status.into(), serde_json::from_str(answer).unwrap())
}

fn link(class: &mut Running, label: &str) -> String {
    class.says(label).replace(label, "")
}

#[test]
#[ignore = "needs root, iproute2, nftables, curl and tcpdump"]
fn no_secret_of_a_classs_laptops_crosses_the_room_unless_tls_is_off() {
    with_and_without_tls(|tls| {
        let lab = Lab::new(3);
        let tap = lab.tap(1);
        let mut class = Running::spawn(&mut lab.qle(0, &format!("class --no-open {tls}")));
        let page = link(&mut class, "dashboard: ");
        let join = class.join_flags();
        let mut laptops = [1, 2].map(|host| {
            let line = format!("party {}", join.replace("NAME", &format!("laptop-{host}")));
            Running::spawn(&mut lab.qle(host, &line))
        });
        let people = || ask(&lab, 0, &page, "status", None).1["class"]["people"].take();
        wait_until("both have joined", || people()[1].is_object());
        let start = r#"{"shape": "ring", "algorithm": "quantum-1"}"#;
        let started = ask(&lab, 0, &page, "class/start", Some(start));
        assert_eq!(started.0, "200", "{started:?}");
        wait_until("the run begins", || ask(&lab, 0, &page, "status", None).1["run"] == 1);
        assert_eq!(ask(&lab, 0, &page, "speed", Some(r#"{"speed": 1000}"#)).0, "200");
        assert_eq!(ask(&lab, 0, &page, "play", Some("{}")).0, "200");
        laptops[0].says("phase 1:");
        tap.assert_leaks(!tls.is_empty());
    });
}

#[test]
#[ignore = "needs root, iproute2, nftables and curl"]
fn the_teachers_token_works_only_from_loopback_unless_the_teacher_asks() {
    let lab = Lab::new(2);
    for (flags, from_the_room) in
        [("", "403"), ("--listen 10.0.0.1:7400", "403"), ("--remote-control", "200")]
    {
        let mut class = Running::spawn(&mut lab.qle(0, &format!("class --no-open {flags}")));
        let page = link(&mut class, "dashboard: ");
        let watching = link(&mut class, "to watch only: ");
        let door =
            |from, page: &str| ask(&lab, from, page, "class/door", Some(r#"{"open": false}"#));
        assert_eq!(door(0, &page).0, "200");
        let public = page.replace("127.0.0.1", "10.0.0.1");
        let (status, answer) = door(1, &public);
        assert_eq!(status, from_the_room);
        assert_eq!(answer["error"].to_string().contains("--remote-control"), status == "403");
        assert_eq!(ask(&lab, 1, &public, "status", None).0, from_the_room);
        assert_eq!(ask(&lab, 1, &watching, "status", None).0, "200");
    }
}

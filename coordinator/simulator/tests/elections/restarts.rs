//! Compares random programs under crashes and restarts with a plain simulation of discrete events.

use qle_algorithms::{Message, Node, Output, Result};
use qle_party::{AnyAlgorithm, PartyNode, Program};
use qle_report::{Report, Verdict};
use qle_simulator::verify::Findings;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::harness::*;

pub fn run_program(line: &str, program: &impl Program) -> Report {
    run_on(
        &scenario(&format!("{line} algorithm=program")),
        Setup::new(AnyAlgorithm::program(program)),
    )
}

pub fn explore_program(line: &str, program: &impl Program) -> Findings {
    let scenario =
        qle_simulator::verify::scenario(&settings(&format!("{line} algorithm=program"))).unwrap();
    qle_local::explore(&scenario, AnyAlgorithm::program(program), Default::default(), &mut |_| true)
        .unwrap()
}

const PARTIES: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Call {
    Send(u32),
    Wait(u64),
    Listen(Option<u32>, u64),
    Claim(bool),
}

/// Each party makes the calls of its input's script. It saves its place and all that it has seen, so
/// it skips only the call in which it has crashed. Each message carries a qubit in |1⟩ if its number is
/// odd, so a qubit of a lost message would show.
struct Scripted(Vec<Vec<Call>>);

impl Program for Scripted {
    async fn run(&self, party: &mut PartyNode) -> Result<Output> {
        let script =
            &self.0[party.input_json().unwrap().trim_matches('"').parse::<usize>().unwrap()];
        let (first, mut seen): (usize, Vec<String>) = party
            .saved()
            .map_or_else(Default::default, |text| serde_json::from_str(&text).unwrap());
        seen.push(format!("starts at {}", party.now().await?));
        for (number, &call) in script.iter().enumerate().skip(first) {
            party.save(serde_json::json!([number + 1, seen]))?;
            match call {
                Call::Send(port) => {
                    let qubit = party.allocate();
                    if number % 2 == 1 {
                        party.not(&qubit, []);
                    }
                    party.send(port, Message::new(vec![number as u8], vec![qubit])).await?
                }
                Call::Wait(ms) => party.wait(ms as f64).await?,
                Call::Claim(leads) => party.record(format!(r#"{{"leader":{leads}}}"#))?,
                Call::Listen(port, ms) => {
                    let mut heard = None;
                    if let Some(message) = party.receive(port, Some(ms as f64)).await? {
                        heard = Some((message.port, message.bytes[0] as usize));
                        assert_eq!(
                            party.measure(message.qubits).await?,
                            [message.bytes[0] % 2 == 1]
                        );
                    }
                    seen.push(format!("{heard:?} at {}", party.now().await?));
                }
            }
        }
        let mut output = Output::default();
        output.value = Some(serde_json::json!(seen).to_string());
        Ok(output)
    }
}

#[derive(Clone, Copy, Debug)]
struct Crash {
    /// `None` for the leader.
    party: Option<usize>,
    time: u64,
    every: Option<u64>,
    restart: Option<u64>,
}

impl Crash {
    fn fault(&self) -> String {
        let key =
            |name, value: Option<u64>| value.map_or(String::new(), |ms| format!(",{name}={ms}"));
        let party = self.party.map_or("leader".into(), |seat| seat.to_string());
        format!(
            "fault=crash:party={party},time={}{}{}",
            self.time,
            key("every", self.every),
            key("restart", self.restart)
        )
    }

    fn is_at(&self, now: u64) -> bool {
        now == self.time
            || self
                .every
                .is_some_and(|period| now > self.time && (now - self.time).is_multiple_of(period))
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Running,
    Asleep(u64),
    Listening(Option<u32>, u64),
    Down(u64),
    Dead,
    Done,
}

#[derive(Default)]
struct Modelled {
    state: State,
    next: usize,
    seen: Vec<String>,
    saved: Vec<String>,
    claim: Option<u64>,
    /// The arrival, the in-port and the number of each unread message.
    mail: Vec<(u64, u32, usize)>,
}

/// One global clock on `complete:3`. At each instant the crashes come first, then the restarts. Then
/// whoever can act does, and then the listeners decide.
fn model(scripts: &[Vec<Call>], crashes: &[Crash], delay: u64) -> Vec<Option<Vec<String>>> {
    let topology = scenario("complete:3").topology;
    let mut parties = Vec::from_iter(
        (0..PARTIES).map(|_| Modelled { seen: vec!["starts at 0".into()], ..Default::default() }),
    );
    let is_up =
        |party: &Modelled| !matches!(party.state, State::Down(_) | State::Dead | State::Done);
    for now in 0.. {
        for crash in crashes.iter().filter(|crash| crash.is_at(now)) {
            let claims = (0..PARTIES)
                .filter(|&seat| is_up(&parties[seat]))
                .filter_map(|seat| Some((parties[seat].claim?, seat)));
            let victim = crash.party.or(claims.max().map(|(_, seat)| seat));
            if let Some(party) = victim.map(|seat| &mut parties[seat]).filter(|party| is_up(party))
            {
                party.state = crash.restart.map_or(State::Dead, |down| State::Down(now + down));
            }
        }
        for party in parties.iter_mut().filter(|party| party.state == State::Down(now)) {
            party.mail.retain(|&(arrival, ..)| arrival >= now);
            party.seen = [&party.saved[..], &[format!("starts at {now}")]].concat();
            party.state = State::Running;
        }
        loop {
            for (seat, script) in topology.seats().zip(scripts) {
                while [State::Running, State::Asleep(now)].contains(&parties[seat.index()].state) {
                    let party = &mut parties[seat.index()];
                    let (number, call) = (party.next, script.get(party.next).copied());
                    (party.next, party.saved, party.state) =
                        (number + 1, party.seen.clone(), State::Running);
                    match call {
                        None => party.state = State::Done,
                        Some(Call::Wait(ms)) => party.state = State::Asleep(now + ms),
                        Some(Call::Listen(port, ms)) => {
                            party.state = State::Listening(port, now + ms)
                        }
                        Some(Call::Claim(leads)) => party.claim = leads.then_some(now),
                        Some(Call::Send(port)) => {
                            let to = topology.out_ports(seat)[port as usize - 1].peer;
                            parties[to.seat.index()].mail.push((now + delay, to.port.0, number));
                        }
                    }
                }
            }
            let mut has_decided = false;
            for party in &mut parties {
                let State::Listening(port, deadline) = party.state else { continue };
                let here = party
                    .mail
                    .iter()
                    .copied()
                    .filter(|own| own.0 <= now && port.is_none_or(|port| port == own.1));
                let first = here.min();
                if first.is_some() || deadline == now {
                    party.mail.retain(|&own| Some(own) != first);
                    party.seen.push(format!(
                        "{:?} at {now}",
                        first.map(|(_, port, number)| (port, number))
                    ));
                    (party.state, has_decided) = (State::Running, true);
                }
            }
            if !has_decided {
                break;
            }
        }
        if parties.iter().all(|party| matches!(party.state, State::Dead | State::Done)) {
            break;
        }
    }
    parties.into_iter().map(|party| (party.state == State::Done).then_some(party.seen)).collect()
}

fn random_case(rng: &mut ChaCha8Rng) -> (Scripted, Vec<Crash>, u64) {
    let call = |rng: &mut ChaCha8Rng| match rng.random_range(0..10) {
        0..4 => Call::Send(rng.random_range(1..=2)),
        4 => Call::Wait(rng.random_range(0..6)),
        5 => Call::Claim(rng.random_bool(0.7)),
        _ => Call::Listen(
            Some(rng.random_range(0..=2)).filter(|&port| port > 0),
            rng.random_range(0..6),
        ),
    };
    let scripts = (0..PARTIES).map(|_| (0..30).map(|_| call(rng)).collect()).collect();
    let crash = |index| Crash {
        party: Some(rng.random_range(0..PARTIES)).filter(|_| index > 0),
        time: rng.random_range(0..25),
        every: Some(rng.random_range(3..12)).filter(|_| rng.random_bool(0.5)),
        restart: Some(rng.random_range(0..5)).filter(|_| rng.random_bool(0.9)),
    };
    // The crash of the leader comes first, so the model has no party down yet at that instant.
    let crashes = (0..4).map(crash).collect();
    (Scripted(scripts), crashes, rng.random_range(0..4))
}

#[test]
fn crashes_and_restarts_agree_with_a_simulation_of_discrete_events() {
    let mut restarts = 0;
    for seed in 0..1500 {
        let (program, crashes, delay) = random_case(&mut ChaCha8Rng::seed_from_u64(seed));
        let faults = Vec::from_iter(crashes.iter().map(Crash::fault)).join(" ");
        let line = format!(
            r#"complete:3 inputs=["0","1","2"] on-crash=continue fault=delay:ms={delay} {faults}"#
        );
        let expected = model(&program.0, &crashes, delay);
        restarts +=
            expected.iter().flatten().flatten().filter(|line| line.starts_with("starts")).count();
        let expected = serde_json::json!(expected);
        let report = run_program(&line, &program);
        let outputs = Vec::from_iter(report.outputs.iter().map(|seat| &seat.output));
        assert_eq!(serde_json::json!(outputs), expected, "seed {seed}: {line}");
        if seed % 5 == 0 && report.verdict != Verdict::Crashed {
            let shares = explore_program(&line, &program).outputs;
            assert_eq!(
                Vec::from_iter(shares.iter().map(|share| &share.outputs)),
                [&expected],
                "seed {seed}: {line}"
            );
        }
    }
    assert!(restarts > 8000, "{restarts}");
}

/// Exchanges its round number and a qubit with each neighbour until 10 ms, and outputs what it has heard.
struct Lockstep;

impl Program for Lockstep {
    async fn run(&self, party: &mut PartyNode) -> Result<Output> {
        let (mut heard, ports) = (Vec::new(), party.knowledge().ports.outward());
        while party.now().await? < 10.0 {
            let time = party.now().await? as u8;
            let message = |_| {
                let qubit = party.allocate();
                if time % 4 == 2 {
                    party.not(&qubit, []);
                }
                Message::new(vec![time], vec![qubit])
            };
            let outgoing = (0..ports).map(message).collect();
            let mut round = Vec::new();
            for message in party.exchange(outgoing).await? {
                let expected = Vec::from_iter(message.bytes.iter().map(|time| time % 4 == 2));
                assert_eq!(party.measure(message.qubits).await?, expected);
                round.push(if message.crashed {
                    "x".into()
                } else {
                    message.bytes.first().map_or("-".into(), u8::to_string)
                });
            }
            heard.push(round.concat());
        }
        let mut output = Output::default();
        output.value = Some(format!("{:?}", heard.join(" ")));
        Ok(output)
    }
}

#[test]
fn a_party_that_exchanges_crashes_on_time_and_joins_the_rounds_again() {
    let outputs = |crash: &str| {
        let line = format!("ring:3 on-crash=continue fault=delay:ms=2 fault=crash:party=0,{crash}");
        let outputs = run_program(&line, &Lockstep).program_outputs().unwrap();
        assert_eq!(explore_program(&line, &Lockstep).outputs[0].exact_outputs.to_string(), outputs);
        outputs
    };
    assert_eq!(outputs("time=3"), r#"[null,"00 22 4x 6x 8x","00 22 x4 x6 x8"]"#);
    // The party starts again at 5 ms, once its neighbours have sent at a later time.
    assert_eq!(outputs("time=3,restart=2"), r#"["88","00 22 4- 6- 85","00 22 -4 -6 58"]"#);
}

#[test]
fn a_crash_without_a_restart_ends_the_run_by_default() {
    let line = "ring:3 fault=delay:ms=2 fault=crash:party=1,time=3";
    let report = run_program(line, &Lockstep);
    assert_eq!((report.verdict, &report.crashed_parties[..]), (Verdict::Crashed, &[1][..]));
    assert_eq!(explore_program(line, &Lockstep).verdict_probability[&Verdict::Crashed], 1.0);
}

#[test]
fn two_crashes_of_any_party_pick_different_parties_and_verify_follows_each_pair() {
    let line = "ring:4 on-crash=continue fault=crash:party=any,time=0 fault=crash:party=any,time=1";
    let sleeper = Scripted(vec![vec![Call::Wait(5)]]);
    let line = format!(r#"{line} inputs=["0","0","0","0"]"#);
    for seed in 0..50 {
        assert_eq!(run_program(&format!("{line} seed={seed}"), &sleeper).crashed_parties.len(), 2);
    }
    let shares = explore_program(&line, &sleeper).outputs;
    assert_eq!(Vec::from_iter(shares.iter().map(|share| share.probability)), [0.166666666667; 6]);
}

#[test]
fn a_drawn_time_is_uniform_and_each_repeat_draws_again() {
    let sleeper = Scripted(vec![vec![Call::Wait(100), Call::Wait(100), Call::Wait(100)]]);
    let mut counts = [0; 4];
    for seed in 0..2000 {
        let line = format!(
            r#"path:1 inputs=["0"] seed={seed} fault=crash:party=0,time=20..60,every=50,restart=0"#
        );
        let output = run_program(&line, &sleeper).outputs.remove(0).output.unwrap();
        let time = |life: usize| {
            output[life].as_str().unwrap()["starts at ".len()..].parse::<f64>().unwrap()
        };
        assert!((20.0..60.0).contains(&time(1)) && (70.0..110.0).contains(&time(2)), "{output}");
        counts[usize::from(time(1) < 40.0) * 2 + usize::from(time(2) < 90.0)] += 1;
    }
    counts.into_iter().for_each(|count| assert_frequency(count, 2000, 0.25));
}

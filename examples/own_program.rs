//! A program in Rust: the party whose timer ends first claims the lead, and the others give way if
//! they hear of it in time.
//!
//! Run it with `cargo run --example own_program`.

use qle::{Message, Node, Output, Party, Program, Status};

struct FirstTimer;

impl Program for FirstTimer {
    async fn run(&self, party: &mut Party) -> qle::Result<Output> {
        let timeout_ms = if party.chance(0.5).await? { 150.0 } else { 300.0 };
        if party.receive(None, Some(timeout_ms)).await?.is_some() {
            return Ok(Status::Ineligible.into());
        }
        party.record(r#"{"leader": true}"#)?;
        for port in 1..=party.knowledge().ports.outward() as u32 {
            party.send(port, Message::classical(b"mine".into())).await?;
        }
        Ok(Status::Eligible.into())
    }
}

fn main() -> Result<(), qle::Failure> {
    let scenario = [("topology", "complete:3"), ("fault", "delay:ms=10")];
    let report = qle::run_program(&FirstTimer, &scenario)?;
    for entry in &report.history {
        println!("party {} claims the lead at {} ms", entry.seat, entry.ms);
    }
    let findings = qle::verify_program(&FirstTimer, &scenario)?;
    println!("it elects with probability {}", findings.success_probability);
    Ok(())
}

#[test]
fn it_elects_if_exactly_one_timer_is_short() -> Result<(), qle::Failure> {
    let scenario = [("topology", "complete:3"), ("fault", "delay:ms=10")];
    assert_eq!(qle::verify_program(&FirstTimer, &scenario)?.success_probability, 3.0 / 8.0);
    let report = qle::run_program(&FirstTimer, &scenario)?;
    assert_eq!(Vec::from_iter(report.history.iter().map(|entry| entry.seat)), report.leaders);
    Ok(())
}

//! Timers give parties that are alike no way to tell each other apart.

use qle_algorithms::{Message, Node, Output, Result, Status};
use qle_party::{AnyAlgorithm, PartyNode, Program, digest};
use qle_scenario::Settings;
use qle_simulator::{Setup, seeded, simulate};

/// A deterministic program, each of whose calls depends on all that it has seen.
struct Chaotic(u64);

impl Program for Chaotic {
    async fn run(&self, party: &mut PartyNode) -> Result<Output> {
        let ports = party.knowledge().ports.outward() as u128;
        let mut state = digest(&self.0);
        for _ in 0..40 {
            let (port, ms) = (((state >> 8) % ports) as u32 + 1, ((state >> 16) % 4) as f64);
            let mut heard = None;
            match state % 8 {
                0..3 => party.send(port, Message::classical(state.to_le_bytes().into())).await?,
                3 => party.wait(ms).await?,
                4 => heard = party.receive(Some(port), Some(ms)).await?,
                _ => heard = party.receive(None, Some(ms)).await?,
            }
            let heard = heard.map(|message| (message.port, message.bytes));
            state = digest(&(state, heard, party.now().await?.to_bits()));
        }
        let mut output = Output::from(if state.is_multiple_of(2) {
            Status::Eligible
        } else {
            Status::Ineligible
        });
        output.value = Some(state.to_string());
        Ok(output)
    }
}

#[test]
fn no_deterministic_program_with_timers_elects_on_a_symmetric_network() {
    for number in 0..240 {
        let topology = ["path:2", "ring:3", "ring:6", "directed-ring:4", "torus:3x3"][number % 5];
        let km = ["0", "200", "400"][number % 3];
        let mut settings = Settings::default();
        for (key, value) in [("topology", topology), ("algorithm", "program"), ("link-km", km)] {
            settings.set(key, value).unwrap();
        }
        let (scenario, program) = (settings.resolve().unwrap(), Chaotic(number as u64));
        let setup = Setup::new(AnyAlgorithm::program(&program));
        let report = simulate(&scenario, setup, &mut seeded(&scenario), &mut ()).unwrap();
        assert!(report.verdict.is_finished() && report.leaders.len() != 1, "{number}: {report:?}");
        assert!(report.outputs.iter().all(|output| *output == report.outputs[0]), "{number}");
    }
}

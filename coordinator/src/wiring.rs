//! What each party and the oracle are told about a scenario.

use std::time::Duration;

use qle_algorithms::Size;
use qle_proto::transport::draw_secret;
use qle_proto::{Seat, wire};

use crate::Scenario;
use crate::topology::Wire;

/// All that a party's algorithm gets to know.
pub(crate) fn brief(scenario: &Scenario, seat: Seat) -> wire::Brief {
    let topology = &scenario.topology;
    wire::Brief {
        directed: topology.directed(),
        in_ports: topology.in_ports(seat).len() as u32,
        out_ports: topology.out_ports(seat).len() as u32,
        bound: scenario.size.bound(),
        exact: matches!(scenario.size, Size::Exactly(_)),
        input: scenario.inputs.get(seat.index()).copied(),
    }
}

/// The oracle's assignment, without secrets.
pub(crate) fn oracle(scenario: &Scenario) -> wire::OracleAssignment {
    let topology = &scenario.topology;
    let far_end = |wire: &Wire| wire::LinkEnd { seat: wire.peer.seat.0, port: wire.peer.port.0 };
    let seat = |seat| wire::OracleSeat {
        secret: String::new(),
        in_ports: topology.in_ports(seat).len() as u32,
        out_ports: topology.out_ports(seat).iter().map(far_end).collect(),
    };
    wire::OracleAssignment {
        seats: topology.seats().map(seat).collect(),
        seed: scenario.seed,
        outcomes: scenario.outcomes.into(),
        memory_limit_bytes: scenario.memory_limit_bytes,
        report_interval_ms: report_interval(scenario).as_millis() as u32,
        branch: scenario.branch.clone(),
        noise: scenario.faults.iter().filter_map(|fault| fault.noise(topology)).collect(),
    }
}

/// Often enough to see progress within the timeout, and seldom enough to cost a large run little.
pub(crate) fn report_interval(scenario: &Scenario) -> Duration {
    let by_size = Duration::from_millis(100 + 4 * scenario.topology.parties() as u64);
    by_size.min(scenario.timeout / 4)
}

/// The assignments of a run between processes, with a fresh secret for each seat and each link.
pub(crate) struct Wiring<'a> {
    scenario: &'a Scenario,
    pub oracle: wire::OracleAssignment,
    link_secrets: Vec<String>,
}

impl<'a> Wiring<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut oracle = oracle(scenario);
        for seat in &mut oracle.seats {
            seat.secret = draw_secret();
        }
        let link_secrets = scenario.topology.links().iter().map(|_| draw_secret()).collect();
        Self { scenario, oracle, link_secrets }
    }

    /// `addresses` holds where each seat listens.
    pub fn party(
        &self,
        seat: Seat,
        oracle_address: &str,
        addresses: &[&str],
    ) -> wire::PartyAssignment {
        let Self { scenario, oracle, link_secrets } = self;
        let topology = &scenario.topology;
        let in_ports = if topology.directed() { topology.in_ports(seat) } else { &[] };
        let link = |wire: &Wire| {
            let calls = topology.links()[wire.link].from.seat == seat;
            let dial = if calls { addresses[wire.peer.seat.index()] } else { "" };
            wire::LinkAssignment { secret: link_secrets[wire.link].clone(), dial: dial.into() }
        };
        wire::PartyAssignment {
            brief: Some(brief(scenario, seat)),
            job: Some(wire::Job {
                algorithm: scenario.algorithm.kind.name().into(),
                census: scenario.algorithm.census,
                max_rounds: scenario.max_rounds,
                angle_bits: scenario.algorithm.tuning.angle_bits,
            }),
            links: topology.out_ports(seat).iter().chain(in_ports).map(link).collect(),
            oracle_address: oracle_address.into(),
            oracle_secret: oracle.seats[seat.index()].secret.clone(),
            report_interval_ms: oracle.report_interval_ms,
            timeout_ms: scenario.timeout.as_millis() as u64,
        }
    }
}

//! Builds the assignments, which hold what each party and the oracle need to know of a scenario.

use std::time::Duration;

use qle_proto::streams::{Purpose, stream};
use qle_proto::wire::FaultKind;
use qle_proto::{End, Port, Seat, wire};
use rand::RngExt;

use crate::fault::{self, Fault, Scope};
use crate::topology::Wire;
use crate::{Scenario, Topology};

/// Returns everything that a party's algorithm may know.
fn brief(scenario: &Scenario, seat: Seat) -> wire::Brief {
    let topology = &scenario.topology;
    wire::Brief {
        directed: topology.directed(),
        in_ports: topology.in_ports(seat).len() as u32,
        out_ports: topology.out_ports(seat).len() as u32,
        bound: scenario.size.bound(),
        exact: scenario.is_exact(),
        diameter: scenario.diameter,
        input: scenario.inputs.get(seat.index()).copied(),
    }
}

/// The oracle's assignment, without secrets.
pub fn oracle(scenario: &Scenario, observed: bool) -> wire::OracleAssignment {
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
        timeout_ms: scenario.timeout.as_millis() as u64,
        grace_ms: grace(scenario).as_millis() as u64,
        observed,
        halt_apart: scenario.program.is_some(),
        schedules: scenario.is_scheduled(),
        crashes: timed_crashes(scenario).collect(),
        steered: false,
        healed: scenario
            .faults
            .iter()
            .filter(|fault| fault.healed)
            .map(|fault| fault.wire.id)
            .collect(),
        noise: scenario.faults.iter().flat_map(|fault| fault.noise(topology)).collect(),
    }
}

/// The wire behind each of a party's links. The out-ports come first, followed on a directed
/// network by the in-ports.
pub fn links(topology: &Topology, seat: Seat) -> impl Iterator<Item = &Wire> {
    let in_ports = if topology.directed() { topology.in_ports(seat) } else { &[] };
    topology.out_ports(seat).iter().chain(in_ports)
}

/// A party's assignment, without addresses and secrets.
pub fn party(scenario: &Scenario, seat: Seat, observed: bool) -> wire::PartyAssignment {
    let Scenario { topology, faults, algorithm, .. } = scenario;
    let link = |(index, wire): (usize, &Wire)| {
        let (calls, peer) = (topology.links()[wire.link].from.seat == seat, wire.peer.seat);
        // The acknowledgements of a directed link share the faults of its data.
        let (from, to) = if topology.directed() && !calls { (peer, seat) } else { (seat, peer) };
        let end = End { seat, port: Port::from_index(index) };
        let length_ms = scenario.link_km[wire.link].unwrap_or(0.0) / fault::KM_PER_MS;
        let (wait, is_timed) = fault::resend_wait_ms(faults, seat, peer, length_ms);
        wire::LinkAssignment {
            calls,
            faults: faults
                .iter()
                .filter_map(|fault| fault.on_link(wire.link, (from, to), end))
                .collect(),
            resend_after_ms: is_timed.then_some(wait),
            loss_ms: wait,
            length_ms,
            ..Default::default()
        }
    };
    let own_faults = faults.iter().filter(|fault| {
        let is_own = fault.kind().acts_on_a_party() && fault.scope == Scope::Party(seat);
        is_own
            && !fault.healed
            && fault.timed_crash.is_none()
            && (fault.crash.is_none() || !scenario.survives_crashes())
    });
    let survived = faults.iter().filter(|_| scenario.survives_crashes());
    let links: Vec<_> = links(topology, seat).enumerate().map(link).collect();
    let is_on_a_link = |fault: &&Fault| {
        links.iter().flat_map(|link| &link.faults).any(|own| own.id == fault.wire.id)
    };
    let samples = |fault: &Fault| {
        Some(wire::Samples { id: fault.wire.id, ms: fault.samples.as_ref()?.to_vec() })
    };
    let sampled = faults.iter().filter(|fault| fault.samples.is_some());
    let needs_time = |fault: &Fault| {
        fault.kind() == FaultKind::Decay || (fault.kind().acts_on_qubits() && fault.wire.is_timed())
    };
    let draws_itself = scenario.program.is_some()
        && scenario.outcomes == wire::OutcomePolicy::Random
        && scenario.branch.is_empty();
    wire::PartyAssignment {
        brief: Some(brief(scenario, seat)),
        job: Some(wire::Job {
            algorithm: scenario.algorithm_name().into(),
            census: algorithm.census,
            max_rounds: scenario.max_rounds,
            angle_bits: algorithm.tuning.angle_bits,
            on_crash: scenario.on_crash.into(),
            message_clock: scenario.message_clock,
            parameter: algorithm.parameter,
        }),
        crashes: survived.filter_map(|fault| fault.crash_of(topology, seat)).collect(),
        samples: sampled.filter(is_on_a_link).filter_map(samples).collect(),
        links,
        grace_ms: grace(scenario).as_millis() as u64,
        report_interval_ms: report_interval(scenario).as_millis() as u32,
        timeout_ms: scenario.timeout.as_millis() as u64,
        faults: own_faults.map(|fault| fault.wire).collect(),
        recovery: scenario.recovery,
        // An observer may add decay at any time.
        tells_time: observed || faults.iter().any(needs_time),
        names_qubits: observed,
        has_timed_crashes: timed_crashes(scenario).next().is_some(),
        is_traitor: scenario.traitor_in(seat).is_some(),
        tells_flight: observed || faults.iter().any(|fault| fault.wire.memory_only),
        program_input: scenario.program_inputs.get(seat.index()).cloned(),
        draw_seed: draws_itself.then(|| stream(scenario.seed, Purpose::Draws(seat)).random()),
        observed,
        ..Default::default()
    }
}

fn timed_crashes(scenario: &Scenario) -> impl Iterator<Item = wire::TimedCrash> {
    scenario.faults.iter().filter(|fault| !fault.healed).filter_map(|fault| fault.timed_crash)
}

/// How long a member whose stream has closed has to reconnect.
pub fn grace(scenario: &Scenario) -> Duration {
    scenario.grace.min(scenario.timeout)
}

/// The time between a member's progress reports. It is short enough to show progress within the
/// timeout, and long enough to cost a large run little.
pub fn report_interval(scenario: &Scenario) -> Duration {
    let by_size = Duration::from_millis(100 + 4 * scenario.topology.parties() as u64);
    by_size.min(scenario.timeout / 4)
}

//! The figures of each link, from what its two ends and the oracle have counted.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use std::collections::BTreeMap;

use qle_proto::wire::FaultKind;
use qle_proto::{Port, Seat};
use qle_scenario::{Scenario, assignment};
use serde::Serialize;

use crate::Observation;

/// The traffic of one link, in both directions together.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LinkFigures {
    /// The seat at the first end.
    pub from: u32,
    /// The seat at the second end.
    pub to: u32,
    /// The link's length, if it has one.
    pub km: Option<f64>,
    /// The number of frames, each counted once.
    pub frames: u64,
    /// The size of all packets, with resends and acknowledgements. TCP, HTTP/2 and TLS come on top.
    pub bytes: u64,
    /// The number of qubits, each counted once.
    pub qubits: u64,
    /// How many frames were sent again.
    pub resends: u64,
    /// How often the link connected again.
    pub reconnects: u64,
    /// On a link that teleports: the attempts that all its pairs took.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attempts: Option<u64>,
    /// On a link that teleports: the fidelity of one pair.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fidelity: Option<f64>,
    /// On a link that teleports: the number of repeaters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repeaters: Option<u32>,
    /// How often each kind of fault has fired on the link.
    pub faults: BTreeMap<&'static str, u64>,
}

pub(crate) fn figures(scenario: &Scenario, seen: &Observation) -> Vec<LinkFigures> {
    let topology = &scenario.topology;
    let blank = |(link, &km): (&qle_scenario::topology::Link, _)| LinkFigures {
        from: link.from.seat.0,
        to: link.to.seat.0,
        km,
        ..Default::default()
    };
    let mut links: Vec<_> = topology.links().iter().zip(&scenario.link_km).map(blank).collect();
    for fault in scenario.faults.iter().filter(|fault| fault.kind() == FaultKind::Teleport) {
        for (index, link) in links.iter_mut().enumerate() {
            let Some(wire) = fault.on(index) else { continue };
            link.attempts = Some(0);
            link.fidelity = Some(1.0 - wire.probability);
            link.repeaters = wire.repeaters.map(|chain| chain.segments - 1);
        }
    }
    let add = |sum: &mut u64, more: u64| *sum = sum.saturating_add(more);
    let count_fault =
        |link: &mut LinkFigures, id: u32, count, name: fn(FaultKind) -> &'static str| {
            if let Some(fault) = scenario.faults.get(id as usize) {
                add(link.faults.entry(name(fault.kind())).or_default(), count);
            }
        };
    for (seat, party) in seen.seats() {
        let ends = party.mishaps.iter().flat_map(|mishaps| &mishaps.links);
        for (wire, end) in assignment::links(topology, seat).zip(ends) {
            let link = &mut links[wire.link];
            add(&mut link.frames, end.frames);
            add(&mut link.bytes, end.bytes);
            add(&mut link.qubits, end.qubits);
            link.attempts.iter_mut().for_each(|attempts| add(attempts, end.attempts));
            add(&mut link.resends, end.resends);
            add(&mut link.reconnects, end.reconnects);
            end.strikes
                .iter()
                .for_each(|fired| count_fault(link, fired.id, fired.count, FaultKind::name));
        }
    }
    for fired in &seen.oracle.port_strikes {
        let from = fired.from.filter(|from| (from.seat as usize) < topology.parties());
        if let Some(wire) =
            from.and_then(|from| topology.out_ports(Seat(from.seat)).get(Port(from.port).index()))
        {
            count_fault(&mut links[wire.link], fired.id, fired.count, FaultKind::name_at_oracle);
        }
    }
    links
}

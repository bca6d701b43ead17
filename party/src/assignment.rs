//! Turns a party's assignment into what its algorithm takes, and the output into a report.

use qle_algorithms::{Builtin, Kind, Knowledge, MapLink, Output, Ports, Size, Status, Tuning};
use qle_proto::wire;

pub(crate) fn knowledge(brief: &wire::Brief) -> Knowledge {
    let (inward, outward) = (brief.in_ports as usize, brief.out_ports as usize);
    let ports =
        if brief.directed { Ports::Directed { inward, outward } } else { Ports::TwoWay(outward) };
    let size = if brief.exact { Size::Exactly(brief.bound) } else { Size::AtMost(brief.bound) };
    let mut knowledge = Knowledge::new(ports, size);
    knowledge.input = brief.input;
    knowledge.diameter = brief.diameter;
    knowledge
}

pub fn builtin(job: &wire::Job) -> Result<Builtin, String> {
    let unknown = || format!("this version of qle has no algorithm named {:?}", job.algorithm);
    Ok(Builtin {
        kind: Kind::from_name(&job.algorithm).ok_or_else(unknown)?,
        census: job.census,
        tuning: Tuning { angle_bits: job.angle_bits, ..Tuning::default() },
        parameter: job.parameter,
    })
}

pub(crate) fn output(output: Output) -> wire::PartyOutput {
    let link =
        |MapLink { from, from_port, to, to_port }| wire::MapLink { from, from_port, to, to_port };
    wire::PartyOutput {
        leader: output.status.map(|status| status == Status::Eligible),
        parties: output.parties,
        name: output.name,
        parent_port: output.parent_port,
        ones: output.ones,
        value: output.value,
        map: output.map.map(|map| wire::NetworkMap {
            links: map.links.into_iter().map(link).collect(),
            inputs: map.inputs,
        }),
    }
}

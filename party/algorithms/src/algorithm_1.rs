//! Algorithm I: elects one leader in N − 1 phases, on two-way links.

use crate::gates::HADAMARD;
use crate::node::measure;
use crate::registers::{R0, R1, S, allocate};
use crate::subroutine_a::check_consistency;
use crate::subroutine_b::{break_cat_state, measure_label};
use crate::subroutine_c::flood_maximum;
use crate::{Error, Knowledge, Node, Note, Ports, Result, Status, Tuning, phases};

/// The state that a party carries from one phase to the next.
#[derive(Hash)]
struct Memory {
    k: u32,
    status: Status,
    tuning: Tuning,
}

pub(crate) async fn elect(node: &mut impl Node, tuning: Tuning) -> Result<Status> {
    let Knowledge { ports, size, .. } = node.knowledge();
    if let Ports::Directed { .. } = ports {
        return Err(Error::Unsupported("two-way links"));
    }

    // Step 2 is for k = N down to 2.
    let mut memory = Memory { k: size.bound(), status: Status::Eligible, tuning };
    phases(node, &mut memory, |memory| memory.k >= 2, phase).await?;
    Ok(memory.status)
}

async fn phase(node: &mut impl Node, Memory { k, status, tuning }: &mut Memory) -> Result<()> {
    // Step 2.1. "Consistent" is |0⟩ in S.
    let [r0, r1, s] = [R0, R1, S].map(|name| allocate(node, name));
    if *status == Status::Eligible {
        node.apply(&HADAMARD, &r0);
    }

    // Steps 2.2 to 2.4.
    check_consistency(node, &r0, &s, *status).await?;
    node.step("measure-s");
    let [inconsistent] = measure(node, [s]).await?;
    let z = if *status == Status::Eligible {
        if inconsistent {
            node.step("measure-label");
        } else {
            break_cat_state(node, &r0, &r1, *k, *tuning);
        }
        Some(measure_label(node, r0, r1).await?)
    } else {
        node.release(r0);
        node.release(r1);
        None
    };

    // Step 2.5.
    if z != flood_maximum(node, z).await? {
        *status = Status::Ineligible;
    }
    node.note(Note::PhaseEnded(*status));
    *k -= 1;
    Ok(())
}

//! Algorithm II: one quantum round, then at most ⌈log₂ n⌉ phases of classical messages, each of
//! which at least halves the number of eligible parties. This file also has Subroutines Ã, B̃ and
//! C̃.

use alloc::vec;
use alloc::vec::Vec;

use crate::gates::{self, HADAMARD};
use crate::node::measure;
use crate::registers::{R1, UNUSED, allocate};
use crate::subroutine_b::{break_cat_state, measure_label};
use crate::subroutine_q::{Share, share_states};
use crate::{Error, Node, Note, Qubit, Result, Status, Tuning, phases, views};

/// The view label of z = −1.
const NO_LABEL: u8 = 4;

/// The result of an election, for the number of parties that it assumed.
pub(crate) struct Outcome {
    pub status: Status,
    /// Whether the election reached k = 1.
    pub decided: bool,
    /// The status after each phase, if those were not reported to the observer.
    pub unreported: Vec<Status>,
}

/// The paper's LE(eligible, n, d). Each phase is reported to the observer, unless n is only a
/// `guess`.
pub(crate) async fn elect(
    node: &mut impl Node,
    n: u32,
    tuning: Tuning,
    guess: bool,
) -> Result<Outcome> {
    let mut election = Election {
        n,
        tuning,
        status: Status::Eligible,
        k: n,
        shares: None,
        r0: None,
        consistent: None,
        unreported: guess.then(Vec::new),
    };
    let result = phases(node, &mut election, Election::should_continue, next_part).await;

    let Election { status, k, shares, r0, unreported, .. } = election;
    let unused: Vec<_> = shares.into_iter().flatten().map(|share| share.r0).chain(r0).collect();
    measure_unused(node, unused).await?;
    result.map(|()| Outcome { status, decided: k == 1, unreported: unreported.unwrap_or_default() })
}

/// Measures qubits that are still entangled, and would be dirty if they were just released.
async fn measure_unused(node: &mut impl Node, qubits: Vec<Qubit>) -> Result<()> {
    for qubit in &qubits {
        node.name_qubit(qubit, UNUSED);
    }
    if qubits.is_empty() { Ok(()) } else { node.measure(qubits).await.map(drop) }
}

/// Runs the next part of the election: stage 1 first, and then each phase of stage 2 in two halves.
/// The `y` of a phase is forgotten after its first half.
async fn next_part(node: &mut impl Node, election: &mut Election) -> Result<()> {
    if let Some(consistent) = election.consistent.take() {
        election.keep_the_minority(node, consistent).await
    } else if let Some(share) = election.shares.as_mut().and_then(Vec::pop) {
        election.prepare(node, share).await
    } else {
        let attempts = election.n.next_power_of_two().ilog2() as usize;
        election.shares = Some(share_states(node, attempts).await?);
        Ok(())
    }
}

/// The state that a party carries from one part to the next.
#[derive(Hash)]
struct Election {
    n: u32,
    tuning: Tuning,
    status: Status,
    /// The number of eligible parties.
    k: u32,
    /// The shares that have not been used yet. `None` before stage 1.
    shares: Option<Vec<Share>>,
    /// This phase's qubit, until it is measured.
    r0: Option<Qubit>,
    /// The result of step 1, kept until step 3.
    consistent: Option<bool>,
    unreported: Option<Vec<Status>>,
}

impl Election {
    fn should_continue(&self) -> bool {
        let has_shares = !self.shares.as_ref().is_some_and(Vec::is_empty);
        self.consistent.is_some() || (self.k > 1 && has_shares)
    }

    /// Steps 1 and 2.
    async fn prepare(&mut self, node: &mut impl Node, Share { r0, y }: Share) -> Result<()> {
        self.r0 = Some(r0);
        let consistent = self.is_consistent(node, &y).await?;
        if consistent {
            self.narrow_to_the_eligible(node).await?;
        }
        self.consistent = Some(consistent);
        Ok(())
    }

    async fn keep_the_minority(&mut self, node: &mut impl Node, consistent: bool) -> Result<()> {
        // Step 3, and Subroutine B, which is step 5 of B̃.
        let z = match (self.r0.take(), self.status) {
            (Some(r0), Status::Eligible) => {
                let r1 = allocate(node, R1);
                if consistent {
                    break_cat_state(node, &r0, &r1, self.k, self.tuning);
                } else {
                    node.step("measure-label");
                }
                measure_label(node, r0, r1).await?
            }
            (Some(r0), Status::Ineligible) => {
                measure_unused(node, vec![r0]).await.map(|()| NO_LABEL)?
            }
            (None, _) => NO_LABEL,
        };
        let (z_minor, count) = self.find_minority(node, z).await?;

        // Step 4.
        if z != z_minor {
            self.status = Status::Ineligible;
        }
        self.k = count;
        match &mut self.unreported {
            Some(unreported) => unreported.push(self.status),
            None => node.note(Note::PhaseEnded(self.status)),
        }
        Ok(())
    }

    /// Subroutine Ã: whether all eligible parties have the same bit of x.
    ///
    /// Each party calls its own bit 0, and `y` translates its neighbours' views into that naming.
    async fn is_consistent(&self, node: &mut impl Node, y: &[bool]) -> Result<bool> {
        node.step("subroutine-a-tilde");
        let label = |bit: u8, status| 2 * u8::from(status == Status::Eligible) + bit;
        let depth = node.knowledge().diameter.unwrap_or(self.n - 1);
        let view =
            views::construct(node, label(0, self.status), depth, y, self.tuning.sending).await?;
        Ok(!(view.shows(label(0, Status::Eligible)) && view.shows(label(1, Status::Eligible))))
    }

    /// Subroutine B̃, steps 1 to 4: leaves a cat state among the eligible parties alone.
    async fn narrow_to_the_eligible(&mut self, node: &mut impl Node) -> Result<()> {
        node.step("subroutine-b-tilde");
        let mut w = false;
        if let Some(r0) = self.r0.take_if(|_| self.status == Status::Ineligible) {
            node.apply(&HADAMARD, &r0);
            [w] = measure(node, [r0]).await?;
        }
        let view = views::survey(node, w.into(), self.n, self.tuning.sending).await?;
        let p = view.count(1, self.n)?;
        if let (1, Some(r0)) = (p % 2, &self.r0) {
            node.apply(&gates::w(self.tuning.angle(self.k)), r0);
        }
        Ok(())
    }

    /// Subroutine C̃: the rarest label that occurs, with its count. Ties go to the smaller label.
    async fn find_minority(&self, node: &mut impl Node, z: u8) -> Result<(u8, u32)> {
        node.step("subroutine-c-tilde");
        let view = views::survey(node, z, self.n, self.tuning.sending).await?;
        let counts = (0..NO_LABEL).map(|label| Ok((label, view.count(label, self.n)?)));
        let occurring =
            counts.collect::<Result<Vec<_>>>()?.into_iter().filter(|&(_, count)| count > 0);
        occurring
            .min_by_key(|&(label, count)| (count, label))
            .ok_or(Error::WrongSize("found no eligible party"))
    }
}

//! Algorithm II: one quantum round, then at most ⌈log₂ n⌉ phases of classical messages, each of
//! which at least halves the number eligible. With Subroutines Ã, B̃ and C̃.

use alloc::vec::Vec;

use crate::gates::{self, HADAMARD};
use crate::node::measure;
use crate::subroutine_b::{break_cat_state, measure_label};
use crate::subroutine_q::{Share, share_states};
use crate::{Error, Node, Note, Qubit, Result, Status, Tuning, views};

/// The view label of z = −1.
const NO_LABEL: u8 = 4;

/// How an election went, for the size that it assumed.
pub(crate) struct Outcome {
    pub status: Status,
    /// Whether it got down to k = 1.
    pub decided: bool,
}

/// The paper's LE(eligible, n, d). `phase_ended` hears the status after each phase.
pub(crate) async fn elect<N: Node>(
    node: &mut N,
    n: u32,
    tuning: Tuning,
    phase_ended: impl FnMut(&mut N, Status),
) -> Result<Outcome> {
    let mut shares = share_states(node, n.next_power_of_two().ilog2() as usize).await?;
    let mut election = Election { node, n, tuning, status: Status::Eligible, k: n, r0: None };
    let result = election.stage_2(&mut shares, phase_ended).await;

    // The states that were not needed are still entangled, and would be dirty if just released.
    let Election { node, status, k, r0, .. } = election;
    let unused: Vec<_> = shares.into_iter().map(|share| share.r0).chain(r0).collect();
    if !unused.is_empty() {
        node.measure(unused).await?;
    }
    result.map(|()| Outcome { status, decided: k == 1 })
}

/// Algorithm II for parties that know n. Only noise can leave it undecided.
pub(crate) async fn elect_knowing_n(
    node: &mut impl Node,
    n: u32,
    tuning: Tuning,
) -> Result<Status> {
    let outcome =
        elect(node, n, tuning, |node, status| node.note(Note::PhaseEnded(status))).await?;
    Ok(outcome.status)
}

struct Election<'a, N> {
    node: &'a mut N,
    n: u32,
    tuning: Tuning,
    status: Status,
    /// How many are eligible.
    k: u32,
    /// This phase's qubit, until it is measured.
    r0: Option<Qubit>,
}

impl<N: Node> Election<'_, N> {
    async fn stage_2(
        &mut self,
        shares: &mut Vec<Share>,
        mut phase_ended: impl FnMut(&mut N, Status),
    ) -> Result<()> {
        while self.k > 1
            && let Some(Share { r0, y }) = shares.pop()
        {
            self.r0 = Some(r0);

            // Steps 1 and 2.
            let consistent = self.is_consistent(&y).await?;
            if consistent {
                self.narrow_to_the_eligible().await?;
            }

            // Step 3, and Subroutine B, which is step 5 of B̃.
            let z = match (self.r0.take(), self.status) {
                (Some(r0), Status::Eligible) => {
                    let r1 = self.node.allocate();
                    if consistent {
                        break_cat_state(self.node, &r0, &r1, self.k, self.tuning);
                    } else {
                        self.node.step("measure-label");
                    }
                    measure_label(self.node, r0, r1).await?
                }
                (Some(r0), Status::Ineligible) => {
                    measure(self.node, [r0]).await.map(|_| NO_LABEL)?
                }
                (None, _) => NO_LABEL,
            };
            let (z_minor, count) = self.find_minority(z).await?;

            // Step 4.
            if z != z_minor {
                self.status = Status::Ineligible;
            }
            self.k = count;
            phase_ended(self.node, self.status);
        }
        Ok(())
    }

    /// Subroutine Ã: whether all eligible parties have the same bit of x.
    ///
    /// Each party calls its own bit 0, and `y` translates its neighbours' views into that naming.
    async fn is_consistent(&mut self, y: &[bool]) -> Result<bool> {
        self.node.step("subroutine-a-tilde");
        let label = |bit: u8, status| 2 * u8::from(status == Status::Eligible) + bit;
        let view =
            views::construct(self.node, label(0, self.status), self.n - 1, y, self.tuning.sending)
                .await?;
        Ok(!(view.shows(label(0, Status::Eligible)) && view.shows(label(1, Status::Eligible))))
    }

    /// Subroutine B̃, steps 1 to 4: leaves a cat state among the eligible parties alone.
    async fn narrow_to_the_eligible(&mut self) -> Result<()> {
        self.node.step("subroutine-b-tilde");
        let mut w = false;
        if let Some(r0) = self.r0.take_if(|_| self.status == Status::Ineligible) {
            self.node.apply(&HADAMARD, &r0);
            [w] = measure(self.node, [r0]).await?;
        }
        let view = views::survey(self.node, w.into(), self.n, self.tuning.sending).await?;
        let p = view.count(1, self.n)?;
        if let (1, Some(r0)) = (p % 2, &self.r0) {
            self.node.apply(&gates::w(self.tuning.angle(self.k)), r0);
        }
        Ok(())
    }

    /// Subroutine C̃: the rarest label that occurs, with its count. Ties go to the smaller label.
    async fn find_minority(&mut self, z: u8) -> Result<(u8, u32)> {
        self.node.step("subroutine-c-tilde");
        let view = views::survey(self.node, z, self.n, self.tuning.sending).await?;
        let counts = (0..NO_LABEL).map(|label| Ok((label, view.count(label, self.n)?)));
        let occurring =
            counts.collect::<Result<Vec<_>>>()?.into_iter().filter(|&(_, count)| count > 0);
        occurring
            .min_by_key(|&(label, count)| (count, label))
            .ok_or(Error::WrongSize("found no eligible party"))
    }
}

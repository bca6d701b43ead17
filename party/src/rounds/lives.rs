//! Starts a party's algorithm, and starts a program again after a crash.

use std::cell::RefCell;
use std::rc::Rc;

use qle_algorithms::coroutine::Coroutine;
use qle_algorithms::{Error, Knowledge, Output};
use qle_proto::wire;

use super::{Action, Rounds, Wait};
use crate::any_algorithm::AnyAlgorithm;
use crate::assignment;
use crate::digest::{Digest, digest};
use crate::node::{PartyNode, Pending};

/// What each life of a party begins with.
pub(super) struct Birth<'a> {
    algorithm: AnyAlgorithm<'a>,
    pub knowledge: Knowledge,
    pub on_crash: wire::OnCrash,
    observed: bool,
    names_qubits: bool,
    has_message_clock: bool,
    is_traitor: bool,
    program_input: Option<String>,
    draw_seed: Option<u64>,
    /// In a search, a digest of the party's program and of all that it knows at first.
    pub kind: Option<Digest>,
}

impl<'a> Birth<'a> {
    pub fn new(
        assignment: &wire::PartyAssignment,
        algorithm: AnyAlgorithm<'a>,
        kind: Option<Digest>,
    ) -> Self {
        let job = assignment.job.as_ref();
        Self {
            algorithm,
            knowledge: assignment::knowledge(&assignment.brief.unwrap_or_default()),
            on_crash: job.map(wire::Job::on_crash).unwrap_or_default(),
            observed: assignment.observed,
            names_qubits: assignment.names_qubits,
            has_message_clock: job.is_some_and(|job| job.message_clock),
            is_traitor: assignment.is_traitor,
            program_input: assignment.program_input.clone(),
            draw_seed: assignment.draw_seed.filter(|_| kind.is_none()),
            kind,
        }
    }

    /// Begins a life. `life` is as in [`PartyNode`].
    pub fn begin(&self, pending: &Rc<RefCell<Pending>>, life: u64) -> Coroutine<'a, Output> {
        let new_node = |requester| PartyNode {
            knowledge: self.knowledge,
            pending: Rc::clone(pending),
            requester,
            observed: self.observed,
            names_qubits: self.names_qubits,
            has_message_clock: self.has_message_clock,
            program_input: self.program_input.clone(),
            kept: Default::default(),
            is_traitor: self.is_traitor,
            life,
            is_searched: self.kind.is_some(),
            draw_seed: self.draw_seed,
            draws: None,
        };
        let reelects = self.on_crash == wire::OnCrash::Reelect;
        Coroutine::boxed(|requester| self.algorithm.run(new_node(requester), reelects))
    }
}

impl Rounds<'_> {
    pub fn expect_timed_crashes(&mut self, may_crash: bool) {
        self.pending.borrow_mut().may_crash = may_crash && self.scheduled.is_some();
    }

    /// Drops the algorithm. This ends a program's process too.
    pub(super) fn end_life(&mut self) {
        self.algorithm = Coroutine::new(async |_| Err(Error::Abandoned));
        self.report.receiving = None;
        self.pass_on_notes();
    }

    /// Starts the program again at this time, with nothing but its stable storage.
    #[cold]
    pub(super) fn restart(&mut self, time: u64) {
        self.end_life();
        let mut pending = self.pending.borrow_mut();
        pending.forget_life();
        pending.memory = self.birth.kind.map(|kind| digest(&("restart", kind, &pending.saved)));
        pending.forgot = true;
        drop(pending);
        self.scheduled.iter_mut().for_each(|all| all.mailbox.restarted = self.round);
        self.algorithm = self.birth.begin(&self.pending, time.saturating_add(1));
        self.resume(None);
    }

    /// Ends a party that the scheduler has crashed for good.
    #[cold]
    pub(super) fn die(&mut self) {
        if self.is_searched || self.birth.on_crash != wire::OnCrash::Stop {
            return self.crash(&[], Vec::new());
        }
        self.end_life();
        self.wait = Wait::Nothing;
        self.actions.push_back(Action::EndRun);
    }
}

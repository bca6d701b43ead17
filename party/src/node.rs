//! The [`Node`] that an algorithm is given: it queues operations for the oracle.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::hash::Hash;
use std::rc::Rc;

use qle_algorithms::coroutine::Requester;
use qle_algorithms::gates::Matrix;
use qle_algorithms::{
    Bookkeeping, Control, Error, Knowledge, Mark, Message, Node, Note, Qubit, Result, ShownNode,
    ShownView,
};
use qle_proto::ops::{Controls, Handle, Op, Unitary};
use qle_proto::{Port, wire};
use rand::rngs::ChaCha8Rng;
use smallvec::SmallVec;

use crate::digest::{Digest, digest};
use crate::link::nanoseconds;

/// Why a round has brought no message on an in-port.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Absence {
    Finished,
    Crashed,
    Lost,
}

impl Absence {
    pub fn of(frame: &wire::Frame) -> Option<Self> {
        match frame {
            wire::Frame { halted: true, crashed: true, .. } => Some(Self::Crashed),
            wire::Frame { halted: true, .. } => Some(Self::Finished),
            wire::Frame { lost: true, .. } => Some(Self::Lost),
            _ => None,
        }
    }
}

/// What a program waits for, beyond what an algorithm can.
pub(crate) enum Call {
    /// `pair` is the other half of the pair whose one half is the message.
    Send {
        port: Port,
        message: Message,
        pair: Option<Handle>,
    },
    Receive {
        port: Option<Port>,
        timeout_ns: Option<u64>,
    },
    /// Asks whether the party has lived to see the time on its clock.
    Check,
    Now,
    Yield,
}

/// What the algorithm has done that the runtime has yet to pass on.
#[derive(Default)]
pub(crate) struct Pending {
    pub ops: Vec<Op>,
    pub notes: Vec<Note>,
    /// The latest view, if the run is observed.
    pub view: Option<wire::FoldedView>,
    /// For each in-port, why the last round brought no message. Empty if every in-port had a
    /// message.
    pub absences: Vec<Option<Absence>>,
    /// The emulated clock in nanoseconds. In a search it counts from the start of each step, because
    /// the same step may come at many times.
    pub clock: u64,
    /// What a program has done, if the run is observed.
    pub calls: Vec<wire::ProgramCall>,
    pub records: Vec<wire::Record>,
    pub recorded_bytes: usize,
    /// The JSON in a program's stable storage.
    pub saved: Option<Rc<str>>,
    /// Whether a fault may crash the program at any time.
    pub may_crash: bool,
    /// The call that a program waits for.
    pub call: Option<Call>,
    /// The answers to [`Call::Receive`] and [`Call::Now`].
    pub received: Option<Message>,
    pub told_time: u64,
    /// A digest of all that the algorithm knows. Only a search maintains it.
    pub memory: Option<Digest>,
    /// Whether the algorithm has forgotten something since the search last asked.
    pub forgot: bool,
    /// Handles to reuse, so that the oracle's handle table stays small.
    free_handles: Vec<Handle>,
    handles: Handle,
}

impl Pending {
    pub fn absence(&self, port: usize) -> Option<Absence> {
        self.absences.get(port).copied().flatten()
    }

    /// Forgets the qubits and the messages of a program that has crashed.
    pub fn forget_life(&mut self) {
        (self.free_handles, self.handles, self.absences) = Default::default();
    }

    /// Queues an operation, and constructs it in place. `push` would construct it first and then
    /// copy it, and that copy stalls the processor for longer than all the rest takes.
    #[inline]
    pub fn queue(&mut self, op: impl FnOnce() -> Op) {
        self.ops.extend(std::iter::once_with(op));
    }

    /// Queues the operation that brings a new qubit.
    #[inline]
    pub fn acquire(&mut self, op: impl FnOnce(Handle) -> Op) -> Qubit {
        let handle = self.free_handles.pop().unwrap_or_else(|| {
            self.handles = self.handles.saturating_add(1);
            self.handles - 1
        });
        self.queue(|| op(handle));
        Qubit::from_handle(handle)
    }

    #[inline]
    pub fn give_up(&mut self, qubit: Qubit) -> Handle {
        self.free_handles.push(qubit.handle());
        qubit.handle()
    }
}

/// A party as its program sees it. It has all that a [`Node`] has, and can also use time.
pub struct PartyNode {
    pub(crate) knowledge: Knowledge,
    pub(crate) pending: Rc<RefCell<Pending>>,
    pub(crate) requester: Requester,
    pub(crate) observed: bool,
    pub(crate) names_qubits: bool,
    /// Whether the party's clock moves only when it reads a message.
    pub(crate) has_message_clock: bool,
    pub(crate) program_input: Option<String>,
    /// Under the clock of rounds: the messages that have arrived and have not been read, by in-port.
    pub(crate) kept: BTreeMap<Port, VecDeque<Message>>,
    pub(crate) is_traitor: bool,
    /// 0 in the first life. After a restart it is 1 more than the time of that restart.
    pub(crate) life: u64,
    /// Whether a search runs the party.
    pub(crate) is_searched: bool,
    /// The seed of the party's own draws, unless the oracle decides them.
    pub(crate) draw_seed: Option<u64>,
    /// The stream of those draws, from the first one on.
    pub(crate) draws: Option<Box<ChaCha8Rng>>,
}

impl PartyNode {
    #[cold]
    fn check_all_read(&self) -> Result<()> {
        let unread = self.kept.iter().find(|(_, kept)| !kept.is_empty());
        unread.map_or(Ok(()), |(port, _)| Err(Error::Unread { port: port.0 }))
    }

    fn queue_unitary<const N: usize>(&self, gate: &Matrix<N>, targets: &[Handle]) {
        let unitary = Unitary {
            targets: SmallVec::from_slice(targets),
            matrix: SmallVec::from_slice(gate.as_flattened()),
        };
        self.pending.borrow_mut().ops.push(Op::Unitary(Box::new(unitary)));
    }
}

impl Node for PartyNode {
    fn knowledge(&self) -> Knowledge {
        self.knowledge
    }

    #[inline]
    fn allocate(&mut self) -> Qubit {
        self.pending.borrow_mut().acquire(Op::Allocate)
    }

    #[inline]
    fn not<'a>(&mut self, target: &Qubit, controls: impl IntoIterator<Item = Control<'a>>) {
        let mut pending = self.pending.borrow_mut();
        pending.queue(|| Op::Not { target: target.handle(), controls: Controls::new() });
        if let Some(Op::Not { controls: queued, .. }) = pending.ops.last_mut() {
            controls.into_iter().for_each(|c| queued.push((c.qubit.handle(), c.value)));
        }
    }

    fn apply(&mut self, gate: &Matrix<2>, qubit: &Qubit) {
        self.queue_unitary(gate, &[qubit.handle()]);
    }

    fn apply_to_pair(&mut self, gate: &Matrix<4>, high: &Qubit, low: &Qubit) {
        self.queue_unitary(gate, &[high.handle(), low.handle()]);
    }

    #[inline]
    fn release(&mut self, qubit: Qubit) {
        let mut pending = self.pending.borrow_mut();
        let handle = pending.give_up(qubit);
        pending.queue(|| Op::Release(handle));
    }

    async fn measure(&mut self, qubits: Vec<Qubit>) -> Result<Vec<bool>> {
        self.requester.measure(qubits).await
    }

    #[inline]
    async fn exchange(&mut self, outgoing: Vec<Message>) -> Result<Vec<Message>> {
        if !self.kept.is_empty() {
            self.check_all_read()?;
        }
        let incoming = self.requester.exchange(outgoing).await;
        if self.may_crash() && incoming.is_ok() {
            self.check_alive().await?;
        }
        incoming
    }

    fn probe(&mut self, name: &str, qubits: Vec<Qubit>) {
        self.probe_with_target(name, qubits, Vec::new());
    }

    fn wait(&mut self, ms: f64) {
        let (mut pending, ns) = (self.pending.borrow_mut(), nanoseconds(ms));
        pending.clock = pending.clock.saturating_add(ns);
        pending.ops.push(Op::Wait(ns));
    }

    fn note(&mut self, note: Note) {
        self.pending.borrow_mut().notes.push(note);
    }
}

impl Bookkeeping for PartyNode {
    #[inline]
    fn name_qubit(&mut self, qubit: &Qubit, name: &'static str) {
        if self.names_qubits {
            self.pending.borrow_mut().ops.push(Op::Name(qubit.handle(), name.into()));
        }
    }

    fn discard(&mut self, qubit: Qubit) {
        let mut pending = self.pending.borrow_mut();
        let handle = pending.give_up(qubit);
        pending.queue(|| Op::Discard(handle));
    }

    fn mark(&mut self) -> Mark {
        let memory = &mut self.pending.borrow_mut().memory;
        // Two marks differ even with nothing received between them.
        *memory = memory.map(|memory| digest(&("mark", memory)));
        Mark(memory.unwrap_or_default())
    }

    fn forget_since(&mut self, mark: Mark, kept: &impl Hash) {
        let Pending { memory, forgot, free_handles, handles, saved, .. } =
            &mut *self.pending.borrow_mut();
        // The next handles are hashed too, because noise and dirty qubits depend on the order of
        // handles.
        let unread = self.kept.values().flatten().map(|m| (m.port, &m.bytes, &m.qubits, &m.erased));
        let unread = Vec::from_iter(unread);
        *memory = memory
            .map(|_| digest(&("forget", mark.0, kept, &free_handles, &handles, unread, &saved)));
        *forgot = true;
    }

    fn show(&mut self, view: &impl ShownView) {
        const MAX_SHOWN: usize = 48;
        if !self.observed {
            return;
        }
        let node = |ShownNode { label, depth, edges }| {
            let (far_ports, children) = edges.into_iter().unzip();
            wire::ViewNode { label: label.into(), depth, far_ports, children }
        };
        let all = view.nodes();
        let size = all.len();
        let nodes = if size <= MAX_SHOWN { all.map(node).collect() } else { Vec::new() };
        self.pending.borrow_mut().view =
            Some(wire::FoldedView { depth: view.depth(), size: size as u32, nodes });
    }
}

//! Records the parties' behaviour as an automaton while their code runs. Each history of inputs has
//! a node, which holds the step that the party takes next.
//!
//! A running party cannot be copied, but a node's number can. A new history is run by a replica of
//! the party. A waiting replica is reused if it has run a prefix of that history. Otherwise a new
//! replica is started.

use std::collections::VecDeque;

use qle_party::{Digest, FrameBody, HaltReason, Input, Next, Replica, Step, digest};
use qle_proto::ops::Op;
use qle_proto::wire::party_report::Ending;
use qle_proto::{Port, Round, Seat, wire};
use qle_scenario::RunError;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::SearchError;

/// How many replicas may wait, in addition to one for each seat. Each replica may be a process.
const SPARE_REPLICAS: usize = 32;

/// The factor by which a table's memory exceeds the size of its entries. A table is sometimes half
/// empty.
const TABLE_FACTOR: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NodeId(u32);

/// The number of a frame body for each port.
pub(super) type InputNumbers = SmallVec<[u32; 4]>;

/// An [`Input`] whose frame bodies are replaced by their numbers.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Heard {
    Bits(SmallVec<[bool; 8]>),
    Frames(InputNumbers),
    Unread(Port),
    Sent,
    Woken { cause: wire::WakeCause, round: Round, port: Port, body: Option<u32> },
    Time(u64),
}

/// A [`Step`] whose frame bodies are replaced by their numbers.
pub(super) struct Recorded {
    digest: Digest,
    pub ops: Box<[Op]>,
    pub records: Box<[wire::Record]>,
    pub phases: Box<[bool]>,
    pub bodies: InputNumbers,
    pub receiving: Option<Port>,
    pub won: Option<u32>,
    pub next: Next,
}

/// A seat, with the index of the traitor that it runs, if any.
pub(super) type Role = (Seat, Option<usize>);

enum Origin {
    Start(Role),
    /// The first history that led here.
    After(NodeId, Heard),
    /// The search created the node for a crash. No history continues from it.
    Crash,
}

struct Node {
    origin: Origin,
    step: u32,
    /// The last round in which the party has sent.
    round: Round,
    /// Whether the party has forgotten part of its history, so that other histories may lead here
    /// too.
    forgets: bool,
    /// The first node whose origin is this one. Most nodes lead to no other, and so need no edge.
    first_child: Option<NodeId>,
}

type Start<'a> = Box<dyn Fn(Role) -> (Replica<'a>, Step) + 'a>;

pub(super) struct Automaton<'a> {
    start: Start<'a>,
    nodes: Vec<Node>,
    /// Where each input leads, apart from the one that leads to the node's first child.
    edges: FxHashMap<(NodeId, Heard), NodeId>,
    by_summary: FxHashMap<Digest, NodeId>,
    steps: Vec<Recorded>,
    step_numbers: FxHashMap<Digest, u32>,
    bodies: Vec<FrameBody>,
    body_numbers: FxHashMap<Digest, u32>,
    /// The waiting replicas, each with its node. The oldest comes first.
    replicas: VecDeque<(NodeId, Replica<'a>)>,
    max_replicas: usize,
    bytes: usize,
}

impl<'a> Automaton<'a> {
    pub fn new(parties: usize, start: Start<'a>) -> Self {
        Self {
            start,
            nodes: Vec::new(),
            edges: FxHashMap::default(),
            by_summary: FxHashMap::default(),
            steps: Vec::new(),
            step_numbers: FxHashMap::default(),
            bodies: Vec::new(),
            body_numbers: FxHashMap::default(),
            replicas: VecDeque::new(),
            max_replicas: parties + SPARE_REPLICAS,
            bytes: 0,
        }
    }

    /// Returns the node at which a party starts. Parties of the same `kind` start at the same node.
    pub fn root(&mut self, role: Role, kind: Digest) -> NodeId {
        if let Some(&root) = self.by_summary.get(&kind) {
            return root;
        }
        let (replica, step) = (self.start)(role);
        let root = self.add(Origin::Start(role), replica, step);
        self.by_summary.insert(kind, root);
        root
    }

    pub fn step(&self, node: NodeId) -> &Recorded {
        &self.steps[self.node(node).step as usize]
    }

    pub fn body(&self, number: u32) -> &FrameBody {
        &self.bodies[number as usize]
    }

    pub fn round(&self, node: NodeId) -> Round {
        self.node(node).round
    }

    pub fn forgets(&self, node: NodeId) -> bool {
        self.node(node).forgets
    }

    /// Returns a key that is equal for two nodes only if they take the same step after the same
    /// round.
    pub fn step_key(&self, node: NodeId) -> (u32, Round) {
        (self.node(node).step, self.round(node))
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn next(&mut self, node: NodeId, input: Heard) -> Result<NodeId, SearchError> {
        if let Some(child) = self.node(node).first_child
            && matches!(&self.node(child).origin, Origin::After(_, heard) if *heard == input)
        {
            return Ok(child);
        }
        self.follow_edge((node, input))
    }

    fn follow_edge(&mut self, key: (NodeId, Heard)) -> Result<NodeId, SearchError> {
        if let Some(&next) = self.edges.get(&key) {
            return Ok(next);
        }
        let (node, new) = (key.0, NodeId(self.nodes.len() as u32));
        let mut replica = self.replica_at(node, true)?;
        let step = replica.receive(self.input(&key.1));
        let next = self.add(Origin::After(node, key.1.clone()), replica, step);
        self.bytes += match &key.1 {
            Heard::Frames(bodies) => 8 * bodies.len(),
            _ => 16,
        };
        match &mut self.nodes[node.0 as usize].first_child {
            first @ None if next == new => *first = Some(next),
            _ => {
                self.bytes += TABLE_FACTOR * size_of::<((NodeId, Heard), NodeId)>();
                self.edges.insert(key, next);
            }
        }
        Ok(next)
    }

    /// Returns the node of a party that crashes in `round`, where `node` would send or waits. Only the
    /// `reached` ports get their frames. The other ports get a halt frame with the reason `halt`.
    pub fn crash(
        &mut self,
        node: NodeId,
        round: Round,
        reached: &[Port],
        halt: HaltReason,
    ) -> NodeId {
        let step = self.step(node);
        let is_done = |op: &&Op| !matches!(op, Op::Send { port, .. } if !reached.contains(port));
        // The step of a party that waits has been performed.
        let is_due = !matches!(step.next, Next::Receives);
        let ops = step
            .ops
            .iter()
            .filter(|op| is_due && is_done(op))
            .cloned()
            .chain([Op::Crash])
            .collect();
        let records = if is_due { step.records.to_vec() } else { Vec::new() };
        let body = |(index, &number)| match reached.contains(&Port::from_index(index)) {
            true => self.body(number).clone(),
            false => FrameBody::halt(halt),
        };
        let bodies = step.bodies.iter().enumerate().map(body).collect();
        self.add_crash(round, (ops, records), bodies)
    }

    /// The node of a crashed party in all later rounds.
    pub fn after_crash(&mut self, node: NodeId, halt: HaltReason) -> NodeId {
        let bodies = vec![FrameBody::halt(halt); self.step(node).bodies.len()];
        self.add_crash(self.round(node).next(), Default::default(), bodies)
    }

    pub fn has_crashed(&self, node: NodeId) -> bool {
        matches!(self.node(node).origin, Origin::Crash)
    }

    fn add_crash(
        &mut self,
        round: Round,
        (ops, records): (Vec<Op>, Vec<wire::Record>),
        bodies: Vec<FrameBody>,
    ) -> NodeId {
        let crashed = wire::Crashed { round: round.0, how: wire::Departure::Injected.into() };
        let next = Next::Halts(Box::new(Ending::Crashed(crashed)));
        let step =
            Step { ops, records, phases: Vec::new(), bodies, receiving: None, won: None, next };
        let step = self.number_step(step);
        let new = NodeId(self.nodes.len() as u32);
        let node = *self.by_summary.entry(digest(&("crash", step))).or_insert(new);
        if node == new {
            let round = Round(round.0 - 1);
            self.nodes.push(Node {
                origin: Origin::Crash,
                step,
                round,
                forgets: true,
                first_child: None,
            });
            self.bytes += TABLE_FACTOR * (size_of::<Node>() + 32);
        }
        node
    }

    /// Runs a node's history again from the start, and checks that it gives the same steps.
    pub fn recheck(&mut self, node: NodeId) -> Result<(), SearchError> {
        self.replica_at(node, false).map(drop)
    }

    fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.0 as usize]
    }

    fn input(&self, heard: &Heard) -> Input<'_> {
        match *heard {
            Heard::Bits(ref bits) => Input::Bits(bits.to_vec()),
            Heard::Frames(ref all) => {
                Input::Frames(all.iter().map(|&number| self.body(number)).collect())
            }
            Heard::Unread(port) => Input::Unread(port),
            Heard::Sent => Input::Sent,
            Heard::Woken { cause, round, port, body } => {
                Input::Woken { cause, round, port, body: body.map(|number| self.body(number)) }
            }
            Heard::Time(time) => Input::Time(time),
        }
    }

    fn replica_at(&mut self, node: NodeId, reuses: bool) -> Result<Replica<'a>, SearchError> {
        let (mut path, mut at) = (Vec::new(), node);
        let mut replica = loop {
            let waiting = self.replicas.iter().rposition(|(waits, _)| reuses && *waits == at);
            if let Some((_, replica)) = waiting.and_then(|place| self.replicas.remove(place)) {
                break replica;
            }
            match &self.nodes[at.0 as usize].origin {
                Origin::After(before, input) => {
                    path.push((input, at));
                    at = *before;
                }
                Origin::Crash => {
                    return Err(
                        RunError::System("a crashed party was asked to go on".into()).into()
                    );
                }
                Origin::Start(role) => {
                    let (replica, step) = (self.start)(*role);
                    self.compare(at, &step)?;
                    break replica;
                }
            }
        };
        for (input, after) in path.into_iter().rev() {
            self.compare(after, &replica.receive(self.input(input)))?;
        }
        Ok(replica)
    }

    fn compare(&self, node: NodeId, step: &Step) -> Result<(), SearchError> {
        let recorded = self.step(node);
        // The message with which a program aborts may differ from one start to the next.
        let causes = [step.next.abort_cause(), recorded.next.abort_cause()];
        if digest(step) == recorded.digest || causes.iter().all(Option::is_some) {
            return Ok(());
        }
        let round = self.round(node);
        Err(SearchError::Nondeterministic(
            match (causes.into_iter().flatten().next(), &recorded.next) {
                (Some(cause), _) => {
                    format!("after round {round}, where one time the party {cause}")
                }
                (_, Next::Measures) => format!("up to its `measure` after round {round}"),
                (_, Next::Exchanges) => format!("up to its `round` {round}"),
                (_, Next::Sends(_)) => format!("up to its `send` in round {round}"),
                (_, Next::Receives) => format!("up to its `receive` after round {round}"),
                (_, Next::ReadsClock) => format!("up to its `now` after round {round}"),
                (_, Next::Halts(_)) => format!("up to its `done` after round {round}"),
            },
        ))
    }

    fn add(&mut self, origin: Origin, replica: Replica<'a>, step: Step) -> NodeId {
        let halts = matches!(step.next, Next::Halts(_));
        let step = self.number_step(step);
        let (summary, new) = (replica.summary(), NodeId(self.nodes.len() as u32));
        let node = summary
            .map_or(new, |summary| *self.by_summary.entry(digest(&(summary, step))).or_insert(new));
        if node == new {
            let forgets = summary.is_some();
            self.nodes.push(Node {
                origin,
                step,
                round: replica.round(),
                forgets,
                first_child: None,
            });
            self.bytes += TABLE_FACTOR * (size_of::<Node>() + usize::from(forgets) * 32);
        }
        if !halts && node == new {
            if self.replicas.len() == self.max_replicas {
                self.replicas.pop_front();
            }
            self.replicas.push_back((node, replica));
        }
        node
    }

    fn number_step(&mut self, step: Step) -> u32 {
        let (digest, new) = (digest(&step), self.steps.len() as u32);
        let number = *self.step_numbers.entry(digest).or_insert(new);
        if number == new {
            let Step { ops, records, phases, bodies, receiving, won, next } = step;
            let heap = |op: &Op| match op {
                Op::Not { controls, .. } if controls.spilled() => 8 * controls.len(),
                Op::Unitary(gate) => 96 + 16 * gate.matrix.len(),
                Op::Measure(handles) => 16 + 4 * handles.len(),
                Op::Probe(probe) => {
                    96 + probe.name.len() + 4 * probe.qubits.len() + 16 * probe.target.len()
                }
                Op::Await(_) => 48,
                _ => 0,
            };
            self.bytes += TABLE_FACTOR * (size_of::<Recorded>() + 32)
                + records.iter().map(wire::Record::bytes).sum::<usize>()
                + ops.iter().map(|op| size_of::<Op>() + heap(op)).sum::<usize>();
            if let Next::Halts(ending) = &next {
                self.bytes += size_of::<Ending>() + format!("{ending:?}").len();
            }
            let bodies = bodies.into_iter().map(|body| self.number_body(body)).collect();
            self.steps.push(Recorded {
                digest,
                ops: ops.into(),
                records: records.into(),
                phases: phases.into(),
                bodies,
                receiving,
                won,
                next,
            });
        }
        number
    }

    pub fn number_body(&mut self, body: FrameBody) -> u32 {
        let new = self.bodies.len() as u32;
        let number = *self.body_numbers.entry(digest(&body)).or_insert(new);
        if number == new {
            self.bytes += TABLE_FACTOR * (size_of::<FrameBody>() + 32) + body.payload.capacity();
            self.bodies.push(body);
        }
        number
    }
}

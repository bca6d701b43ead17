//! The canonical order of operations: by round, then step, then seat.
//!
//! Results on entangled qubits depend on which party measures first, and the parties' processes
//! race. A fixed order makes the results independent of that race. A step is a party's operations
//! up to a measurement, a draw, a wait or a round's end.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use qle_proto::ops::Op;
use qle_proto::{Round, Seat};

/// The step in which a party ends its round after a `Ready`. It follows every other step.
pub(crate) const LAST_STEP: u64 = u32::MAX as u64;

/// One step of one party. The order of the fields is the canonical order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Turn {
    pub round: Round,
    pub step: u64,
    pub seat: Seat,
}

struct Queue {
    batches: VecDeque<std::vec::IntoIter<Op>>,
    /// The lengths of the pieces of those batches. A piece ends with its step or its batch.
    pieces: VecDeque<usize>,
    /// The round that the party's next operation will belong to, or `None` once it has halted.
    open_round: Option<Round>,
    /// Whether the party has no turn until it is woken.
    is_parked: bool,
}

impl Queue {
    /// Drops the first piece. Returns its length and its last operation.
    #[inline]
    fn pop_piece(&mut self) -> Option<(usize, Op)> {
        let (count, batch) = (self.pieces.pop_front()?, self.batches.front_mut()?);
        let last = batch.nth(count - 1)?;
        if batch.len() == 0 {
            self.batches.pop_front();
        }
        Some((count, last))
    }
}

#[derive(Default)]
pub(crate) struct Turns {
    queues: Vec<Queue>,
    /// The next turn of each party that has not halted and is not parked.
    turns: BinaryHeap<Reverse<Turn>>,
    /// The rounds that have measurements queued, in order, each with how many.
    waiting: VecDeque<(Round, usize)>,
    /// The round that the parties were last asked to confirm.
    asked: Option<Round>,
    backlog: usize,
    parked: usize,
}

impl Turns {
    pub fn new(parties: usize) -> Self {
        let queue = |_| Queue {
            batches: VecDeque::new(),
            pieces: VecDeque::new(),
            open_round: Some(Round(1)),
            is_parked: false,
        };
        let turn =
            |index| Reverse(Turn { round: Round(1), step: 0, seat: Seat::from_index(index) });
        Self {
            queues: (0..parties).map(queue).collect(),
            turns: (0..parties).map(turn).collect(),
            waiting: VecDeque::new(),
            asked: None,
            backlog: 0,
            parked: 0,
        }
    }

    /// Queues a party's operations. Any that follow its halt are dropped.
    pub fn submit(&mut self, seat: Seat, mut ops: Vec<Op>) {
        let Some(queue) = self.queues.get_mut(seat.index()) else { return };
        let Some(mut round) = queue.open_round else { return };
        let (mut halt, mut covered) = (None, 0);
        for (index, op) in ops.iter().enumerate().filter(|(_, op)| ends_step(op)) {
            queue.pieces.push_back(index + 1 - std::mem::replace(&mut covered, index + 1));
            match op {
                Op::Measure(_) | Op::Draw(_) => {
                    match self.waiting.binary_search_by_key(&round, |entry| entry.0) {
                        Ok(place) => self.waiting[place].1 += 1,
                        Err(place) => self.waiting.insert(place, (round, 1)),
                    }
                }
                Op::EndRound(ended) => round = ended.next(),
                Op::Await(_) | Op::Ready => {}
                _ => {
                    halt = Some(index);
                    break;
                }
            }
        }
        queue.open_round = halt.is_none().then_some(round);
        let kept = halt.map_or(ops.len(), |index| index + 1);
        if kept > covered {
            queue.pieces.push_back(kept - covered);
        }
        if kept > 0 {
            ops.truncate(kept);
            self.backlog += kept;
            queue.batches.push_back(ops.into_iter());
        }
    }

    /// The next operations of the party whose turn it is, up to the end of its step or its batch.
    pub fn ready(&self) -> Option<(Turn, &[Op])> {
        let turn = self.upcoming()?;
        let Queue { batches, pieces, .. } = &self.queues[turn.seat.index()];
        Some((turn, &batches.front()?.as_slice()[..*pieces.front()?]))
    }

    /// Moves past the operations that were ready.
    pub fn pass(&mut self) -> Option<()> {
        let mut next = self.turns.peek_mut()?;
        let seat = next.0.seat;
        let (count, last) = self.queues[seat.index()].pop_piece()?;
        self.backlog -= count;

        match last {
            Op::Measure(_) | Op::Draw(_) => {
                next.0.step += 1;
                let (_, count) = self.waiting.front_mut()?;
                *count -= 1;
                if *count == 0 {
                    self.waiting.pop_front();
                }
            }
            Op::EndRound(ended) => next.0 = Turn { round: ended.next(), step: 0, seat },
            // A party keeps its turn, so that a crash which never comes changes no order.
            Op::Await(wait) if wait.is_check => {}
            Op::Await(_) => next.0.step += 1,
            Op::Ready => next.0.step = LAST_STEP,
            Op::Halt | Op::Crash => drop(PeekMut::pop(next)),
            _ => {}
        }
        Some(())
    }

    /// Moves past the operations that were ready, and takes their party's turn away.
    pub fn park(&mut self) -> Option<()> {
        let queue = &mut self.queues[self.turns.pop()?.0.seat.index()];
        self.backlog -= queue.pop_piece()?.0;
        queue.is_parked = true;
        self.parked += 1;
        Some(())
    }

    /// Gives a parked party the first step of this round.
    pub fn unpark(&mut self, seat: Seat, round: Round) {
        if let Some(queue) = self.queues.get_mut(seat.index())
            && std::mem::take(&mut queue.is_parked)
        {
            self.parked -= 1;
            queue.open_round = queue.open_round.map(|open| open.max(round));
            self.turns.push(Reverse(Turn { round, step: 0, seat }));
        }
    }

    /// Whether the party is parked although it has submitted more, such as its crash.
    pub fn is_restless(&self, seat: Seat) -> bool {
        self.queues
            .get(seat.index())
            .is_some_and(|queue| queue.is_parked && !queue.batches.is_empty())
    }

    /// The turn that comes next, unless all parties have halted or are parked.
    pub fn upcoming(&self) -> Option<Turn> {
        self.turns.peek().map(|turn| turn.0)
    }

    /// The earliest party with nothing queued. All later turns wait for that party.
    pub fn awaited(&self) -> Option<Seat> {
        let idle = |turn: &Turn| self.queues[turn.seat.index()].batches.is_empty();
        let next = self.upcoming().filter(idle);
        next.or_else(|| self.turns.iter().map(|turn| turn.0).filter(idle).min())
            .map(|turn| turn.seat)
    }

    /// The operations of every party in the upcoming step, once all have arrived. Each list ends
    /// with the operation that ends its step.
    pub fn whole_step(&self) -> Option<Vec<(Turn, Vec<&Op>)>> {
        let next = self.upcoming()?;
        let turns = self.turns.iter().map(|turn| turn.0);
        let mut turns: Vec<_> =
            turns.filter(|turn| (turn.round, turn.step) == (next.round, next.step)).collect();
        if turns.iter().any(|turn| self.queues[turn.seat.index()].batches.is_empty()) {
            return None;
        }
        turns.sort_unstable();
        let step = |turn: Turn| {
            let ops =
                || self.queues[turn.seat.index()].batches.iter().flat_map(|batch| batch.as_slice());
            let last = ops().position(ends_step)?;
            Some((turn, ops().take(last + 1).collect()))
        };
        turns.into_iter().map(step).collect()
    }

    /// Returns the parties to ask for the rest of a round, because a measurement in that round
    /// waits for them. Only the earliest such round is requested, because a party may be unable to
    /// reach a later one.
    pub fn confirmations(&mut self) -> Vec<(Seat, Round)> {
        let wanted = self.waiting.front().map(|entry| entry.0);
        let Some(round) = wanted.filter(|&round| self.asked.replace(round) != Some(round)) else {
            return Vec::new();
        };
        let is_behind =
            |seat: &Seat| self.queues[seat.index()].open_round.is_some_and(|open| open <= round);
        let seats = self.turns.iter().map(|turn| turn.0.seat).filter(is_behind);
        let mut asked: Vec<_> = seats.map(|seat| (seat, round)).collect();
        asked.sort_unstable();
        asked
    }

    pub fn open_round(&self, seat: Seat) -> Round {
        self.queues.get(seat.index()).and_then(|queue| queue.open_round).unwrap_or_default()
    }

    /// How many operations are queued.
    pub fn backlog(&self) -> usize {
        self.backlog
    }

    pub fn all_halted(&self) -> bool {
        self.turns.is_empty() && self.parked == 0
    }
}

fn ends_step(op: &Op) -> bool {
    matches!(
        op,
        Op::Measure(_)
            | Op::Draw(_)
            | Op::Await(_)
            | Op::Ready
            | Op::EndRound(_)
            | Op::Halt
            | Op::Crash
    )
}

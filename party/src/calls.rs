//! The calls that only a program has: single messages, timeouts, the clock, the history and stable
//! storage.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use std::rc::Rc;

use num_complex::Complex64;
use qle_algorithms::gates::HADAMARD;
use qle_algorithms::{Error, Message, Node, Note, Qubit, Result};
use qle_proto::ops::{Op, Probe};
use qle_proto::{MAX_HISTORY_BYTES, Port, wire};
use qle_text::Json;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::link::nanoseconds;
use crate::node::{Absence, Call, PartyNode};

const MAX_RECORD_BYTES: usize = 1 << 16;
const MAX_SAVED_BYTES: usize = 1 << 20;

/// The longest wait or timeout: a year.
pub const MAX_WAIT_MS: f64 = 365.0 * 86_400_000.0;

const NEEDS_MESSAGE_CLOCK: Error = Error::Unsupported(
    "the message clock for the time, a timeout or the first arrival: under --clock rounds every round waits for all ports",
);

impl PartyNode {
    /// Returns the emulated milliseconds since the run began. Computing takes no time.
    pub async fn now(&mut self) -> Result<f64> {
        if !self.has_message_clock {
            return Err(NEEDS_MESSAGE_CLOCK);
        }
        self.call(Call::Now).await?;
        Ok(self.pending.borrow().told_time as f64 / 1e6)
    }

    /// Lets this many emulated milliseconds pass. Unlike [`Node::wait`], it does not return if the party
    /// crashes meanwhile.
    pub async fn wait(&mut self, ms: f64) -> Result<()> {
        Node::wait(self, ms);
        self.check_alive().await
    }

    /// Puts a message on the link of an out-port, and does not wait for it to arrive.
    pub async fn send(&mut self, port: u32, message: Message) -> Result<()> {
        self.send_paired(port, message, None).await
    }

    /// Makes `|00⟩ + |11⟩`, sends one half, and returns the other. On a link that teleports, the
    /// pair is made by the link's last attempt, and the call returns when that attempt ends.
    pub async fn send_pair(&mut self, port: u32) -> Result<Qubit> {
        let (near, far) = (self.allocate(), self.allocate());
        self.apply(&HADAMARD, &near);
        self.not(&far, [near.is(true)]);
        self.send_paired(port, Message::quantum([far]), Some(&near)).await?;
        Ok(near)
    }

    /// Returns the message that arrives first on the in-port `port`, or on any. Of two that arrive
    /// together, the lower port comes first. Returns `None` if none arrives within `timeout_ms`.
    ///
    /// Without a timeout, it fails with [`Error::NoSender`] once no such message can come.
    pub async fn receive(
        &mut self,
        port: Option<u32>,
        timeout_ms: Option<f64>,
    ) -> Result<Option<Message>> {
        let ports = self.knowledge.ports.inward();
        let port = port.map(|port| check_port("in", port, ports)).transpose()?;
        if timeout_ms.is_some_and(|ms| !(0.0..=MAX_WAIT_MS).contains(&ms)) {
            return Err(Error::Other("gives a timeout that is not from 0 ms to a year".into()));
        } else if !self.has_message_clock {
            let port = port.filter(|_| timeout_ms.is_none()).ok_or(NEEDS_MESSAGE_CLOCK)?;
            return self.receive_in_lockstep(port).await.map(Some);
        }
        // Only a timeout of 0 lets no time pass, so a loop that waits for a deadline reaches it.
        let timeout_ns = timeout_ms.map(|ms| nanoseconds(ms).max(u64::from(ms > 0.0)));
        self.call(Call::Receive { port, timeout_ns }).await?;
        Ok(self.pending.borrow_mut().received.take())
    }

    /// Adds an entry to the run's history. `values` is a JSON object of at most 64 KiB.
    pub fn record(&mut self, values: impl ToString) -> Result<()> {
        let mut pending = self.pending.borrow_mut();
        let record = wire::Record { clock_ns: pending.clock, values: values.to_string() };
        let share = MAX_HISTORY_BYTES / self.knowledge.size.bound().max(1) as usize;
        pending.recorded_bytes += record.bytes();
        let cause = if record.values.len() > MAX_RECORD_BYTES {
            "records more than 64 KiB at once".into()
        } else if pending.recorded_bytes > share {
            format!("records more than {} KiB, its share of the history's 64 MiB", share >> 10)
        } else {
            if self.has_message_clock && (pending.may_crash || self.observed) {
                pending.ops.extend(claim(&record.values).map(Op::Claim));
            }
            pending.records.push(record);
            return Ok(());
        };
        Err(Error::Limit(format!("{cause}\n  try: recording only what the checker needs")))
    }

    /// Replaces the value in stable storage, which outlasts a restart. `value` is JSON of at most 1 MiB.
    pub fn save(&mut self, value: impl ToString) -> Result<()> {
        let value = value.to_string();
        if value.len() > MAX_SAVED_BYTES {
            return Err(Error::Limit("saves more than 1 MiB".into()));
        }
        self.pending.borrow_mut().saved = Some(value.into());
        Ok(())
    }

    /// Returns the last value that this party has saved, in this life or an earlier one.
    pub fn saved(&self) -> Option<Rc<str>> {
        self.pending.borrow().saved.clone()
    }

    /// Like [`Node::probe`]. The report gives the fidelity of all the name's qubits with `target`, whose
    /// first qubit is the high bit.
    pub fn probe_with_target(&mut self, name: &str, qubits: Vec<Qubit>, target: Vec<Complex64>) {
        let mut pending = self.pending.borrow_mut();
        let qubits = qubits.into_iter().map(|qubit| pending.give_up(qubit)).collect();
        pending.ops.push(Op::Probe(Box::new(Probe { name: name.into(), qubits, target })));
    }

    /// Whether a fault may crash the party at any time.
    #[doc(hidden)]
    #[inline]
    pub fn may_crash(&self) -> bool {
        self.pending.borrow().may_crash
    }

    /// Returns unless the party crashes by the time on its clock.
    #[doc(hidden)]
    pub async fn check_alive(&mut self) -> Result<()> {
        if self.may_crash() { self.call(Call::Check).await } else { Ok(()) }
    }

    #[doc(hidden)]
    pub fn is_traitor(&self) -> bool {
        self.is_traitor
    }

    /// Whether the run has a trace or a dashboard.
    #[doc(hidden)]
    pub fn is_traced(&self) -> bool {
        self.observed
    }

    #[doc(hidden)]
    pub fn has_restarted(&self) -> bool {
        self.life > 0
    }

    /// Adds a call to the trace, at the party's present time.
    #[doc(hidden)]
    pub fn trace(&self, call: wire::ProgramCall) {
        let mut pending = self.pending.borrow_mut();
        let clock_ns = pending.clock;
        pending.calls.push(wire::ProgramCall { clock_ns, ..call });
    }

    /// Returns a function that shows a line to the user, even once this node is gone.
    #[doc(hidden)]
    pub fn remarker(&self) -> impl Fn(String) + use<> {
        let pending = Rc::clone(&self.pending);
        move |line| pending.borrow_mut().notes.push(Note::Remark(line))
    }

    /// Draws a classical bit, which is true with this probability. No noise acts on it.
    pub async fn chance(&mut self, probability: f64) -> Result<bool> {
        match self.draw_seed {
            Some(seed) if 0.0 < probability && probability < 1.0 => {
                Ok(self.own_draws(seed).await?.random::<f64>() < probability)
            }
            _ => self.requester.draw(probability).await,
        }
    }

    /// Whether the party has a random stream of its own. Otherwise the oracle decides each draw.
    #[doc(hidden)]
    pub fn draws_itself(&self) -> bool {
        self.draw_seed.is_some()
    }

    /// Takes the numbers that the next draws would compare with their probabilities.
    #[doc(hidden)]
    pub async fn uniforms(&mut self, count: usize) -> Result<Vec<f64>> {
        let draws = self.own_draws(self.draw_seed.ok_or(Error::Runtime)?).await?;
        Ok((0..count).map(|_| draws.random()).collect())
    }

    /// The time, unless it must be asked for with [`now`](Self::now).
    #[doc(hidden)]
    pub fn known_time(&self) -> Option<f64> {
        (self.has_message_clock && !self.is_searched)
            .then(|| self.pending.borrow().clock as f64 / 1e6)
    }

    #[doc(hidden)]
    pub fn out_port(&self, port: u32) -> Result<Port> {
        check_port("out", port, self.knowledge.ports.outward())
    }

    /// Returns the party's private input as JSON, if that is more than a bit.
    pub fn input_json(&self) -> Option<&str> {
        self.program_input.as_deref()
    }

    /// Returns whether the neighbour behind this in-port had finished before the last exchange.
    pub fn has_finished(&self, port: u32) -> bool {
        self.pending.borrow().absence(Port(port).index()) == Some(Absence::Finished)
    }

    #[doc(hidden)]
    pub fn has_message_clock(&self) -> bool {
        self.has_message_clock
    }

    /// Like [`send`](Self::send). If `pair` is given, the message's last qubit and `pair` are a new
    /// pair.
    #[doc(hidden)]
    pub async fn send_paired(
        &mut self,
        port: u32,
        message: Message,
        pair: Option<&Qubit>,
    ) -> Result<()> {
        let port = self.out_port(port)?;
        if message.bytes.is_empty() && message.qubits.is_empty() {
            return Err(Error::Other("sends an empty message, which is never received".into()));
        } else if !self.has_message_clock {
            return self.pass_round(Some((port, message))).await;
        }
        let pair = pair.filter(|_| !message.qubits.is_empty()).map(Qubit::handle);
        self.call(Call::Send { port, message, pair }).await?;
        // Only the making of a pair takes time.
        if pair.is_some() { self.check_alive().await } else { Ok(()) }
    }

    /// Lets the other parties of this process run. A driver calls this before it blocks.
    #[doc(hidden)]
    pub async fn yield_now(&mut self) -> Result<()> {
        self.call(Call::Yield).await
    }

    fn call(&mut self, call: Call) -> impl Future<Output = Result<()>> {
        self.pending.borrow_mut().call = Some(call);
        self.requester.call()
    }

    async fn own_draws(&mut self, seed: u64) -> Result<&mut ChaCha8Rng> {
        if self.draws.is_none() {
            // The oracle notes that its noise has spared a draw. A certain one takes nothing from the
            // seed.
            self.requester.draw(0.0).await?;
        }
        Ok(self.draws.get_or_insert_with(|| {
            // The draws of a life do not depend on how the earlier lives went.
            let mut draws = ChaCha8Rng::seed_from_u64(seed);
            draws.set_stream(self.life);
            draws.into()
        }))
    }

    /// Under the clock of rounds, lets rounds pass until the port has a message.
    async fn receive_in_lockstep(&mut self, port: Port) -> Result<Message> {
        loop {
            if let Some(message) = self.kept.get_mut(&port).and_then(|kept| kept.pop_front()) {
                return Ok(message);
            }
            self.note(Note::Receiving { port: port.0 });
            self.pass_round(None).await?;
            if let Some(absence @ (Absence::Finished | Absence::Crashed)) =
                self.pending.borrow().absence(port.index())
            {
                return Err(Error::NoSender { crashed: absence == Absence::Crashed });
            }
        }
    }

    /// Under the clock of rounds, performs a round with at most one message, and keeps what arrives.
    async fn pass_round(&mut self, sent: Option<(Port, Message)>) -> Result<()> {
        let outgoing = only(self.knowledge.ports.outward(), sent);
        for message in self.requester.exchange(outgoing).await? {
            if !(message.bytes.is_empty() && message.qubits.is_empty() && message.erased.is_empty())
            {
                self.kept.entry(Port(message.port)).or_default().push_back(message);
            }
        }
        Ok(())
    }
}

/// A message for each of the out-ports, all empty but the one that is `sent`.
pub(crate) fn only(ports: usize, sent: Option<(Port, Message)>) -> Vec<Message> {
    let mut outgoing: Vec<_> = (0..ports).map(|_| Message::default()).collect();
    if let Some((port, message)) = sent {
        outgoing[port.index()] = message;
    }
    outgoing
}

/// The value of `leader` in a record, if it is true or false.
fn claim(values: &str) -> Option<bool> {
    let Json::Object(values) = values.parse().ok()? else { return None };
    values.get("leader")?.rounded().as_bool()
}

fn check_port(way: &str, port: u32, ports: usize) -> Result<Port> {
    let missing =
        || Error::Other(format!("has no {way}-port {port}: it has {ports}, counted from 1"));
    Some(Port(port)).filter(|port| port.index() < ports).ok_or_else(missing)
}

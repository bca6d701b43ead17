//! The qubits that a program holds, by name. Names are separate from handles because the party
//! reuses its handles, and a program must not reach a new qubit by an old name.

use std::hash::{Hash, Hasher};

use qle_algorithms::{Error, Message, Qubit};
use qle_party::PartyNode;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::news::{Exchanged, Incoming, News};
use super::request::Name;

#[derive(Default)]
pub(crate) struct HeldQubits {
    qubits: std::collections::HashMap<Name, Qubit, FxBuildHasher>,
    last_arrival: Name,
}

impl Hash for HeldQubits {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let mut qubits = Vec::from_iter(&self.qubits);
        qubits.sort_unstable_by_key(|(name, _)| **name);
        (qubits, self.last_arrival).hash(hasher);
    }
}

impl HeldQubits {
    pub fn get(&self, name: Name) -> Result<&Qubit, String> {
        self.qubits.get(&name).ok_or_else(|| not_held(name))
    }

    pub fn take(&mut self, name: Name) -> Result<Qubit, String> {
        self.qubits.remove(&name).ok_or_else(|| not_held(name))
    }

    pub fn take_all(&mut self, names: &[Name]) -> Result<Vec<Qubit>, String> {
        let mut qubits = Vec::with_capacity(names.len());
        for &name in names {
            qubits.push(self.take(name)?);
        }
        Ok(qubits)
    }

    pub fn add(&mut self, name: Name, allocate: impl FnOnce() -> Qubit) -> Result<(), String> {
        if name < 0 || self.qubits.contains_key(&name) {
            return Err(format!(
                "a new qubit needs a number from 0 up that is not in use, and {name} is none"
            ));
        }
        self.qubits.insert(name, allocate());
        Ok(())
    }

    /// Names the qubits of a round's messages, and returns those messages as news.
    pub fn receive_round(&mut self, incoming: Vec<Message>, node: &PartyNode) -> News {
        let message = |message: Message| {
            let Message { port, lost, crashed, .. } = message;
            let ended = crashed || node.has_finished(port);
            Exchanged { message: self.receive(message), ended, crashed, lost }
        };
        News::Round { received: incoming.into_iter().map(message).collect() }
    }

    /// Returns the end of a `receive` as news.
    pub fn receive_one(
        &mut self,
        received: qle_algorithms::Result<Option<Message>>,
        node: &PartyNode,
    ) -> qle_algorithms::Result<News> {
        let ms = node.known_time();
        match received {
            Ok(Some(message)) => Ok(News::Message { message: self.receive(message), ms }),
            Ok(None) => Ok(News::Timeout { ms }),
            Err(Error::NoSender { crashed }) => Ok(News::Ended { crashed }),
            Err(error) => Err(error),
        }
    }

    fn receive(&mut self, Message { port, bytes, qubits, erased, .. }: Message) -> Incoming {
        let mut names = SmallVec::new();
        for qubit in qubits {
            self.last_arrival -= 1;
            self.qubits.insert(self.last_arrival, qubit);
            names.push(Some(self.last_arrival));
        }
        for place in erased {
            names.insert(place, None);
        }
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into());
        Incoming { port, text, qubits: names }
    }
}

fn not_held(name: Name) -> String {
    format!(
        "it does not hold qubit {name}: that was never allocated, or was sent, measured, probed or released"
    )
}

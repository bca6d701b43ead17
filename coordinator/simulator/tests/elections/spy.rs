//! Stands between an algorithm and its party, to record what it does or to sabotage it.

use std::sync::Mutex;

use qle_algorithms::gates::{HADAMARD, Matrix};
use qle_algorithms::{
    Algorithm, Bookkeeping, Builtin, Control, Knowledge, Message, Node, Note, Output, Qubit, Result,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Sabotage {
    None,
    /// Every one-qubit gate becomes a Hadamard, including U_k.
    HadamardForU,
    /// Subroutine A skips the gates that erase its work.
    KeepGarbage,
    /// Every classical message is replaced by these bytes.
    Forge(&'static [u8]),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// A gate or a measurement request, with its handles.
    Operation(String),
    /// The bytes and the handles for each port.
    Sent(Vec<(Vec<u8>, Vec<u32>)>),
    Measured(Vec<bool>),
}

pub struct Spy {
    algorithm: Builtin,
    sabotage: Sabotage,
    /// The transcript of each party that has finished, if there is no sabotage.
    pub transcripts: Mutex<Vec<Vec<Action>>>,
}

impl Spy {
    pub fn new(algorithm: Builtin, sabotage: Sabotage) -> Self {
        Self { algorithm, sabotage, transcripts: Mutex::default() }
    }
}

impl Algorithm for Spy {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let mut tapped =
            Tapped { node, sabotage: self.sabotage, actions: Vec::new(), erasing: false };
        let output = self.algorithm.run(&mut tapped).await;
        if self.sabotage == Sabotage::None {
            self.transcripts.lock().unwrap().push(tapped.actions);
        }
        output
    }
}

struct Tapped<'a, N> {
    node: &'a mut N,
    sabotage: Sabotage,
    actions: Vec<Action>,
    /// Whether the party is between step 3 of Subroutine A and the next measurement.
    erasing: bool,
}

impl<N: Node> Node for Tapped<'_, N> {
    fn knowledge(&self) -> Knowledge {
        self.node.knowledge()
    }

    fn allocate(&mut self) -> Qubit {
        self.node.allocate()
    }

    fn not<'a>(&mut self, target: &Qubit, controls: impl IntoIterator<Item = Control<'a>>) {
        let controls: Vec<_> = controls.into_iter().collect();
        self.actions.push(Action::Operation(format!("not {target:?} {controls:?}")));
        let is_step_3 = controls.iter().filter(|control| control.value).count() == 2;
        if !(self.erasing && self.sabotage == Sabotage::KeepGarbage) {
            self.node.not(target, controls);
        }
        self.erasing |= is_step_3;
    }

    fn apply(&mut self, gate: &Matrix<2>, qubit: &Qubit) {
        self.actions.push(Action::Operation(format!("{gate:?} {qubit:?}")));
        self.node
            .apply(if self.sabotage == Sabotage::HadamardForU { &HADAMARD } else { gate }, qubit);
    }

    fn apply_to_pair(&mut self, gate: &Matrix<4>, high: &Qubit, low: &Qubit) {
        self.actions.push(Action::Operation(format!("{gate:?} {high:?} {low:?}")));
        self.node.apply_to_pair(gate, high, low);
    }

    fn release(&mut self, qubit: Qubit) {
        self.node.release(qubit);
    }

    async fn measure(&mut self, qubits: Vec<Qubit>) -> Result<Vec<bool>> {
        self.actions.push(Action::Operation(format!("measure {qubits:?}")));
        self.erasing = false;
        let bits = self.node.measure(qubits).await?;
        self.actions.push(Action::Measured(bits.clone()));
        Ok(bits)
    }

    async fn exchange(&mut self, mut outgoing: Vec<Message>) -> Result<Vec<Message>> {
        if let Sabotage::Forge(bytes) = self.sabotage {
            outgoing
                .iter_mut()
                .filter(|message| message.qubits.is_empty())
                .for_each(|message| message.bytes = bytes.into());
        }
        let copy = |message: &Message| {
            (message.bytes.clone(), message.qubits.iter().map(Qubit::handle).collect())
        };
        self.actions.push(Action::Sent(outgoing.iter().map(copy).collect()));
        self.node.exchange(outgoing).await
    }

    fn note(&mut self, note: Note) {
        self.node.note(note);
    }
}

impl<N: Node> Bookkeeping for Tapped<'_, N> {
    fn discard(&mut self, qubit: Qubit) {
        self.node.discard(qubit);
    }
}

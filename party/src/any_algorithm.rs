//! Hides an algorithm's type, so that the code that runs algorithms need not be generic.

use qle_algorithms::coroutine::Boxed;
use qle_algorithms::{Algorithm, Builtin, Output, Reelecting};

use crate::node::PartyNode;

/// One party's run, from its first round to its output.
pub type PartyRun<'a> = Boxed<'a, Output>;

/// Runs a user's program as a party, however that program is hosted.
pub trait ProgramDriver {
    /// Runs one copy. `label` is that of [`AnyAlgorithm::labelled`], and the copy must not learn it.
    fn run(&self, node: PartyNode, label: usize) -> PartyRun<'_>;
}

/// One party's protocol, which may use time. Every party runs the same one.
#[expect(async_fn_in_trait, reason = "a party never moves to another thread")]
pub trait Program {
    /// Runs the protocol to its end.
    async fn run(&self, party: &mut PartyNode) -> qle_algorithms::Result<Output>;
}

impl<P: Program> ProgramDriver for P {
    fn run(&self, mut node: PartyNode, _: usize) -> PartyRun<'_> {
        Box::pin(async move { Program::run(self, &mut node).await })
    }
}

/// A reference to an algorithm of any type, or to a program.
#[derive(Clone, Copy)]
pub struct AnyAlgorithm<'a> {
    body: Body<'a>,
    pub outlives_neighbours: bool,
    pub(crate) tolerates_loss: bool,
}

#[derive(Clone, Copy)]
enum Body<'a> {
    Algorithm(&'a dyn DynAlgorithm),
    Program(&'a dyn ProgramDriver, usize),
}

impl<'a> AnyAlgorithm<'a> {
    /// Wraps an algorithm. Rust compiles the whole algorithm into every crate that calls this, so
    /// prefer [`builtin`](Self::builtin) for the built-in ones.
    pub fn new(algorithm: &'a impl Algorithm) -> Self {
        Self {
            body: Body::Algorithm(algorithm),
            outlives_neighbours: algorithm.outlives_neighbours(),
            tolerates_loss: algorithm.tolerates_loss(),
        }
    }

    /// Wraps a built-in algorithm. This is never inlined, so only this crate compiles them.
    #[inline(never)]
    pub fn builtin(builtin: &'a Builtin) -> Self {
        Self::new(builtin)
    }

    pub fn program(program: &'a dyn ProgramDriver) -> Self {
        Self { body: Body::Program(program, 0), outlives_neighbours: true, tolerates_loss: true }
    }

    /// Gives a program's driver a number, by which it tells this party's copies from the others.
    pub fn labelled(mut self, label: usize) -> Self {
        if let Body::Program(_, own) = &mut self.body {
            *own = label;
        }
        self
    }

    pub fn is_program(self) -> bool {
        matches!(self.body, Body::Program(..))
    }

    /// Runs the algorithm on a node. If `reelects` is set, the algorithm runs again after a crash.
    /// A program decides that for itself.
    pub(crate) fn run(self, mut node: PartyNode, reelects: bool) -> PartyRun<'a> {
        match self.body {
            Body::Algorithm(algorithm) => algorithm.run(node, reelects),
            Body::Program(program, label) if node.may_crash() && node.life == 0 => {
                Box::pin(async move {
                    node.check_alive().await?;
                    program.run(node, label).await
                })
            }
            Body::Program(program, label) => program.run(node, label),
        }
    }
}

/// [`Algorithm::run`] for one type of node, which makes it usable in a trait object.
trait DynAlgorithm {
    fn run(&self, node: PartyNode, reelects: bool) -> PartyRun<'_>;
}

impl<A: Algorithm> DynAlgorithm for A {
    fn run(&self, mut node: PartyNode, reelects: bool) -> PartyRun<'_> {
        if reelects {
            Box::pin(async move { Algorithm::run(&Reelecting(self), &mut node).await })
        } else {
            Box::pin(async move { Algorithm::run(self, &mut node).await })
        }
    }
}

//! What the oracle cannot go beyond, and what it says of each limit.

use std::time::Duration;

/// Of all symbolic groups together. Operations on diagrams recurse once for each.
pub(crate) const MAX_VARIABLES: u32 = 2048;
pub(crate) const MAX_NODES: usize = 1 << 28;

/// Gives the bytes that the library of decision diagrams reserves for its worker's stack.
pub const STACK_VARIABLE: &str = "OXIDD_STACK_SIZE";
const USUAL_STACK: usize = 1 << 30;

/// A need below this is not worth a question to the system.
const LARGE: usize = 1 << 22;

/// Room for the small allocations that go with a large one.
const MARGIN: usize = 1 << 25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    /// Of the whole state.
    Memory,
    /// The nodes of the symbolic form.
    Diagrams,
    Variables,
    /// Of one listed group.
    Terms,
    Handles,
    /// The operations that wait for their turn.
    Backlog,
    /// The system gives less than the memory limit allows.
    System,
    /// Of one operation.
    Time,
}

impl Limit {
    /// `place` says where the run was.
    pub fn explain(self, memory_limit: usize, timeout: Duration, place: &str) -> String {
        let memory = format!("the oracle's memory limit of {} MiB", memory_limit >> 20);
        let smaller = "a smaller network, or a higher --memory-limit";
        let (finding, advice) = match self {
            Self::Memory => (format!("the quantum state outgrew {memory}"), smaller),
            Self::Diagrams => (
                format!(
                    "the state's decision diagrams outgrew their share, which is half of {memory} \
                     and at most 2^{} nodes",
                    MAX_NODES.ilog2()
                ),
                smaller,
            ),
            Self::Variables => (
                format!(
                    "the state's decision diagrams need more than {MAX_VARIABLES} variables, one \
                     for each qubit that was put in superposition"
                ),
                "measuring qubits sooner, or only Clifford gates, which have no such limit",
            ),
            Self::Terms => ("a group has 2^32 terms or more to list".into(), "a smaller network"),
            Self::Handles => (
                format!("the tables of the parties' handles outgrew {memory}"),
                "handles that count from 0, or a higher --memory-limit",
            ),
            Self::Backlog => (
                format!("the operations that wait for their turn outgrew {memory}"),
                "fewer gates in one round, or a higher --memory-limit",
            ),
            Self::System => (
                format!("the system refused the state more memory, below {memory}"),
                "a higher `ulimit -v`, or OXIDD_STACK_SIZE=1048576 and a lower --memory-limit",
            ),
            Self::Time => (
                format!("one operation of the oracle took longer than {} s", timeout.as_secs_f64()),
                "a smaller network, or a longer --timeout",
            ),
        };
        format!("{finding}\n  at: {place}\n  try: {advice}")
    }
}

/// Whether `bytes` more can be had, where the memory limit leaves `room`.
pub(crate) fn claim(bytes: usize, room: usize) -> Result<(), Limit> {
    match bytes {
        _ if bytes > room => Err(Limit::Memory),
        ..LARGE => Ok(()),
        _ => ask_system(bytes),
    }
}

/// An allocation that fails ends the process, so a large one is tried first. No page is touched.
pub(crate) fn ask_system(bytes: usize) -> Result<(), Limit> {
    let mut trial = Vec::<u8>::new();
    let granted = trial.try_reserve_exact(bytes.saturating_add(MARGIN));
    std::hint::black_box(&trial);
    granted.map_err(|_| Limit::System)
}

pub(crate) fn worker_stack() -> usize {
    std::env::var(STACK_VARIABLE).ok().and_then(|bytes| bytes.parse().ok()).unwrap_or(USUAL_STACK)
}

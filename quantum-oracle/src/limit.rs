//! The oracle's limits, and the error message for each.

use std::time::Duration;

/// The maximum number of variables in all symbolic groups together. Operations on diagrams recurse
/// once per variable.
pub(crate) const MAX_VARIABLES: u32 = 2048;
pub(crate) const MAX_NODES: usize = 1 << 28;

/// The environment variable that sets how many bytes the decision diagram library reserves for its
/// worker's stack.
pub const STACK_VARIABLE: &str = "OXIDD_STACK_SIZE";
const USUAL_STACK: usize = 1 << 30;

/// An allocation below this size is not worth checking with the operating system.
const LARGE: usize = 1 << 22;

/// Room for the small allocations that go with a large one.
const MARGIN: usize = 1 << 25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    /// The memory of the whole state.
    Memory,
    /// The nodes of the symbolic form.
    Diagrams,
    Variables,
    /// The terms of one listed group.
    Terms,
    Handles,
    /// The operations that wait for their turn.
    Backlog,
    /// The operating system grants less memory than the memory limit allows.
    System,
    /// The duration of one operation.
    Time,
}

impl Limit {
    /// Builds the error message for this limit. `place` says where the run was.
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

/// Checks that `bytes` more can be allocated, given that the memory limit leaves `room`.
pub(crate) fn claim(bytes: usize, room: usize) -> Result<(), Limit> {
    match bytes {
        _ if bytes > room => Err(Limit::Memory),
        ..LARGE => Ok(()),
        _ => ask_system(bytes),
    }
}

/// Checks with a trial allocation that the operating system grants `bytes`, because an ordinary
/// allocation that fails aborts the process. No page is touched.
pub(crate) fn ask_system(bytes: usize) -> Result<(), Limit> {
    let mut trial = Vec::<u8>::new();
    let granted = trial.try_reserve_exact(bytes.saturating_add(MARGIN));
    std::hint::black_box(&trial);
    granted.map_err(|_| Limit::System)
}

pub(crate) fn worker_stack() -> usize {
    std::env::var(STACK_VARIABLE).ok().and_then(|bytes| bytes.parse().ok()).unwrap_or(USUAL_STACK)
}

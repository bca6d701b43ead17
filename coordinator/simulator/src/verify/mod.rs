//! Follows every branch of a run, with the same code that the parties run.
//!
//! An `automaton` records the parties' behaviour, so a global state is one node for each party and
//! a copy of the qubits. A `walker` follows one branch at a time, and equal states become one
//! vertex of a `graph`. The `search` chooses what to follow next, and the `tally` sums the graph.

mod automaton;
mod bundles;
mod cast;
mod choices;
mod crashes;
mod error;
mod failures;
mod findings;
mod flows;
mod graph;
mod links;
mod means;
mod networks;
mod outcomes;
mod parties;
mod replay;
mod rounds;
mod search;
mod sum;
mod tally;
mod unread;
mod victims;
mod walker;

use qle_proto::wire::{FaultKind, OutcomePolicy};
use qle_report::idle;
use qle_scenario::fault::Fault;
use qle_scenario::{InputError, Scenario, Settings};

pub use self::error::SearchError;
pub use self::findings::{Failure, Findings, Limit, Means, Place, WeakSpot, is_zero};
pub use self::networks::all_graphs;
pub use self::search::{Coverage, explore};

/// The default limit on the number of states that a search visits.
pub const MAX_STATES: u64 = 20_000_000;

/// The limits of a search. The memory limit is part of the scenario instead.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub max_states: u64,
    /// The most errors and losses that may occur in one branch.
    pub max_faults: Option<u32>,
    /// Whether to spend memory on the branches' costs, which only a sweep shows.
    pub keeps_costs: bool,
    /// How many more states to visit once a branch has failed. A program's bug allows none.
    pub max_states_after_failure: Option<u64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_states: MAX_STATES,
            max_faults: None,
            keeps_costs: false,
            max_states_after_failure: None,
        }
    }
}

/// The most bits that an angle may have. With more bits, the angle's error comes too close to the
/// size at which amplitudes are considered to cancel.
const MAX_ANGLE_BITS: u32 = 32;

/// The most different values that a delay may draw from. Each frame forks the search that often.
const MAX_SAMPLES: usize = 8;

/// The most parties among which a search follows each random split.
const MAX_SPLIT_PARTIES: u32 = 24;

/// Resolves the settings to a scenario that can be verified. Its branches must be finite in number,
/// and must cover everything that can happen.
pub fn scenario(settings: &Settings) -> Result<Scenario, InputError> {
    let scenario = settings.resolve()?;
    check(settings, &scenario).map(|()| scenario)
}

/// Refuses a scenario that cannot be verified, by the same rules as [`scenario`].
pub fn check(settings: &Settings, scenario: &Scenario) -> Result<(), InputError> {
    let can_follow = |fault: &Fault| {
        let kind = fault.kind();
        kind.acts_on_qubits()
            || matches!(kind, FaultKind::Omit | FaultKind::Erase | FaultKind::Crash)
            || fault.is_certain()
            || (kind == FaultKind::Cut
                && scenario.program.is_some()
                && scenario.message_clock
                && scenario.recovery)
            || fault.samples.as_ref().is_some_and(|all| {
                fault.wire.jitter_ms == 0.0 && links::distinct(all).len() <= MAX_SAMPLES
            })
    };
    let has_random_time =
        |fault: &&Fault| fault.timed_crash.is_some() && fault.wire.until_ns.is_some();
    let has_many_splits =
        |fault: &&Fault| fault.wire.split.is_some_and(|split| split.parties > MAX_SPLIT_PARTIES);
    let classical = scenario.faults.iter().find(|fault| !can_follow(fault));
    let needs_time = |fault: &&Fault| {
        fault.kind() == FaultKind::Decay || fault.wire.is_timed() || fault.timed_crash.is_some()
    };
    let timed = scenario.faults.iter().find(needs_time).filter(|_| has_random_times(scenario));
    let (cause, advice) = if let Some(fault) = timed {
        (
            format!(
                "verify cannot follow teleport together with {}\n  the wait for a pair is random, and that fault depends on the time",
                fault.spec.shortened()
            ),
            "qle sweep, or leaving one of the two out",
        )
    } else if let Some(fault) = scenario.faults.iter().find(has_random_time) {
        (
            format!(
                "verify cannot follow the fault {}\n  it draws its time from a range, which has no end of outcomes",
                fault.spec.shortened()
            ),
            "one time, as in time=50; or qle sweep",
        )
    } else if scenario
        .faults
        .iter()
        .any(|fault| fault.crash.as_ref().is_some_and(|crash| crash.is_late))
    {
        ("verify cannot follow a crash with late=on".into(), "leaving that key out, or qle sweep")
    } else if let Some(fault) = scenario.faults.iter().find(has_many_splits) {
        (
            format!(
                "verify cannot follow the fault {}\n  more than {MAX_SPLIT_PARTIES} parties have too many splits",
                fault.spec.shortened()
            ),
            "side=A+B, or qle sweep",
        )
    } else if let Some(fault) = classical {
        (
            format!(
                "verify cannot follow the fault {}\n  it stops frames or makes their timing random, and verify follows only measurements, noise on qubits, losses and crashes",
                fault.spec.shortened()
            ),
            "qle sweep; verify takes noise on qubits, erase, teleport, omit, crash, bandwidth, qubit-rate, a delay that is fixed or has up to 8 samples, and cut for a program",
        )
    } else if scenario.is_unbounded() && settings.max_rounds().is_none() {
        (
            format!(
                "{} has no bound on its rounds, so its branches never end",
                scenario.algorithm_name()
            ),
            "--max-rounds R",
        )
    } else if scenario.outcomes != OutcomePolicy::Random || !scenario.branch.is_empty() {
        (
            "verify follows every result, so none can be chosen for it".into(),
            "leaving out --outcomes and --branch",
        )
    } else if scenario.algorithm.tuning.angle_bits > Some(MAX_ANGLE_BITS) {
        (
            format!(
                "verify cannot tell an angle of more than {MAX_ANGLE_BITS} bits from an exact one"
            ),
            "fewer bits",
        )
    } else {
        return Ok(());
    };
    Err(InputError::new(cause).advise(advice))
}

/// Judges the searches of one scenario on one or more networks together. If a branch of any search
/// has a leader, every branch needs one. A fault that had no chance in any search is refused.
pub fn judge_together(scenario: &Scenario, all: &mut [&mut Findings]) -> Result<(), InputError> {
    if all.iter().any(|findings| findings.has_leader) {
        for findings in all.iter_mut() {
            if let Some(as_election) = findings.as_election.take() {
                **findings = *as_election;
            }
        }
    }
    let is_idle = |fault: &&Fault| {
        let had_none = |findings: &Findings| findings.without_chance.contains(&fault.wire.id);
        // A bug may have ended the program before the fault's turn, and is the more useful news.
        let has_bug = |findings: &Findings| {
            findings.failure.as_ref().is_some_and(|failure| failure.bug.is_some())
        };
        all.iter().all(|findings| {
            had_none(findings) && findings.shortfall().is_none() && !has_bug(findings)
        })
    };
    scenario.faults.iter().find(is_idle).map_or(Ok(()), |fault| Err(idle::refusal(fault)))
}

/// Whether a link's time is random. A search then leaves that time out, and follows everything
/// else.
fn has_random_times(scenario: &Scenario) -> bool {
    scenario.faults.iter().any(|fault| fault.kind() == FaultKind::Teleport)
}

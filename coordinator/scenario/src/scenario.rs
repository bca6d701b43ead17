//! A run that has been checked, and can start.

use std::time::Duration;

use qle_algorithms::{Builtin, Kind, Size};
use qle_proto::wire::{FaultKind, OnCrash, OutcomePolicy};
use qle_proto::{PROGRAM, Seat};
use qle_text::Invocation;

use crate::fault::{Context, Fault, FaultSpec};
use crate::program::ProgramChoice;
use crate::{Check, InputError, Topology, Traitor};

/// A run that can start. Only [`Settings::resolve`](crate::Settings::resolve) creates a `Scenario`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The network as the user named it.
    pub name: String,
    pub topology: Topology,
    /// The length of each link in km, if it has one.
    pub link_km: Vec<Option<f64>>,
    /// Whether a program's clock moves only when it reads a message.
    pub message_clock: bool,
    pub algorithm: Builtin,
    /// The user's program. If set, it runs in place of `algorithm`.
    pub program: Option<ProgramChoice>,
    pub traitors: Vec<Traitor>,
    pub size: Size,
    /// The bound on the diameter that the parties are given.
    pub diameter: Option<u32>,
    /// The input bits. There is one for each seat, or none at all.
    pub inputs: Vec<bool>,
    /// The inputs as JSON. They replace `inputs` if they are not all bits.
    pub program_inputs: Vec<String>,
    pub max_rounds: Option<u64>,
    /// The budget for qubits that cross links.
    pub max_qubits: Option<u64>,
    /// The budget for classical messages.
    pub max_messages: Option<u64>,
    pub seed: u64,
    pub outcomes: OutcomePolicy,
    /// Forces the first random outcomes, as a counterexample gives them.
    pub branch: Vec<bool>,
    pub faults: Vec<Fault>,
    /// Whether links resend and reconnect.
    pub recovery: bool,
    pub on_crash: OnCrash,
    pub check: Option<Check>,
    /// How long a member whose stream has closed has to reconnect. It is capped at the timeout.
    pub grace: Duration,
    /// The longest time without progress.
    pub timeout: Duration,
    /// Whether waits that the scenario schedules count against the timeout. They do if the user has
    /// set the timeout.
    pub timeout_is_strict: bool,
    pub memory_limit_bytes: u64,
    /// Whether a run in one process keeps a journal of all that its faults do.
    pub keeps_journal: bool,
    /// The keys that were set for other algorithms, each with its algorithm.
    pub(crate) idle_parameters: Vec<(&'static str, Kind)>,
}

impl Scenario {
    /// The program to start on this machine, if the algorithm is one.
    pub fn invocation(&self) -> Result<Option<Invocation>, InputError> {
        self.program.as_ref().map(ProgramChoice::invocation).transpose()
    }

    /// The program of all parties, for a launcher that cannot tell its parties apart.
    pub fn common_invocation(&self) -> Result<Option<Invocation>, InputError> {
        if self.traitors.is_empty() {
            return self.invocation();
        }
        Err(InputError::new("qle starts traitors only on this machine")
            .advise("leaving out --traitor; or `qle coordinator`, and `qle party --seat N --program COMMAND` for each party"))
    }

    /// The traitors' programs to start on this machine, in their order.
    pub fn traitor_invocations(&self) -> Result<Vec<Invocation>, InputError> {
        self.traitors.iter().map(|traitor| traitor.program.invocation()).collect()
    }

    /// The index of the traitor in this seat, if there is one.
    pub fn traitor_in(&self, seat: Seat) -> Option<usize> {
        self.traitors.iter().position(|traitor| traitor.seat == seat)
    }

    /// Whether the parties are programs under the message clock.
    pub fn is_scheduled(&self) -> bool {
        self.program.is_some() && self.message_clock
    }

    /// The checker to start on this machine, if it is a command.
    pub fn check_invocation(&self) -> Result<Option<Invocation>, InputError> {
        self.check.as_ref().map_or(Ok(None), Check::invocation)
    }

    /// Whether the run goes on after a party has crashed.
    pub fn survives_crashes(&self) -> bool {
        self.on_crash != OnCrash::Stop
    }

    /// Whether the parties know their exact number, and not only a bound.
    pub fn is_exact(&self) -> bool {
        matches!(self.size, Size::Exactly(_))
    }

    /// Checks a fault and adds it. This also works for a run that is under way.
    pub fn add_fault(&mut self, spec: &FaultSpec) -> Result<(), InputError> {
        let fault = Fault::after(&self.fault_context(), spec)?;
        self.faults.push(fault);
        Ok(())
    }

    /// Whether some link has two `bandwidth` limits, or two `qubit-rate` limits. Such limits share a
    /// queue, even if their rounds or time spans differ.
    pub fn has_overlapping_limits(&self) -> bool {
        self.faults.iter().enumerate().any(|(index, fault)| {
            self.faults[..index]
                .iter()
                .any(|other| fault.shares_a_queue_with(other, &self.topology))
        })
    }

    fn fault_context(&self) -> Context<'_> {
        let Self { topology, link_km, seed, on_crash, faults, .. } = self;
        Context {
            topology,
            link_km,
            seed: *seed,
            on_crash: *on_crash,
            is_scheduled: self.is_scheduled(),
            faults,
        }
    }

    /// Returns warnings for a single run about faults that need time to pass, if none does.
    pub fn time_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let has_length = self.link_km.iter().flatten().any(|&km| km > 0.0);
        // A program may wait, and its faults get a warning afterwards if they never fire. A fault
        // whose time span begins after 0 cannot itself advance the clocks to that span.
        let time_passes = has_length
            || self.program.is_some()
            || self.faults.iter().any(|fault| fault.takes_time() && fault.wire.from_ns == 0);
        let decays = self.faults.iter().any(|fault| fault.kind() == FaultKind::Decay);
        if decays && !time_passes {
            warnings.push(
                "no time passes on this network, so decay does nothing: try --link-km, or a delay"
                    .into(),
            );
        }
        if let Some(fault) = self.faults.iter().find(|fault| fault.wire.is_timed() && !time_passes)
        {
            warnings.push(format!(
                "no time passes on this network, so every frame leaves at 0 ms, and the span of {} \
                 holds all or none of them: try --link-km, a delay, or rounds=FROM..TO",
                fault.spec.shortened()
            ));
        }
        warnings
    }

    /// Returns warnings about settings that can run, but are probably not what the user meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.topology.warnings().to_vec();
        for &(key, owner) in &self.idle_parameters {
            warnings.push(format!(
                "{key} is for {}, and has no effect on {}",
                owner.name(),
                self.algorithm_name()
            ));
        }
        if self.grace > self.timeout {
            warnings.push(format!(
                "the grace is cut to the timeout of {} s: try a longer --timeout",
                self.timeout.as_secs_f64()
            ));
        }
        warnings
            .extend(self.faults.iter().filter_map(|fault| fault.warning(&self.fault_context())));
        warnings
    }

    pub fn algorithm_name(&self) -> &'static str {
        if self.program.is_some() { PROGRAM } else { self.algorithm.kind.name() }
    }
}

//! A run that has been checked, and can start.

use std::time::Duration;

use qle_algorithms::{Builtin, Kind, Size};
use qle_proto::PROGRAM;
use qle_proto::wire::{FaultKind, OnCrash, OutcomePolicy};
use qle_text::Invocation;

use crate::fault::{Context, Fault, FaultSpec};
use crate::program::ProgramChoice;
use crate::{Check, InputError, Topology};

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
    pub size: Size,
    /// The bound on the diameter that the parties are given.
    pub diameter: Option<u32>,
    /// The input bits. There is one for each seat, or none at all.
    pub inputs: Vec<bool>,
    /// The inputs as JSON. They replace `inputs` if they are not all bits.
    pub program_inputs: Vec<String>,
    pub max_rounds: Option<u64>,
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
}

impl Scenario {
    /// The program to start on this machine, if the algorithm is one.
    pub fn invocation(&self) -> Result<Option<Invocation>, InputError> {
        self.program.as_ref().map(ProgramChoice::invocation).transpose()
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
        Context { topology, link_km, seed: *seed, on_crash: *on_crash, faults }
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
        if self.algorithm.tuning.id_bits.is_some() && self.algorithm_name() != Kind::RandomId.name()
        {
            warnings.push(format!(
                "id-bits is for random-id, and has no effect on {}",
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

    /// The most memory that all parties' views can take.
    pub fn view_bytes(&self) -> u64 {
        let topology = &self.topology;
        let (n, bound) = (topology.parties() as u64, u64::from(self.size.bound()));
        let (classes, levels) = match (self.algorithm.kind, self.size) {
            _ if self.program.is_some() => return 0,
            (Kind::Quantum1 | Kind::CoinFlip | Kind::RandomId | Kind::ItaiRodeh, _) => return 0,
            (Kind::Views, _) => (topology.view_classes() as u64, 2 * bound),
            (Kind::Quantum2, Size::AtMost(_)) => (n, bound * bound),
            (Kind::Quantum2, _) if self.on_crash == OnCrash::Reelect => (n, bound * bound),
            (Kind::Quantum2 | Kind::Quantum2Sequential | Kind::Tally, _) => (n, 2 * bound),
        };
        // With a diameter bound, the view classes usually separate within that depth, and the deeper
        // levels are small.
        let levels = self.diameter.map_or(levels, |diameter| {
            (levels * u64::from(diameter + 1)).div_ceil(bound).min(levels)
        });
        // A node takes 24 bytes, and 16 more for each port: its edge, and the link's record of it.
        let ports = topology.seats().map(|seat| topology.in_ports(seat).len() as u64).sum::<u64>();
        classes * levels * (24 * n + 16 * ports)
    }

    /// The most rounds that this run can take.
    pub fn round_bound(&self) -> u64 {
        self.algorithm_rounds().into_iter().chain(self.max_rounds).min().unwrap_or(u64::MAX)
    }

    /// How many rounds a flood takes.
    pub fn flood_rounds(&self) -> u64 {
        self.diameter.unwrap_or(self.size.bound() - 1).into()
    }

    /// The most rounds that the algorithm can take, or `None` if no bound is known.
    pub fn algorithm_rounds(&self) -> Option<u64> {
        let bound = self.size.bound();
        let (phases, flood) = (u64::from(bound - 1), self.flood_rounds());
        // The rounds of Subroutine Ã, and those of a count, for a guess of n parties.
        let depths = |n: u32| match self.diameter {
            Some(_) => (flood, flood + u64::from(bound)),
            None => (u64::from(n - 1), 2 * u64::from(n - 1)),
        };
        let algorithm_2 = |n: u32| {
            let (check, count) = depths(n);
            1 + (check + 2 * count) * u64::from(n.next_power_of_two().ilog2())
        };
        let election = match self.algorithm.kind {
            _ if self.program.is_some() || self.on_crash == OnCrash::Reelect => return None,
            Kind::Quantum1 => 3 * flood * phases,
            Kind::Quantum2 => algorithm_2(bound),
            Kind::Quantum2Sequential => {
                (self.topology.parties() as u32..=bound).map(algorithm_2).sum()
            }
            Kind::CoinFlip => flood * phases,
            Kind::RandomId => flood,
            Kind::ItaiRodeh => return None,
            Kind::Views | Kind::Tally => depths(bound).1,
        };
        let census = if self.algorithm.census { 2 * phases + 1 } else { 0 };
        Some(election + census)
    }
}

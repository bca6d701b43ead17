//! The parsed values of the keys, apart from the network and the faults.

use std::collections::BTreeMap;

use qle_algorithms::Kind;
use qle_proto::wire::{OnCrash, OutcomePolicy};

use crate::Check;
use crate::diameter::DiameterBound;
use crate::inputs::Inputs;
use crate::program::ProgramChoice;
use crate::topology::LinkKm;
use crate::traitors::TraitorSpec;

/// A value is `None` or false until its key is set. `Settings::resolve` supplies the defaults.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub largest_component: bool,
    pub shuffled_ports: bool,
    pub places: Option<Vec<Option<[f64; 2]>>>,
    pub link_km: LinkKm,
    pub round_clock: bool,
    pub kind: Kind,
    /// The algorithms' own parameters, each with its key.
    pub parameters: BTreeMap<Kind, (&'static str, u32)>,
    pub program: Option<ProgramChoice>,
    pub traitors: Vec<TraitorSpec>,
    pub bound: Option<u32>,
    pub diameter: Option<DiameterBound>,
    pub census: bool,
    pub inputs: Inputs,
    pub seed: u64,
    pub outcomes: OutcomePolicy,
    pub angle_bits: Option<u32>,
    pub branch: Vec<bool>,
    pub no_recovery: bool,
    pub on_crash: OnCrash,
    pub check: Option<Check>,
    pub grace_s: Option<f64>,
    pub timeout_s: Option<f64>,
    pub max_rounds: Option<u64>,
    pub max_qubits: Option<u64>,
    pub max_messages: Option<u64>,
    pub memory_limit_mib: Option<u64>,
}

impl Options {
    /// The program, the checker and the traitors, as far as they are commands.
    pub fn commands(&mut self) -> impl Iterator<Item = &mut ProgramChoice> {
        let checker = self.check.as_mut().and_then(Check::command);
        let traitors = self.traitors.iter_mut().map(|traitor| &mut traitor.program);
        self.program.iter_mut().chain(checker).chain(traitors)
    }
}

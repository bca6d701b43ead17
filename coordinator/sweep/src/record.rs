//! What a sweep keeps of one run.

use std::collections::BTreeMap;

use qle_proto::wire;
use qle_report::{Probe, Report, Verdict};
use serde::{Deserialize, Serialize};

/// The keys of the mean costs, in the order of [`Record::costs`].
pub(crate) const COST_KEYS: [&str; 6] = [
    "mean_rounds",
    "mean_quantum_rounds",
    "mean_qubits_sent",
    "mean_classical_messages",
    "mean_classical_bytes",
    "mean_dirty_qubits",
];

/// The parts of a run's report that a row needs. Stored blocks hold these records, so the name and
/// meaning of a field must not change.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    pub verdict: Verdict,
    pub costs: [u64; COST_KEYS.len()],
    pub emulated_ns: u64,
    pub resends: u64,
    pub wire_bytes: u64,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub faults: BTreeMap<String, u64>,
    /// The programs' outputs, as the text of a JSON list.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outputs: Option<String>,
    /// The name, the seats and the fidelity of each probe. A probe that lacks qubits has no fidelity.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub probes: Vec<(String, Vec<u32>, Option<f64>)>,
    /// The state of each of those probes. A block of format 1 may lack them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    states: Vec<State>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unseeded: Option<String>,
    /// Whether a party claims to lead, although the verdict does not show that.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    claims_to_lead: bool,
    /// The ids of the faults that had no chance to act.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub without_chance: Vec<u32>,
}

/// A probe's target and density matrix. Each lists only its entries that are not 0, with their indices.
#[derive(Serialize, Deserialize)]
struct State {
    amplitudes: usize,
    target: Vec<(usize, [f64; 2])>,
    matrix: Vec<(usize, [f64; 2])>,
}

impl State {
    fn of(probe: &Probe) -> Self {
        let target = probe.target.as_deref().unwrap_or_default();
        Self {
            amplitudes: target.len(),
            target: sparse(target.iter()),
            matrix: sparse(probe.density_matrix.iter().flatten()),
        }
    }

    fn probe(&self, seats: &[u32]) -> Option<Probe> {
        let entries = 1_usize.checked_shl(2 * seats.len() as u32)?;
        Probe::exact(&wire::ProbeState {
            name: String::new(),
            seats: seats.into(),
            density_matrix: dense(&self.matrix, entries)?,
            target: dense(&self.target, self.amplitudes)?,
        })
    }
}

fn sparse<'a>(entries: impl Iterator<Item = &'a [f64; 2]>) -> Vec<(usize, [f64; 2])> {
    entries.copied().enumerate().filter(|(_, entry)| *entry != [0.0; 2]).collect()
}

fn dense(entries: &[(usize, [f64; 2])], length: usize) -> Option<Vec<f64>> {
    const MAX_LENGTH: usize = 1 << 16;
    let mut all = vec![[0.0; 2]; Some(length).filter(|&length| length <= MAX_LENGTH)?];
    for &(index, entry) in entries {
        *all.get_mut(index)? = entry;
    }
    Some(all.into_flattened())
}

impl Record {
    /// Each probe with its name, or `None` if the record does not have their states.
    pub fn whole_probes(&self) -> Option<Vec<(&str, Probe)>> {
        let mut all = Vec::new();
        for (index, (name, seats, fidelity)) in self.probes.iter().enumerate() {
            let mut probe = self.states.get(index)?.probe(seats)?;
            probe.fidelity = fidelity.unwrap_or(f64::NAN);
            all.push((name.as_str(), probe));
        }
        Some(all)
    }

    pub fn has_leader(&self) -> bool {
        self.claims_to_lead || shows_leader(self.verdict)
    }
}

fn shows_leader(verdict: Verdict) -> bool {
    matches!(verdict, Verdict::Elected | Verdict::Split)
}

impl From<Report> for Record {
    fn from(report: Report) -> Self {
        let outputs = report.program_outputs();
        let states = report.probes.values().map(State::of).collect();
        let (probes, runtime) = (report.probes.into_iter(), report.runtime);
        Self {
            verdict: report.verdict,
            costs: [
                report.rounds,
                report.quantum_rounds,
                report.qubits_sent,
                report.classical_messages,
                report.classical_bytes,
                report.dirty_qubits,
            ],
            emulated_ns: runtime.emulated_s.map_or(0, qle_report::trace::nanoseconds),
            resends: runtime.resends,
            wire_bytes: runtime.per_link.iter().map(|link| link.bytes).sum(),
            faults: runtime.faults,
            outputs,
            probes: probes
                .map(|(name, probe)| {
                    (name, probe.seats, Some(probe.fidelity).filter(|f| !f.is_nan()))
                })
                .collect(),
            states,
            unseeded: report.unseeded,
            claims_to_lead: !report.leaders.is_empty() && !shows_leader(report.verdict),
            without_chance: report.without_chance,
        }
    }
}

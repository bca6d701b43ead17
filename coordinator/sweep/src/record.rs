//! What a sweep keeps of one run.

use std::collections::BTreeMap;

use qle_report::{Report, Verdict};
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
    /// The name, the seats and the fidelity of each probe.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub probes: Vec<(String, Vec<u32>, f64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unseeded: Option<String>,
    /// Whether a party claims to lead, although the verdict does not show that.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    claims_to_lead: bool,
    /// The ids of the faults that had no chance to act.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub without_chance: Vec<u32>,
}

impl Record {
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
            emulated_ns: (runtime.emulated_s.unwrap_or(0.0) * 1e9).round() as u64,
            resends: runtime.resends,
            wire_bytes: runtime.per_link.iter().map(|link| link.bytes).sum(),
            faults: runtime.faults,
            outputs,
            probes: probes.map(|(name, probe)| (name, probe.seats, probe.fidelity)).collect(),
            unseeded: report.unseeded,
            claims_to_lead: !report.leaders.is_empty() && !shows_leader(report.verdict),
            without_chance: report.without_chance,
        }
    }
}

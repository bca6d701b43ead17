//! How much CPU and memory each role's pods request.
//!
//! The requests grow with the run. A namespace may give every container a default limit, and then
//! refuses a pod that requests more.

use qle_scenario::Scenario;

use super::names::CONTAINER;

/// The memory that a process needs apart from its state or its views, in MiB.
const BASE_MEMORY: u64 = 32;

/// The room for a small quantum state, in MiB.
const MIN_STATE_MEMORY: u64 = 64;

/// The oracle's memory under Algorithm I, in KiB for each pair of a link and a party.
const STATE_KIB: u64 = 3;

/// How far a suggested limit lies above the request of a pod that holds no quantum state, in MiB.
const SPARE_MEMORY: u64 = 512;

/// What one container requests.
#[derive(Clone, Copy, Default)]
pub(super) struct Requests {
    pub millicores: u64,
    pub mebibytes: u64,
}

impl Requests {
    pub fn of(role: &str, scenario: &Scenario) -> Self {
        let parties = scenario.topology.parties() as u64;
        let (millicores, mebibytes) = match role {
            "oracle" => {
                let links = scenario.topology.links().len() as u64;
                let state = MIN_STATE_MEMORY + ((STATE_KIB * links * parties) >> 10);
                ((10 * parties).clamp(100, 1000), state.min(scenario.memory_limit_bytes >> 20))
            }
            "party" => (50, (scenario.view_bytes() / parties) >> 20),
            _ => (100, parties / 4),
        };
        Self { millicores, mebibytes: BASE_MEMORY + mebibytes }
    }
}

/// A patch, on one line, that gives the pods of this role limits under which they can run. It
/// repeats their requests, so that the user can change those too.
pub fn resources_patch(role: &str, scenario: &Scenario) -> String {
    let Requests { millicores, mebibytes } = Requests::of(role, scenario);
    let limit = match role {
        "oracle" => BASE_MEMORY + (scenario.memory_limit_bytes >> 20),
        _ => mebibytes + SPARE_MEMORY,
    };
    let requests = format!("requests: {{cpu: {millicores}m, memory: {mebibytes}Mi}}");
    let limits = format!("limits: {{cpu: 1, memory: {limit}Mi}}");
    let container = format!("{{name: {CONTAINER}, resources: {{{requests}, {limits}}}}}");
    format!(
        "{{metadata: {{name: {role}}}, spec: {{template: {{spec: {{containers: [{container}]}}}}}}}}"
    )
}

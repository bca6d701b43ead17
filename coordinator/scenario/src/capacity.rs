//! Whether one machine can hold a whole run. It is asked before anything starts.

use qle_algorithms::{Kind, Size};
use qle_proto::wire::OnCrash;

use crate::{InputError, RunError, Scenario};

/// Each link takes two sockets and a port of this machine.
const MAX_LOCAL_LINKS: usize = 16_384;

/// Assumed where the system does not tell its memory.
const USUAL_MEMORY: u64 = 16 << 30;

pub fn check_sockets(scenario: &Scenario) -> Result<(), RunError> {
    let links = scenario.topology.links().len();
    if links > MAX_LOCAL_LINKS {
        let cause = format!(
            "the network has {links} links, and one machine takes at most {MAX_LOCAL_LINKS} over TCP"
        );
        return Err(InputError::new(cause).advise("--in-process").into());
    }
    check_open_files(scenario)
}

pub fn check_open_files(scenario: &Scenario) -> Result<(), RunError> {
    // The launcher holds a socket and a handle for each process, and a party two links at most to
    // each other party. The processes inherit the limit.
    // In one process, each party's program takes four pipes.
    let each = if scenario.program.is_some() { 6 } else { 2 };
    let needed = each * scenario.topology.parties() as u64 + 32;
    match rlimit::increase_nofile_limit(u64::MAX) {
        Ok(allowed) if allowed < needed => Err(RunError::System(format!(
            "this run needs {needed} open files, and the limit is {allowed}\n  \
             try: raising the hard limit (`ulimit -n {needed}` as root, or in limits.conf), or --in-process"
        ))),
        _ => Ok(()),
    }
}

/// The oracle keeps its own limit. This is about the parties, whose views grow with n³ in all.
pub fn check_memory(scenario: &Scenario) -> Result<(), RunError> {
    let needed = view_bytes(scenario);
    if needed > 1 << 30
        && let present = machine_memory().unwrap_or(USUAL_MEMORY)
        && needed > present
    {
        return Err(RunError::System(format!(
            "the parties' views could take {} GiB, and this machine has {} GiB\n  try: a smaller network or bound",
            needed >> 30,
            present >> 30,
        )));
    }
    Ok(())
}

pub fn view_bytes(scenario: &Scenario) -> u64 {
    let topology = &scenario.topology;
    let (n, bound) = (topology.parties() as u64, u64::from(scenario.size.bound()));
    let (classes, levels) = match (scenario.algorithm.kind, scenario.size) {
        _ if scenario.program.is_some() => return 0,
        (Kind::Quantum1 | Kind::CoinFlip | Kind::RandomId | Kind::ItaiRodeh, _) => return 0,
        (Kind::Views, _) => (topology.view_classes() as u64, 2 * bound),
        (Kind::Quantum2, Size::AtMost(_)) => (n, bound * bound),
        (Kind::Quantum2, _) if scenario.on_crash == OnCrash::Reelect => (n, bound * bound),
        (Kind::Quantum2 | Kind::Quantum2Sequential | Kind::Tally, _) => (n, 2 * bound),
    };
    // With a diameter, the classes usually part within that depth, and the deeper levels are thin.
    let levels = scenario
        .diameter
        .map_or(levels, |diameter| (levels * u64::from(diameter + 1)).div_ceil(bound).min(levels));
    // A node takes 24 bytes, and 16 more for each port: its edge, and the link's memory of it.
    let ports = topology.seats().map(|seat| topology.in_ports(seat).len() as u64).sum::<u64>();
    classes * levels * (24 * n + 16 * ports)
}

/// The machine's physical memory in bytes, if the system tells it.
fn machine_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    Some(system.total_memory()).filter(|&bytes| bytes > 0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_system_tells_its_memory() {
        let bytes = super::machine_memory().unwrap();
        assert!(bytes > 256 << 20);
        if let Ok(text) = std::fs::read_to_string("/proc/meminfo") {
            assert_eq!(text.split_whitespace().nth(1), Some(&*(bytes >> 10).to_string()));
        }
    }
}

//! Checks, before anything starts, whether one machine can hold a whole run.

use qle_algorithms::{Kind, Size};
use qle_proto::wire::OnCrash;

use crate::{InputError, RunError, Scenario};

/// The most links over TCP on one machine. Each link takes two sockets and a port.
const MAX_LOCAL_LINKS: usize = 16_384;

/// The memory size that is assumed if the system does not report one.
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
    // The launcher holds a socket and a handle for each process. A party holds at most two links to
    // each other party. The processes inherit the limit. In an in-process run, each party's program
    // takes four pipes.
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

/// Checks that the parties' views fit into memory. Together they grow with n³. The oracle enforces
/// its own limit.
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
    // With a diameter bound, the view classes usually separate within that depth, and the deeper
    // levels are small.
    let levels = scenario
        .diameter
        .map_or(levels, |diameter| (levels * u64::from(diameter + 1)).div_ceil(bound).min(levels));
    // A node takes 24 bytes, and 16 more for each port: its edge, and the link's record of it.
    let ports = topology.seats().map(|seat| topology.in_ports(seat).len() as u64).sum::<u64>();
    classes * levels * (24 * n + 16 * ports)
}

/// The machine's physical memory in bytes, if the system reports it.
fn machine_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    Some(system.total_memory()).filter(|&bytes| bytes > 0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_system_reports_its_memory() {
        let bytes = super::machine_memory().unwrap();
        assert!(bytes > 256 << 20);
        if let Ok(text) = std::fs::read_to_string("/proc/meminfo") {
            assert_eq!(text.split_whitespace().nth(1), Some(&*(bytes >> 10).to_string()));
        }
    }
}

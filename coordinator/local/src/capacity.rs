//! Checks, before anything starts, whether one machine can hold a whole run.

use qle_scenario::{InputError, RunError, Scenario};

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
    let needed = scenario.view_bytes();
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

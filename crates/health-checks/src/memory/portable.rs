//! The process's resident memory against the machine's, where there are no cgroups.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use super::Memory;

pub(super) fn measure() -> Result<Memory, String> {
    let pid = sysinfo::get_current_pid().map_err(|error| error.to_string())?;
    let mut system = System::new().map_err(|error| error.to_string())?;
    system.refresh_memory();
    let memory_only = ProcessRefreshKind::nothing().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory_only);
    let process = system
        .process(pid)
        .ok_or("cannot read the process's memory use")?;
    Ok(Memory {
        limit: system.total_memory(),
        charged: process.memory(),
        reclaimable: 0,
    })
}

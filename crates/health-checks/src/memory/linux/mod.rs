//! Memory use as `/proc` and the cgroup file systems tell it.

mod cgroup;
#[cfg(test)]
mod tests;

use std::path::Path;

use super::Memory;

pub(super) fn measure() -> Result<Memory, String> {
    measure_under(Path::new("/"))
}

/// Of all the limits on the process, the one that is most nearly reached.
fn measure_under(root: &Path) -> Result<Memory, String> {
    let machine = machine(root);
    // A limit beyond the machine's memory is never the one that kills. Version 1 has no other way
    // to say "unlimited", for which it writes nearly 2^63.
    let ceiling = machine.as_ref().map_or(1 << 62, |machine| machine.limit);
    let share = |memory: &Memory| memory.used() as f64 / memory.limit.max(1) as f64;
    cgroup::limits(root)
        .into_iter()
        .filter(|memory| memory.limit < ceiling)
        .max_by(|a, b| share(a).total_cmp(&share(b)))
        .map_or(machine, Ok)
}

fn machine(root: &Path) -> Result<Memory, String> {
    let load = |file: &str| read(&root.join(file)).map_err(|e| format!("cannot read /{file}: {e}"));
    let (machine, process) = (load("proc/meminfo")?, load("proc/self/status")?);
    let bytes = |text, key| field(text, key).map(|kilobytes| kilobytes.saturating_mul(1024));
    Ok(Memory {
        limit: bytes(&machine, "MemTotal:").ok_or("/proc/meminfo has no MemTotal")?,
        charged: bytes(&process, "VmRSS:").ok_or("/proc/self/status has no VmRSS")?,
        reclaimable: bytes(&process, "RssFile:").unwrap_or(0),
    })
}

/// Lossy, because the name of an unrelated mount, or of the process, need not be UTF-8.
fn read(path: &Path) -> std::io::Result<String> {
    Ok(String::from_utf8_lossy(&std::fs::read(path)?).into_owned())
}

/// The number after `key`, in a file of lines such as `key 123`.
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == key).then(|| words.next()?.parse().ok())?
    })
}

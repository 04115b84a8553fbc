//! The memory limits of the process's cgroup and of those above it.

use std::path::{Component, Path, PathBuf};

use super::{Memory, field, read};

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V1,
    V2,
}

/// Each visible limit with the use that counts against it, which for an ancestor includes that of
/// the process's siblings. Empty if there are no cgroups to be seen.
pub(super) fn limits(root: &Path) -> Vec<Memory> {
    let Some((version, mount, own)) = locate(root) else {
        return Vec::new();
    };
    own.ancestors()
        .filter_map(|group| match version {
            Version::V1 => limit_v1(&mount.join(group), group == own),
            Version::V2 => limit_v2(&mount.join(group)),
        })
        .collect()
}

/// Where the memory controller is mounted, and the process's cgroup relative to that.
fn locate(root: &Path) -> Option<(Version, PathBuf, PathBuf)> {
    let memberships = read(&root.join("proc/self/cgroup")).ok()?;
    let (version, group) = membership(&memberships)?;
    let mounts = read(&root.join("proc/self/mountinfo")).ok()?;
    // A container often has only its own part of the hierarchy mounted. Of the mounts that hold
    // the process, take the one that shows most above it, and the last of those, which is on top.
    let (point, own) = mounts
        .lines()
        .filter_map(|line| mount(line, version))
        .filter_map(|(top, point)| Some((point, Path::new(group).strip_prefix(top).ok()?)))
        .filter(|(_, own)| own.components().all(|c| matches!(c, Component::Normal(_))))
        .max_by_key(|(_, own)| own.components().count())?;
    Some((
        version,
        root.join(point.trim_start_matches('/')),
        own.to_owned(),
    ))
}

/// On a host with both versions, version 2 has the memory controller only if version 1 does not.
fn membership(text: &str) -> Option<(Version, &str)> {
    let entries = || {
        text.lines()
            .filter_map(|line| line.split_once(':')?.1.split_once(':'))
    };
    let v1 = entries().find(|(controllers, _)| has_memory(controllers));
    let v2 = entries().find(|(controllers, _)| controllers.is_empty());
    v1.map(|(_, group)| (Version::V1, group))
        .or(v2.map(|(_, group)| (Version::V2, group)))
}

/// From a line of `mountinfo`: the cgroup at the top of the mount, and the mount point.
fn mount(line: &str, version: Version) -> Option<(String, String)> {
    let (place, file_system) = line.split_once(" - ")?;
    let mut file_system = file_system.split(' ');
    let (kind, options) = (file_system.next()?, file_system.nth(1)?);
    let is_wanted = match version {
        Version::V1 => kind == "cgroup" && has_memory(options),
        Version::V2 => kind == "cgroup2",
    };
    let mut paths = place.split(' ').skip(3).map(unescape);
    is_wanted.then(|| Some((paths.next()?, paths.next()?)))?
}

fn has_memory(list: &str) -> bool {
    list.split(',').any(|item| item == "memory")
}

/// The kernel writes these four characters in octal. The backslash must be restored last.
fn unescape(path: &str) -> String {
    path.replace(r"\040", " ")
        .replace(r"\011", "\t")
        .replace(r"\012", "\n")
        .replace(r"\134", r"\")
}

fn limit_v2(group: &Path) -> Option<Memory> {
    // "max", for no limit, is not a number.
    let limit = number(&group.join("memory.max"))?;
    let stat = read(&group.join("memory.stat")).unwrap_or_default();
    Some(Memory {
        limit,
        charged: number(&group.join("memory.current"))?,
        // Not `file`, which includes tmpfs and shared memory: without swap those stay.
        reclaimable: sum(&stat, &["active_file", "inactive_file", "slab_reclaimable"]),
    })
}

fn limit_v1(group: &Path, is_own: bool) -> Option<Memory> {
    if !is_own && number(&group.join("memory.use_hierarchy")) == Some(0) {
        return None;
    }
    let limit = number(&group.join("memory.limit_in_bytes"))?;
    let stat = read(&group.join("memory.stat")).unwrap_or_default();
    // This one tells of ancestors that the mount hides.
    let inherited = field(&stat, "hierarchical_memory_limit");
    Some(Memory {
        limit: limit.min(inherited.unwrap_or(limit)),
        charged: number(&group.join("memory.usage_in_bytes"))?,
        reclaimable: sum(&stat, &["total_active_file", "total_inactive_file"]),
    })
}

fn number(file: &Path) -> Option<u64> {
    read(file).ok()?.trim().parse().ok()
}

fn sum(stat: &str, keys: &[&str]) -> u64 {
    let values = keys.iter().filter_map(|key| field(stat, key));
    values.fold(0, u64::saturating_add)
}

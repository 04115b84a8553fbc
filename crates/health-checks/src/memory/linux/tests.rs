use health_api::Outcome;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use super::*;

const MB: u64 = 1 << 20;
const UNLIMITED_V1: u64 = 9_223_372_036_854_771_712;
const MOUNT_V2: &str = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n";

/// A file system with 8192 MB of memory and a process of 100 MB, 20 MB of it mapped files.
struct Tree(TempDir);

impl Tree {
    fn new(cgroup: &str, mountinfo: &str) -> Self {
        Self(TempDir::new().unwrap())
            .file("proc/meminfo", "MemTotal:   8388608 kB\nMemFree:  1 kB\n")
            .file(
                "proc/self/status",
                b"Name:\t\xff\nVmRSS:\t 102400 kB\nRssFile:\t 20480 kB\n",
            )
            .file("proc/self/cgroup", cgroup)
            .file("proc/self/mountinfo", mountinfo)
    }

    fn file(self, path: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.0.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    /// Sizes are in MB. Half of the cache is active, and 5 MB of shared memory is not part of it.
    fn v2(self, group: &str, max: Option<u64>, current: u64, cache: u64) -> Self {
        let max = max.map_or("max".to_owned(), |max| (max * MB).to_string());
        let (half, file) = (cache * MB / 2, (cache + 5) * MB);
        let stat = format!("anon 1\nfile {file}\ninactive_file {half}\nactive_file {half}\n");
        let at = |name| format!("sys/fs/cgroup/{group}/memory.{name}");
        self.file(&at("max"), max + "\n")
            .file(&at("current"), format!("{}\n", current * MB))
            .file(&at("stat"), stat)
    }

    /// Limits are in bytes, the rest in MB.
    fn v1(self, group: &str, [own, inherited]: [u64; 2], usage: u64, cache: u64) -> Self {
        let half = cache * MB / 2;
        let stat = format!(
            "inactive_file 1\nhierarchical_memory_limit {inherited}\n\
             total_inactive_file {half}\ntotal_active_file {half}\n"
        );
        let at = |name| format!("sys/fs/cgroup/memory/{group}/memory.{name}");
        self.file(&at("limit_in_bytes"), format!("{own}\n"))
            .file(&at("usage_in_bytes"), format!("{}\n", usage * MB))
            .file(&at("stat"), stat)
    }

    /// Used and limit, in MB.
    fn measure(&self) -> (u64, u64) {
        let memory = measure_under(self.0.path()).unwrap();
        (memory.used() / MB, memory.limit / MB)
    }
}

fn mount_v1(top: &str) -> String {
    format!(
        "33 32 0:30 {top} /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
         36 32 0:33 {top} /sys/fs/cgroup/memory rw master:9 - cgroup cgroup rw,memory\n\
         42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
    )
}

#[test]
fn a_container_full_of_page_cache_is_up() {
    let tree = Tree::new("0::/\n", MOUNT_V2).v2("", Some(512), 510, 400);
    let expected = Outcome::up()
        .with("free", "400.00 MB")
        .with("freeBytes", 400 * MB)
        .with("max", "512.00 MB")
        .with("maxBytes", 512 * MB)
        .with("percentFree", "78.52%")
        .with("total", "510.00 MB")
        .with("totalBytes", 510 * MB);
    assert_eq!(measure_under(tree.0.path()).unwrap().judge(98.0), expected);
}

#[test]
fn reclaimable_kernel_caches_do_not_count() {
    let tree = Tree::new("0::/\n", MOUNT_V2).v2("", Some(512), 510, 0);
    let tree = tree.file(
        "sys/fs/cgroup/memory.stat",
        format!("slab_reclaimable {}", 300 * MB),
    );
    assert_eq!(tree.measure(), (210, 512));
}

#[test]
fn the_limit_may_be_on_an_ancestor() {
    let tree = Tree::new("0::/pods/pod1/app\n", MOUNT_V2)
        .v2("pods/pod1/app", None, 100, 0)
        .v2("pods/pod1", Some(256), 150, 10)
        .v2("pods", None, 4000, 0);
    assert_eq!(tree.measure(), (140, 256));
}

#[test]
fn the_limit_most_nearly_reached_decides() {
    let tree = |own, pod| {
        Tree::new("0::/pod/app\n", MOUNT_V2)
            .v2("pod/app", Some(256), own, 0)
            .v2("pod", Some(1024), pod, 0)
    };
    assert_eq!(tree(100, 1020).measure(), (1020, 1024));
    assert_eq!(tree(250, 500).measure(), (250, 256));
}

#[test]
fn without_a_real_limit_the_process_is_held_against_the_machine() {
    for tree in [
        Tree::new("", ""),
        Tree::new("0::/app\n", ""),
        Tree::new("0::/app\n", MOUNT_V2).v2("app", None, 300, 0),
        Tree::new("0::/app\n", MOUNT_V2).v2("app", Some(65_536), 300, 0),
        Tree::new("4:memory:/\n", &mount_v1("/")).v1("", [UNLIMITED_V1; 2], 300, 0),
        // Moved out of its cgroup namespace: the limit at the mount is someone else's.
        Tree::new("0::/../other\n", MOUNT_V2).v2("", Some(512), 300, 0),
    ] {
        assert_eq!(tree.measure(), (80, 8192));
    }
}

#[test]
fn version_1_has_the_controller_on_a_hybrid_host() {
    let tree = Tree::new("5:cpu:/x\n4:memory:/a/b\n0::/\n", &mount_v1("/"))
        .v1("a/b", [UNLIMITED_V1, 512 * MB], 100, 0)
        .v1("a", [512 * MB; 2], 400, 100)
        .v2("unified", Some(64), 63, 0);
    assert_eq!(tree.measure(), (300, 512));
}

#[test]
fn version_1_ignores_an_ancestor_that_does_not_bind_its_children() {
    let tree = Tree::new("4:memory:/a/b\n", &mount_v1("/"))
        .v1("a/b", [1024 * MB; 2], 100, 0)
        .v1("a", [512 * MB; 2], 500, 0)
        .file("sys/fs/cgroup/memory/a/memory.use_hierarchy", "0\n");
    assert_eq!(tree.measure(), (100, 1024));
}

#[test]
fn a_mount_of_the_containers_own_cgroup_still_shows_a_hidden_limit() {
    let mounts = mount_v1(r"/my\040pod/unit\134x2d:1");
    let tree = Tree::new("4:cpu,memory:/my pod/unit\\x2d:1\n", &mounts);
    assert_eq!(
        tree.v1("", [UNLIMITED_V1, 256 * MB], 90, 10).measure(),
        (80, 256)
    );
}

#[test]
fn a_missing_proc_is_an_error_that_names_the_file() {
    let problem = measure_under(TempDir::new().unwrap().path()).unwrap_err();
    assert!(
        problem.starts_with("cannot read /proc/meminfo"),
        "{problem}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn stray_lines_change_nothing(noise in r"([ -9;-~é\t]{0,12}( - )?\n?){0,8}") {
        let tree = Tree::new(&format!("{noise}\n0::/app\n"), &format!("{noise}\n{MOUNT_V2}{noise}"))
            .v2("app", Some(512), 300, 0)
            .file("sys/fs/cgroup/app/memory.stat", format!("{noise}\nactive_file {MB}\n"));
        prop_assert_eq!(tree.measure(), (299, 512));
    }
}

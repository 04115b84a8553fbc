use health_api::{CheckReport, Kind, Status, Value};

use crate::support::{build, item, run};

fn keys(check: &CheckReport) -> String {
    check
        .data()
        .map(|item| item.0)
        .collect::<Vec<_>>()
        .join(" ")
}

fn bytes(check: &CheckReport, key: &str) -> i128 {
    match item(check, key) {
        Value::Int(bytes) => bytes,
        other => panic!("{key} is {other:?}"),
    }
}

#[test]
#[cfg(all(feature = "tokio", feature = "trace-export"))]
fn linking_the_crate_registers_every_check() {
    let health = build(|_| {}).unwrap();
    let names = |kind| -> Vec<String> {
        let report = health.probe(kind).wait();
        report.checks().iter().map(|c| c.name().into()).collect()
    };
    assert_eq!(names(Kind::Liveness), ["deadlock", "heapMemory"]);
    assert_eq!(names(Kind::Readiness), ["diskSpace", "traceExport"]);
}

#[test]
fn the_default_procedures_can_be_disabled() {
    let health = build(|s| s.disable_default_procedures = true).unwrap();
    assert!(health.probe(Kind::Liveness).wait().checks().is_empty());
    assert!(health.probe(Kind::Readiness).wait().checks().is_empty());
}

#[test]
fn disk_space_is_held_against_its_threshold() {
    let with = |threshold| {
        let health = build(|s| s.checks.disk_space.threshold_percent = threshold);
        run(&health.unwrap(), "diskSpace")
    };
    assert_eq!(with(0.0).status(), Status::Down);
    let check = with(100.0);
    assert_eq!(check.status(), Status::Up);
    assert_eq!(keys(&check), "free freeBytes percentFree total totalBytes");
    assert!(bytes(&check, "freeBytes") < bytes(&check, "totalBytes"));
}

#[test]
#[cfg(target_os = "linux")]
fn the_disks_size_is_what_df_says() {
    let df = std::process::Command::new("df").args(["-Pk", "/"]).output();
    let df = String::from_utf8(df.unwrap().stdout).unwrap();
    let kilobytes = df
        .lines()
        .nth(1)
        .unwrap()
        .split_whitespace()
        .nth(1)
        .unwrap();
    let check = run(&build(|_| {}).unwrap(), "diskSpace");
    assert_eq!(
        bytes(&check, "totalBytes") / 1024,
        kilobytes.parse().unwrap()
    );
}

#[test]
#[cfg(unix)]
fn a_missing_path_fails_start_up_and_one_that_vanishes_is_an_error() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().to_owned();
    let watching = || build(|s| s.checks.disk_space.path = path.clone());
    let health = watching().unwrap();
    drop(directory);
    assert_eq!(run(&health, "diskSpace").status(), Status::Error);
    let error = watching().unwrap_err().to_string();
    let expected = format!("health.checks.disk-space.path: cannot examine {path:?}");
    assert!(error.starts_with(&expected), "{error}");
}

#[test]
fn memory_is_held_against_its_threshold() {
    let with = |threshold| {
        let health = build(|s| s.checks.heap_memory.threshold_percent = threshold);
        run(&health.unwrap(), "heapMemory")
    };
    assert_eq!(with(0.0).status(), Status::Down);

    let ballast = std::hint::black_box(vec![1u8; 32 << 20]);
    let check = with(100.0);
    assert_eq!(check.status(), Status::Up);
    assert_eq!(
        keys(&check),
        "free freeBytes max maxBytes percentFree total totalBytes"
    );
    let used = bytes(&check, "totalBytes") - bytes(&check, "freeBytes");
    // Half, because the kernel's counters lag.
    assert!(used > ballast.len() as i128 / 2, "{check:?}");
}

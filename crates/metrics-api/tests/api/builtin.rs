use metrics_api::Registry;
use metrics_api::builtin::{register_process, register_tokio, register_tracer};
use tracing_api::provider::{Native, Provider, SpanData};
use tracing_api::{DropReason, ExportStats, Tracer};

use crate::support::{configured, eventually, listing, number};

#[track_caller]
fn base(registry: &Registry, name: &str) -> f64 {
    let snapshot = registry.snapshot();
    let series = snapshot
        .meter(name)
        .and_then(|meter| meter.series().next())
        .unwrap();
    assert_eq!(series.scope(), "base");
    number(series.value())
}

#[test]
#[cfg(target_os = "linux")]
fn process_meters_follow_the_process() {
    const FILES: usize = 100;
    const BYTES: usize = 64 << 20;
    let registry = Registry::new();
    register_process(&registry).unwrap();
    let read = |name| base(&registry, name);

    let _files: Vec<_> = (0..FILES)
        .map(|_| std::fs::File::open("Cargo.toml").unwrap())
        .collect();
    assert!((FILES as f64..read("file.maxDescriptors")).contains(&read("file.openDescriptors")));
    let _memory = std::hint::black_box(vec![1_u8; BYTES]);
    assert!((BYTES as f64..read("memory.virtual")).contains(&read("memory.resident")));
    assert!(
        std::thread::scope(|threads| threads.spawn(|| read("thread.count")).join().unwrap()) >= 2.0
    );

    let (cpu, uptime) = (read("cpu.processCpuTime"), read("process.uptime"));
    eventually(|| read("cpu.processCpuTime") > cpu);
    assert!((uptime..3600.0).contains(&read("process.uptime")));
    let processors = std::thread::available_parallelism().unwrap().get() as f64;
    assert_eq!(read("cpu.availableProcessors"), processors);
    assert!(read("cpu.systemLoadAverage") >= 0.0);
}

#[test]
fn built_in_names_may_be_snake_case() {
    let registry = configured("metrics.built-in-meter-name-format: snake");
    register_process(&registry).unwrap();
    assert!(base(&registry, "cpu.available_processors") >= 1.0);
    let format = registry.settings().built_in_meter_name_format;
    assert_eq!(
        ["requests.longRunning", "REST.request"].map(|name| format.apply(name)),
        ["requests.long_running", "REST.request"]
    );
}

#[test]
fn tokio_meters_follow_the_latest_runtime() {
    let registry = Registry::new();
    let [_, runtime] = [1, 3].map(|workers| {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(workers)
            .build()
            .unwrap();
        register_tokio(&registry, runtime.handle()).unwrap();
        runtime
    });
    (0..5).for_each(|_| drop(runtime.spawn(std::future::pending::<()>())));
    assert_eq!(
        (
            base(&registry, "tokio.workers"),
            base(&registry, "tokio.aliveTasks")
        ),
        (3.0, 5.0)
    );
    eventually(|| base(&registry, "tokio.globalQueueDepth") == 0.0);
    eventually(|| base(&registry, "tokio.busyTime") > 0.0 && base(&registry, "tokio.parks") > 0.0);
}

#[test]
fn span_meters_follow_the_latest_tracer() {
    struct Counts;
    impl Provider for Counts {
        fn name(&self) -> &str {
            "counts"
        }
        fn end(&self, _: &SpanData<'_>, _: Option<&Native>) {}
        fn stats(&self) -> ExportStats {
            let mut stats = ExportStats::default();
            stats.record_ended(10);
            stats.record_exported(6);
            stats.record_dropped(DropReason::QueueFull, 3);
            stats
        }
    }
    let registry = Registry::new();
    register_tracer(&registry, &Tracer::noop()).unwrap();
    register_tracer(&registry, &Tracer::new(Counts)).unwrap();
    let (zeros, others): (Vec<_>, Vec<_>) = listing(&registry)
        .into_iter()
        .partition(|line| line.ends_with(" 0"));
    assert_eq!(zeros.len(), DropReason::ALL.len() - 1);
    assert_eq!(
        others,
        [
            "vendor/tracing.spans.dropped{reason=queue_full} 3",
            "vendor/tracing.spans.ended 10",
            "vendor/tracing.spans.exported 6",
            "vendor/tracing.spans.queued 1",
        ]
    );
}

use std::sync::{Arc, Mutex};

use health_api::settings::TraceExportSettings;
use health_api::{Check, CheckReport, Status};
use helioscope_health_checks::TraceExport;
use tracing_api::provider::{Native, Provider, SpanData};
use tracing_api::{DropReason, ExportStats, Tracer};

use crate::support::{build, item, run};

/// A provider whose counts the test sets.
#[derive(Clone, Default)]
struct Backend(Arc<Mutex<ExportStats>>);

impl Provider for Backend {
    fn name(&self) -> &str {
        "test"
    }

    fn end(&self, _: &SpanData<'_>, _: Option<&Native>) {}

    fn stats(&self) -> ExportStats {
        self.0.lock().unwrap().clone()
    }
}

fn summary(check: &CheckReport) -> String {
    let items = check.data().map(|(key, value)| format!(" {key}={value}"));
    format!("{}{}", check.status(), items.collect::<String>())
}

#[test]
fn an_outage_of_the_global_tracer_shows_but_fails_a_probe_only_on_request() {
    let tolerant = build(|_| {}).unwrap();
    let strict = build(|s| s.checks.trace_export.fail_on_outage = true).unwrap();
    let both = || [&tolerant, &strict].map(|health| summary(&run(health, "traceExport")));
    assert_eq!(
        both(),
        ["UP collector=unknown dropped=0 ended=0 exported=0 queued=0"; 2]
    );

    let backend = Backend::default();
    Tracer::new(backend.clone()).install_global().unwrap();
    let stats = || backend.0.lock().unwrap();
    stats().record_ended(10);
    stats().record_dropped(DropReason::ALL[0], 3);
    stats().record_error("collector.internal refused the connection");
    let counts = "collector=failing dropped=3 ended=10 exported=0 queued=7";
    assert_eq!(both(), [format!("UP {counts}"), format!("DOWN {counts}")]);

    stats().record_exported(5);
    assert_eq!(
        both(),
        ["UP collector=reachable dropped=3 ended=10 exported=5 queued=2"; 2]
    );
}

#[test]
fn an_outage_does_not_keep_away_the_requests_that_would_show_its_end() {
    let (backend, mut settings) = (Backend::default(), TraceExportSettings::default());
    settings.fail_on_outage = true;
    let check = TraceExport::new(&settings).with_tracer(Tracer::new(backend.clone()));
    let health = build(|s| s.use_system_services = false).unwrap();
    health.register(Check::blocking("export", check));
    let (stats, status) = (
        || backend.0.lock().unwrap(),
        || run(&health, "export").status(),
    );
    for _ in 0..2 {
        stats().record_ended(4);
        stats().record_error("refused");
        assert_eq!([status(), status()], [Status::Down; 2]);
        stats().record_dropped(DropReason::RetriesExhausted, 4);
        assert_eq!([status(), status()], [Status::Down, Status::Up]);
    }
}

#[test]
fn another_tracer_can_be_reported_on() {
    let backend = Backend::default();
    backend.0.lock().unwrap().record_ended(99);
    let check = TraceExport::new(&TraceExportSettings::default()).with_tracer(Tracer::new(backend));
    let health = build(|s| s.use_system_services = false).unwrap();
    health.register(Check::blocking("audit", check));
    let check = run(&health, "audit");
    assert_eq!(
        (check.status(), item(&check, "ended")),
        (Status::Up, 99.into())
    );
}

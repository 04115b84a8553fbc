//! The same trace in each peer's fastest documented form.

use std::borrow::Cow;
use std::hint::black_box;

use fastrace::local::LocalSpan;
use fastrace::prelude::SpanContext;
use fastrace_opentelemetry::OpenTelemetryReporter;
use opentelemetry::trace::{TraceContextExt, Tracer, TracerProvider};
use opentelemetry::{Context, InstrumentationScope, KeyValue};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tracing::Dispatch;
use tracing_subscriber::layer::SubscriberExt;

use super::sinks::{Arrivals, SdkSink, sdk_provider};
use super::{CHILDREN, contender, repeat};
use crate::harness::Contender;

/// fastrace has one reporter a process, so this replaces the one of any earlier call.
pub(super) fn fastrace(sampled: bool) -> Contender<'static, 2> {
    let arrivals = Arrivals::default();
    let (resource, scope) = (
        Cow::Owned(Resource::builder().build()),
        InstrumentationScope::builder("peer").build(),
    );
    let reporter = OpenTelemetryReporter::new(SdkSink::new(&arrivals), resource, scope);
    fastrace::set_reporter(reporter, fastrace::collector::Config::default());
    // Its properties are text only.
    let properties = |index: i64| -> [(&'static str, Cow<'static, str>); 4] {
        [
            ("component", "benchmark".into()),
            ("db.system", "postgresql".into()),
            ("index", index.to_string().into()),
            (
                "cached",
                if index % 2 == 0 { "true" } else { "false" }.into(),
            ),
        ]
    };
    let trace = move || {
        let root = fastrace::Span::root("root", SpanContext::random().sampled(sampled))
            .with_properties(|| properties(black_box(CHILDREN)));
        let _scope = root.set_local_parent();
        for index in 0..CHILDREN {
            drop(
                LocalSpan::enter_with_local_parent("child")
                    .with_properties(|| properties(black_box(index))),
            );
        }
    };
    contender(
        "fastrace",
        arrivals,
        sampled,
        move || repeat(trace),
        fastrace::flush,
    )
}

pub(super) fn sdk(sampled: bool) -> Contender<'static, 2> {
    let arrivals = Arrivals::default();
    let provider = sdk_provider(sampled, &arrivals);
    let tracer = provider.tracer("peer");
    let start = move |name: &'static str, index: i64| {
        let attributes = [
            KeyValue::new("component", "benchmark"),
            KeyValue::new("db.system", "postgresql"),
            KeyValue::new("index", index),
            KeyValue::new("cached", index % 2 == 0),
        ];
        tracer
            .span_builder(name)
            .with_attributes(attributes)
            .start(&tracer)
    };
    let trace = move || {
        let _scope = Context::current_with_span(start("root", black_box(CHILDREN))).attach();
        for index in 0..CHILDREN {
            drop(start("child", black_box(index)));
        }
    };
    contender(
        "opentelemetry_sdk",
        arrivals,
        sampled,
        move || repeat(&trace),
        flush_of(provider),
    )
}

pub(super) fn tracing_opentelemetry(sampled: bool) -> Contender<'static, 2> {
    let arrivals = Arrivals::default();
    let provider = sdk_provider(sampled, &arrivals);
    let dispatch = tracing_dispatch(&provider);
    macro_rules! start {
        ($name:literal, $index:expr) => {{
            let index: i64 = black_box($index);
            tracing::info_span!(
                $name,
                component = "benchmark",
                db.system = "postgresql",
                index,
                cached = index % 2 == 0
            )
        }};
    }
    let trace = || {
        let _scope = start!("root", CHILDREN).entered();
        for index in 0..CHILDREN {
            drop(start!("child", index));
        }
    };
    let round = move || tracing::dispatcher::with_default(&dispatch, || repeat(trace));
    contender(
        "tracing-opentelemetry",
        arrivals,
        sampled,
        round,
        flush_of(provider),
    )
}

/// A `tracing` subscriber that exports through the SDK, and adds no attributes of its own.
pub(crate) fn tracing_dispatch(provider: &SdkTracerProvider) -> Dispatch {
    let layer = tracing_opentelemetry::layer()
        .with_tracer(provider.tracer("peer"))
        .with_location(false)
        .with_threads(false)
        .with_target(false)
        .with_tracked_inactivity(false);
    Dispatch::new(tracing_subscriber::registry().with(layer))
}

fn flush_of(provider: SdkTracerProvider) -> impl Fn() {
    move || provider.force_flush().expect("the SDK flushes")
}

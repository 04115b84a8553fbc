//! Traces whose content `checks/sample.py` repeats.

use std::time::{Duration, SystemTime};

use helioscope::tracing::{Kind, Sampling, SpanContext, SpanId, Status, TraceId, Tracer};
use serde_json::json;

use crate::Outcome;

pub(crate) const AWKWARD_TEXT: &str = "a \"quote\", a \\, a\nline, a\ttab, {é}, 世界 and 🦀 # <b>";

pub(crate) fn send_every_kind(tracer: &Tracer) -> Outcome {
    // Leading zeros and set top bits are where encodings of ids go wrong.
    let caller = SpanContext::new(fresh_id_with_leading_zeros()?, SpanId::from_u64(0xab))
        .with_sampling(Sampling::Sampled)
        .with_remote(true)
        .with_trace_state("vendor=state");
    let linked = SpanContext::new(
        TraceId::from_u128(u128::MAX - 1),
        SpanId::from_u64(u64::MAX - 1),
    );
    let began = SystemTime::now();

    let server = tracer
        .span("Serve Order")
        .kind(Kind::Server)
        .parent(&caller)
        .start_time(began)
        .start();
    server.tag("text", AWKWARD_TEXT);
    server.tag("empty", "");
    server.tag("yes", true);
    server.tag("no", false);
    server.tag("zero", 0);
    server.tag("least", i64::MIN);
    server.tag("most", i64::MAX);
    server.tag("ratio", 0.25);
    server.tag("texts", ["a", "b\"c"]);
    server.tag("flags", [true, false]);
    server.tag("counts", [1, -2]);
    server.tag("ratios", [0.5, -1.5]);
    server.event("cache miss");
    server.event_with(
        "retry",
        &[
            ("attempt", 2.into()),
            ("last", true.into()),
            ("why", "busy".into()),
        ],
    );
    server.set_status(Status::Ok);

    let child = |name, kind, parent: SpanContext| tracer.span(name).kind(kind).parent(parent);
    let client = child("charge", Kind::Client, server.context())
        .tag("peer.service", "payments")
        .start();
    let producer = child("publish", Kind::Producer, server.context()).start();
    let consumer = child("consume", Kind::Consumer, producer.context())
        .link(&linked)
        .start();
    let internal = child("compute", Kind::Internal, consumer.context()).start();
    let root = tracer.span("root").root().start();

    let report = json!({
        "trace": caller.trace_id().to_string(),
        "root_trace": root.context().trace_id().to_string(),
        "start_micros": u64::try_from(began.duration_since(SystemTime::UNIX_EPOCH)?.as_micros())?,
        "spans": {
            "Serve Order": server.context().span_id().to_string(),
            "charge": client.context().span_id().to_string(),
            "publish": producer.context().span_id().to_string(),
            "consume": consumer.context().span_id().to_string(),
            "compute": internal.context().span_id().to_string(),
        },
    });
    client.end_with_error(&std::io::Error::other("card \"declined\""));
    drop((internal, consumer, producer, root));
    server.end_at(began + Duration::from_millis(1500));

    println!("{report}");
    deliver(tracer)
}

pub(crate) fn send_many(tracer: &Tracer, spans: u32) -> Outcome {
    let root = tracer.span("bulk").tag("index", 0).start();
    let padding = "x".repeat(400);
    for index in 1..spans {
        tracer
            .span("item")
            .parent(&root)
            .tag("index", index)
            .tag("padding", &padding)
            .start()
            .end();
    }
    println!(
        "{}",
        json!({ "trace": root.context().trace_id().to_string() })
    );
    root.end();
    deliver(tracer)
}

fn fresh_id_with_leading_zeros() -> Result<TraceId, std::time::SystemTimeError> {
    Ok(TraceId::from_u128(
        0xf << 64 | 1 << 63 | SystemTime::UNIX_EPOCH.elapsed()?.as_nanos(),
    ))
}

fn deliver(tracer: &Tracer) -> Outcome {
    let flushed = tracer.shutdown_within(Duration::from_secs(60));
    let stats = tracer.stats();
    if stats.exported() != stats.ended() {
        return Err(format!(
            "spans were lost: {}",
            stats.last_error().unwrap_or("no cause")
        )
        .into());
    }
    Ok(flushed?)
}

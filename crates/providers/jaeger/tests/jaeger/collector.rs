//! Jaeger's own collector API.

use std::sync::Mutex;
use std::time::{Duration, UNIX_EPOCH};

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use provider_tests::collector::{Collector, Wire};
use tracing_api::{Kind, SpanContext, SpanId, TraceId, Tracer, Value};
use tracing_provider_jaeger::{Config, ExporterType, builder};

const TEXT: &str = "(?s).{0,12}";

fn collect(wire: Wire, work: impl FnOnce(&Tracer)) -> Collector {
    let collector = Collector::start(wire);
    let tracer = builder()
        .config(&Config::default())
        .exporter_type(ExporterType::JaegerGrpc)
        .endpoint(&format!("http://{}", collector.address()))
        .service("s")
        .tag("n", 7)
        .global(false)
        .build()
        .unwrap();
    work(&tracer);
    tracer.shutdown_within(Duration::from_secs(60)).unwrap();
    collector
}

/// A length-delimited protobuf field.
fn field(number: u8, parts: &[&[u8]]) -> Vec<u8> {
    let (content, mut bytes) = (parts.concat(), vec![number << 3 | 2]);
    prost::encode_length_delimiter(content.len(), &mut bytes).unwrap();
    [bytes, content].concat()
}

#[test]
fn a_request_has_the_field_numbers_of_jaegers_schema() {
    static BODY: Mutex<Vec<u8>> = Mutex::new(Vec::new());
    let wire = Wire::grpc("/jaeger.api_v2.CollectorService/PostSpans", |body| {
        *BODY.lock().unwrap() = body.to_vec();
        Ok(Vec::new())
    });
    let mut id = 0;
    collect(wire, |tracer| {
        // In the future, so that the event is at the start.
        let start = UNIX_EPOCH + Duration::new(1 << 33, 5);
        let span = tracer
            .span("op")
            .parent(tracer.extract(&[("uber-trace-id", "aa:bb:0:3")]))
            .kind(Kind::Server)
            .start_time(start)
            .tag("f", 0.5)
            .tag("b", true);
        let span = span.link(SpanContext::new(TraceId::from_u128(1), SpanId::from_u64(2)));
        let span = span.start();
        span.event("e");
        id = span.context().span_id().to_u64();
        span.end_at(start + Duration::new(2, 3));
    });

    let ids = |trace: u128, span: u64| {
        [
            field(1, &[&trace.to_be_bytes()]),
            field(2, &[&span.to_be_bytes()]),
        ]
        .concat()
    };
    let key = |key: &str| field(1, &[key.as_bytes()]);
    let start = [0x08, 0x80, 0x80, 0x80, 0x80, 0x20, 0x10, 5];
    let span = [
        ids(0xaa, id),
        field(3, &[b"op"]),
        field(4, &[&ids(0xaa, 0xbb)]),
        field(4, &[&ids(1, 2), &[0x18, 1]]),
        vec![0x28, 3],
        field(6, &[&start]),
        field(7, &[&[0x08, 2, 0x10, 3]]),
        field(8, &[&key("f"), &[0x10, 3, 0x31], &0.5_f64.to_le_bytes()]),
        field(8, &[&key("b"), &[0x10, 1, 0x20, 1]]),
        field(8, &[&key("span.kind"), &field(3, &[b"server"])]),
        field(
            9,
            &[
                &field(1, &[&start]),
                &field(2, &[&key("event"), &field(3, &[b"e"])]),
            ],
        ),
    ];
    let process = [key("s"), field(2, &[&key("n"), &[0x10, 2, 0x28, 7]])];
    let batch = field(
        1,
        &[
            &field(1, &[&span.concat()]),
            &field(2, &[&process.concat()]),
        ],
    );
    assert_eq!(*BODY.lock().unwrap(), batch);
}

#[test]
fn a_tag_does_not_repeat_a_key_that_stands_for_a_field() {
    let collector = collect(Wire::JAEGER_GRPC, |tracer| {
        let span = tracer
            .span("op")
            .kind(Kind::Client)
            .tag("span.kind", "other")
            .tag("error", false)
            .start();
        span.event_with("name", &[("event", "tag".into())]);
        span.set_error("declined");
    });
    let span = &collector.spans()[0];
    assert_eq!(
        (span.kind, &*span.status_message, &*span.events[0].name),
        (Kind::Client, "declined", "tag")
    );
}

fn scalar() -> impl Strategy<Value = Value<'static>> {
    prop_oneof![
        TEXT.prop_map(Value::from),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        (-1e300..1e300_f64).prop_map(Value::from),
    ]
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    #[test]
    fn an_independent_decoder_reads_what_was_recorded(
        spans in vec((TEXT, 1..1_u64 << 62, 0..1_u64 << 40, btree_map("tag.{0,8}", scalar(), 0..6), vec(TEXT, 0..4)), 1..12),
    ) {
        let collector = collect(Wire::JAEGER_GRPC, |tracer| {
            for (name, start, duration, tags, list) in &spans {
                let start = UNIX_EPOCH + Duration::from_nanos(*start);
                let span = tracer.span(name).start_time(start).start();
                tags.iter().for_each(|(key, value)| span.tag(key, value.clone()));
                span.event_with(name, &[("list", list.clone().into())]);
                span.end_at(start + Duration::from_nanos(*duration));
            }
        });
        let received = collector.spans();
        prop_assert_eq!(received.len(), spans.len());
        for (span, (name, start, duration, tags, list)) in received.iter().zip(&spans) {
            prop_assert_eq!((&span.name, &span.events[0].name, &span.tags), (name, name, tags));
            prop_assert_eq!((span.start, span.duration), (Duration::from_nanos(*start), Duration::from_nanos(*duration)));
            let array: Vec<String> = serde_json::from_str(&span.events[0].tags["list"].to_string()).unwrap();
            prop_assert_eq!(&array, list);
        }
    }
}

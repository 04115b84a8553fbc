use std::collections::{BTreeMap, HashMap};

use helioscope_testkit::TestTracer;
use tracing_api::{HeaderSink, HeaderSource, Tracer};

const STALE: (&str, &str) = (
    "TraceParent",
    "00-11111111111111111111111111111111-2222222222222222-01",
);

fn replaces_a_header_in_any_letter_case(mut headers: impl HeaderSource + HeaderSink) {
    let tracer = TestTracer::new();
    assert_eq!(
        tracer.extract(&headers).span_id().to_string(),
        "2222222222222222"
    );
    let span = tracer.span("call").start();
    tracer.inject(&span, &mut headers);
    // Two `traceparent` headers would be read as none.
    let context = tracer.extract(&headers);
    assert_eq!(
        (context.span_id(), context.is_remote()),
        (span.context().span_id(), true)
    );
    headers.set("other", "kept");
    headers.remove_prefixed("trace");
    let mut names = Vec::new();
    headers.for_each(&mut |name, _| names.push(name.to_owned()));
    assert_eq!(names, ["other"]);
}

#[test]
fn maps_and_vectors_carry_headers() {
    let stale = [(STALE.0.to_owned(), STALE.1.to_owned())];
    replaces_a_header_in_any_letter_case(HashMap::from(stale.clone()));
    replaces_a_header_in_any_letter_case(BTreeMap::from(stale.clone()));
    replaces_a_header_in_any_letter_case(Vec::from(stale));
}

#[cfg(feature = "http")]
#[test]
fn a_header_map_carries_headers() {
    let stale = (STALE.0.parse().unwrap(), STALE.1.parse().unwrap());
    replaces_a_header_in_any_letter_case(http::HeaderMap::from_iter([stale]));
}

#[cfg(feature = "http")]
#[test]
fn a_header_map_of_any_size_gives_each_value_of_a_name_in_order() {
    let mut headers = http::HeaderMap::new();
    headers.append("baggage", "a=1".parse().unwrap());
    headers.append("baggage", "b=2".parse().unwrap());
    for others in 0..30 {
        let mut values = Vec::new();
        headers.for_each_value("Baggage", &mut |value| values.push(value.to_owned()));
        assert_eq!(values, ["a=1", "b=2"], "beside {others} other headers");
        headers.set(&format!("baggage-{others}"), "other");
    }
}

#[test]
fn the_noop_tracer_reads_and_writes_nothing() {
    let (noop, mut headers) = (Tracer::noop(), Vec::new());
    assert!(!noop.extract(&[STALE]).is_valid());
    noop.inject(
        TestTracer::new().span("real").start().context(),
        &mut headers,
    );
    assert_eq!(headers, []);
}

#[test]
fn an_untraced_span_silences_its_descendants_and_passes_context_on() {
    let tracer = TestTracer::new();
    let untraced = tracer
        .span("probe")
        .parent(tracer.extract(&[STALE]))
        .start_untraced();
    let scope = untraced.activate();
    let mut headers = Vec::new();
    tracer.inject(&tracer.span("child").tag("k", 1).start(), &mut headers);
    assert_eq!(tracing_api::current_sampled(), None);
    tracer.span("a new trace").root().start().end();
    scope.close();
    tracer
        .span("explicit child")
        .parent(&untraced)
        .start()
        .end();
    untraced.end();

    assert_eq!(headers, [("traceparent".to_owned(), STALE.1.to_owned())]);
    tracer.assert_tree("a new trace");
}

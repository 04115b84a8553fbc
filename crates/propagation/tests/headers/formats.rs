use helioscope_propagation::{FormatRegistration, Propagation, Propagator, Propagators};
use tracing_api::{HeaderSink, HeaderSource, Sampling, SpanContext};

use crate::{TRACE, read, write};

const ALL: [Propagation; 3] = [Propagation::B3, Propagation::W3C, Propagation::JAEGER];

struct Outsider;

impl Propagator for Outsider {
    fn inject(&self, context: &SpanContext, headers: &mut dyn HeaderSink) {
        headers.set("x-outsider", &context.trace_id().to_string());
    }

    fn extract(&self, _: &dyn HeaderSource) -> SpanContext {
        SpanContext::default()
    }
}

inventory::submit! { FormatRegistration::new("OUT_SIDER", &Outsider) }

#[test]
fn the_heaviest_format_with_ids_is_believed() {
    let span_id = |lines| read(&ALL, lines).span_id().to_u64();
    let (b3, jaeger) = ("b3: {t}-0000000000000001", "uber-trace-id: {t}:2:0:1");
    let all = format!("{b3}\n{jaeger}\ntraceparent: 00-{{t}}-0000000000000003-00");
    let broken = format!("{b3}\n{jaeger}\ntraceparent: broken");
    let debug_id = format!("{b3}\njaeger-debug-id: x");
    assert_eq!(
        [span_id(&all), span_id(&broken), span_id(&debug_id)],
        [3, 2, 1]
    );
    assert_eq!(read(&ALL, "b3: 0").sampling(), Sampling::NotSampled);
}

#[test]
fn baggage_from_all_formats_is_merged_once() {
    let context = read(
        &ALL,
        "baggage: userId=1\nuberctx-userid: 1\nuberctx-other: 2",
    );
    assert_eq!(
        write(&[Propagation::W3C], &context),
        "baggage: userId=1,other=2"
    );
}

#[test]
fn a_format_from_another_crate_is_found_by_name() {
    let context = read(&ALL, "b3: {t}-{s}");
    assert_eq!(
        write(&[Propagation::named(" out-sider")], &context),
        format!("x-outsider: {TRACE}")
    );
    assert_eq!(write(&[Propagation::named("none")], &context), "");
}

#[test]
fn an_unknown_name_lists_the_known_ones() {
    assert_eq!(
        Propagators::new(&[Propagation::named("xray")])
            .unwrap_err()
            .to_string(),
        "unknown header format `XRAY`; accepted: B3, B3_SINGLE, BAGGAGE, JAEGER, NONE, OUT_SIDER, TRACE_CONTEXT, W3C"
    );
}

#[test]
fn baggage_that_was_removed_does_not_survive_in_a_forwarded_request() {
    let stale = [
        ("Baggage", "a=1"),
        ("UberCtx-a", "1"),
        ("jaeger-baggage", "a=1"),
    ];
    let mut headers = stale
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .to_vec();
    let propagators = Propagators::new(&ALL).unwrap();
    propagators.inject(&SpanContext::default(), &mut headers);
    assert_eq!(headers.len(), 3, "outside a trace, headers are left alone");
    propagators.inject(&read(&ALL, "b3: {t}-{s}"), &mut headers);
    assert!(propagators.extract(&headers).baggage().is_empty());
}

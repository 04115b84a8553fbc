//! The suite can fail: one provider passes it, and with any one bug is caught by the right case.

mod encode;
mod provider;

use std::time::Duration;

use helioscope_diagnostics::contain;
use opentelemetry_proto::tonic::common::v1::any_value::Value as Any;
use opentelemetry_proto::tonic::trace::v1::Span;
use provider::{Bug::*, harness};
use provider_tests::tracing::{Gap, Harness};
use tracing_api::provider::NewSpan;
use tracing_api::{Baggage, Sampling, SpanContext, SpanId, TraceId, Value};

provider_tests::tracing_conformance!(without_a_bug, harness(Sound));

/// What a case says when it gives up. These tests are short of patience, so either is right.
const TIMEOUT: &str = "waited|hung";

fn assert_caught(harness: Harness, case: &str, complaints: &str) {
    let harness = match complaints {
        TIMEOUT => harness.patience(Duration::from_millis(300)),
        _ => harness,
    };
    let failure = contain(|| harness.run(case)).expect_err("the case passed");
    assert!(
        complaints.split('|').any(|text| failure.contains(text)),
        "the case failed for another reason than {complaints:?}: {failure}"
    );
}

/// `bug's name: bug => the case that must fail, what it must say`.
macro_rules! caught {
    ($($name:ident: $bug:expr => $case:ident, $complaint:expr;)*) => {$(
        #[test]
        fn $name() {
            assert_caught(harness($bug), stringify!($case), $complaint);
        }
    )*};
}

fn change_tags(span: &mut Span, change: fn(&Any) -> Option<Value<'static>>) {
    for value in span.attributes.iter_mut().flat_map(|tag| &mut tag.value) {
        if let Some(changed) = value.value.as_ref().and_then(change) {
            *value = encode::value(changed);
        }
    }
}

fn change_context(span: &mut NewSpan<'_>, change: impl FnOnce(SpanContext) -> SpanContext) {
    let parent = span.parent();
    span.set_context(change(span.context().clone()), parent.as_ref());
}

fn with_ids(trace_id: u128, span_id: u64) -> SpanContext {
    SpanContext::new(TraceId::from_u128(trace_id), SpanId::from_u64(span_id))
        .with_sampling(Sampling::Sampled)
}

caught! {
    reverses_the_bytes_of_ids: Encoding(|span| span.span_id.reverse())
        => a_span_arrives_with_its_name_and_ids, "the span id";
    halves_trace_ids: Encoding(|span| span.trace_id[..8].fill(0))
        => a_span_arrives_with_its_name_and_ids, "the trace id";
    lower_cases_names_without_saying_so: Encoding(|span| span.name.make_ascii_lowercase())
        => a_span_arrives_with_its_name_and_ids, "no span \"Load Cart\"";
    gives_roots_a_parent_of_zeros: Encoding(|span| span.parent_span_id.resize(8, 0))
        => a_span_arrives_with_its_name_and_ids, "is no span id";
    forgets_parents: Encoding(|span| span.parent_span_id.clear())
        => the_current_span_is_the_parent, "should be a child of";
    forgets_parents_of_futures: Encoding(|span| span.parent_span_id.clear())
        => a_future_carries_its_span_across_polls_and_threads, "should be a child of";
    knows_only_three_kinds: Encoding(|span| span.kind = span.kind.min(3))
        => every_kind_arrives, "kinds";
    counts_in_milliseconds: Encoding(|span| span.start_time_unix_nano /= 1_000_000)
        => times_follow_the_wall_clock, "the start";
    ends_spans_at_their_start: Encoding(|span| span.end_time_unix_nano = span.start_time_unix_nano)
        => explicit_times_arrive, "the duration";
    forgets_the_status: Encoding(|span| span.status = None)
        => a_span_dropped_in_a_panic_arrives_as_failed, "statuses";
    forgets_the_status_message: Encoding(|span| span.status.iter_mut().for_each(|s| s.message.clear()))
        => the_last_status_arrives, "statuses";
    reverses_events: Encoding(|span| span.events.reverse())
        => events_arrive_in_order_with_their_tags, "events";
    forgets_the_tags_of_events: Encoding(|span| span.events.iter_mut().for_each(|e| e.attributes.clear()))
        => an_error_arrives_with_its_exception_event, "exception.message";
    forgets_links: Encoding(|span| span.links.clear())
        => links_arrive_with_their_tags, "links";
    forgets_dropped_counts: Encoding(|span| span.dropped_events_count = 0)
        => the_default_limits_hold_and_drops_are_counted, "dropped counts";
    forgets_the_trace_state: Encoding(|span| span.trace_state.clear())
        => trace_state_and_the_random_flag_pass_through, "the trace state";
    calls_every_parent_local: Encoding(|span| span.flags &= !0x200)
        => a_remote_parent_is_told_from_a_local_one, "the remote flag";
    repeats_tags: Encoding(|span| span.attributes.extend_from_within(..))
        => the_last_value_of_a_tag_wins, "is repeated";
    loses_what_is_tagged_last: Encoding(|span| drop(span.attributes.pop()))
        => what_a_listener_adds_at_any_stage_arrives, "the tag \"ended\"";
    strips_control_characters: Encoding(|span| span.name.retain(|c| !c.is_control()))
        => any_text_stays_text, "no span";
    writes_integers_as_text: Encoding(|span| change_tags(span, |value| match value {
        Any::IntValue(number) => Some(number.to_string().into()),
        _ => None,
    })) => tags_keep_their_types, "the tag \"int\"";
    rounds_integers_through_floats: Encoding(|span| change_tags(span, |value| match value {
        Any::IntValue(number) => Some((*number as f64 as i128).into()),
        _ => None,
    })) => zero_and_extreme_values_arrive, "the tag \"greatest\"";
    flattens_arrays: Encoding(|span| change_tags(span, |value| {
        matches!(value, Any::ArrayValue(_)).then(|| "[…]".into())
    })) => array_tags_arrive, "the tag \"texts\"";

    gives_all_spans_the_same_ids: Start(|span| change_context(span, |_| with_ids(1, 1)))
        => every_span_has_ids_of_its_own, "distinct ids";
    shares_the_callers_span_id: Start(|span| {
        let parent = span.parent().unwrap();
        span.set_context(parent.clone().with_sampling(Sampling::Sampled), Some(&parent));
    }) => b3_headers_are_read_and_written, "an id of its own";
    drops_inherited_baggage: Start(|span| change_context(span, |c| c.with_baggage(Baggage::new())))
        => a_child_inherits_baggage_and_gives_none_back, "inherited baggage";
    overrules_an_unsampled_parent: Start(|span| span.set_sampled(true))
        => an_unsampled_parent_beats_the_sampler, "the header is";
    overrules_a_sampled_parent: Start(|span| span.set_sampled(false))
        => a_sampled_parent_beats_the_sampler, "the collector has the spans []";
    samples_span_by_span: Start(|span| span.set_sampled(span.context().span_id().to_u64() % 4 == 0))
        => a_ratio_samples_that_share_of_whole_traces, "a trace is split";
    exports_unsampled_spans: ExportsUnsampledSpans
        => an_unsampled_span_has_ids_and_is_not_exported, "the collector has the spans";
    has_no_native_object: HasNoNativeObject
        => a_view_reads_what_arrives, "no native object";

    writes_no_headers: Inject(|_| SpanContext::default())
        => the_default_format_joins_two_services, "should hold the trace id";
    writes_no_baggage: Inject(|context| context.with_baggage(Baggage::new()))
        => baggage_crosses_services, "the header baggage";
    clears_the_random_flag: Inject(|context| context.with_random_trace_id(false))
        => trace_state_and_the_random_flag_pass_through, "the headers";
    calls_every_trace_sampled: Inject(|context| context.with_sampling(Sampling::Sampled))
        => an_unsampled_span_has_ids_and_is_not_exported, "the header is";
    reads_no_headers: Extract(|_| SpanContext::default())
        => w3c_headers_are_read_and_written, "the headers after";
    invents_a_parent: Extract(|context| if context.is_valid() { context } else { with_ids(1, 1) })
        => a_malformed_header_starts_a_new_trace, "should be a root";
    takes_no_decision_for_a_refusal: Extract(|context| match context.sampling() {
        Sampling::Deferred => context.with_sampling(Sampling::NotSampled),
        _ => context,
    }) => b3_may_decide_without_ids_or_leave_it_to_the_sampler, "the collector has the spans";

    ignores_the_service: Fixed("service", "other") => the_service_and_its_tags_arrive, "the service";
    ignores_enabled: Fixed("enabled", "true")
        => with_export_off_context_still_passes_downstream, "the tracer is enabled";
    ignores_propagation: Fixed("propagation", "W3C")
        => jaeger_headers_are_read_and_written, "the headers after";
    ignores_the_ratio: Fixed("sampler-param", "0.5")
        => a_ratio_samples_that_share_of_whole_traces, "of 1000 traces are sampled";
    ignores_count_limits: Fixed("span-limits.max-events", "128")
        => configured_limits_hold_and_drops_are_counted, "kept";
    ignores_the_length_limit: Fixed("span-limits.max-attribute-value-length", "100")
        => long_values_are_cut_between_characters, "the tag \"text\"";
    ignores_the_queue_size: Fixed("max-queue-size", "1000")
        => ending_a_span_never_waits_and_the_queue_is_bounded, "ExportStats";
    ignores_the_batch_size: Fixed("max-export-batch-size", "512")
        => a_full_batch_goes_out_and_none_is_larger, TIMEOUT;
    ignores_the_schedule: Fixed("schedule-delay", "PT1H")
        => spans_of_idle_and_exited_threads_go_out_on_schedule, TIMEOUT;
    always_batches: Fixed("span-processor-type", "BATCH")
        => the_simple_processor_sends_each_span_at_once, TIMEOUT;

    sends_twice: SendsTwice => a_span_ends_once_and_on_drop_at_the_latest, "the collector has the spans";
    sends_on_the_callers_thread: SendsOnTheCallersThread
        => ending_a_span_never_waits_and_the_queue_is_bounded, TIMEOUT;
    does_not_flush: FlushDoesNothing => a_flush_delivers_every_ended_span, "the collector has the spans []";
    hides_a_failed_flush: FlushHidesFailure
        => flush_and_shutdown_keep_their_deadlines, "the flush reported success";
    ignores_deadlines: IgnoresDeadlines => flush_and_shutdown_keep_their_deadlines, TIMEOUT;
    discards_at_shutdown: ShutdownDiscards => the_guard_flushes_when_dropped, "the collector has the spans []";
    fails_a_second_shutdown: SecondShutdownFails
        => a_shutdown_delivers_and_is_safe_twice, "the second shutdown";
    loses_late_spans_in_silence: LosesLateSpansInSilence
        => a_span_ended_after_shutdown_is_counted_as_dropped, "ended, exported, dropped, queued";
    keeps_no_counts: KeepsNoCounts => the_counts_balance, "ExportStats";
}

#[test]
fn a_declared_gap_must_show_its_degraded_form() {
    let remote = "a_remote_parent_is_told_from_a_local_one";
    let state = "trace_state_and_the_random_flag_pass_through";
    let limits = "configured_limits_hold_and_drops_are_counted";
    let b3 = "b3_may_decide_without_ids_or_leave_it_to_the_sampler";
    for (gap, case, complaint) in [
        (Gap::TextTags, "tags_keep_their_types", "should be the text"),
        (Gap::TextArrays, "array_tags_arrive", "should be the text"),
        (
            Gap::LowerCaseNames,
            "the_service_and_its_tags_arrive",
            "the service",
        ),
        (
            Gap::Microseconds,
            "explicit_times_arrive",
            "whole microseconds",
        ),
        (Gap::NoLinks, "links_arrive_with_their_tags", "links"),
        (Gap::NoLinkTags, "links_arrive_with_their_tags", "batch"),
        (
            Gap::ServiceTagsOnSpans,
            "the_service_and_its_tags_arrive",
            "region",
        ),
        (Gap::NoTraceState, state, "the trace state"),
        (Gap::NoRemoteFlag, remote, "the remote flag"),
        (
            Gap::DroppedCountsAsTags,
            limits,
            "otel.dropped_attributes_count",
        ),
        (
            Gap::CountsAtHandOver,
            "flush_and_shutdown_keep_their_deadlines",
            "counted as lost",
        ),
        (Gap::NoPartialParents, b3, "no span \"deferred\""),
    ] {
        assert_caught(harness(Sound).gaps(&[gap]), case, complaint);
    }
}

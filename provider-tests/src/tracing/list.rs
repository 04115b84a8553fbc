//! The one list of cases, from which both the tests and the table to run them by name are made.

use super::{Harness, cases};

/// Declares a module with one test for each case of the [tracing suite](crate::tracing).
///
/// It takes the module's name and an expression that makes a [`Harness`].
#[macro_export]
macro_rules! tracing_conformance {
    ($module:ident, $harness:expr $(,)?) => {
        $crate::__with_tracing_cases! { [$crate::tracing_conformance] @tests $module, $harness; }
    };
    (@tests $module:ident, $harness:expr; $($group:ident { $($case:ident)* })*) => {
        mod $module {
            #[allow(unused_imports)]
            use super::*;

            $($(
                #[test]
                fn $case() {
                    $crate::tracing::Harness::run(&$harness, stringify!($case));
                }
            )*)*
        }
    };
}

/// Calls a macro with its arguments, and then the cases by module.
#[doc(hidden)]
#[macro_export]
macro_rules! __with_tracing_cases {
    ([$($callback:tt)*] $($arguments:tt)*) => {
        $($callback)*! {
            $($arguments)*
            spans {
                a_span_arrives_with_its_name_and_ids
                every_span_has_ids_of_its_own
                the_service_and_its_tags_arrive
                every_kind_arrives
                times_follow_the_wall_clock
                explicit_times_arrive
                the_last_status_arrives
                an_error_arrives_with_its_exception_event
                a_renamed_span_arrives_under_its_last_name
                events_arrive_in_order_with_their_tags
                links_arrive_with_their_tags
                a_span_ends_once_and_on_drop_at_the_latest
                a_span_dropped_in_a_panic_arrives_as_failed
                the_native_object_is_reached_by_downcast
                a_tracer_that_is_not_global_gets_only_its_own_spans
            }
            tags {
                tags_keep_their_types
                zero_and_extreme_values_arrive
                array_tags_arrive
                a_float_that_is_not_finite_costs_nothing_else
                the_last_value_of_a_tag_wins
                lazy_tags_are_computed_only_when_recorded
                any_text_stays_text
                the_default_limits_hold_and_drops_are_counted
                configured_limits_hold_and_drops_are_counted
                a_full_span_can_still_change_its_tags
                long_values_are_cut_between_characters
            }
            parents {
                the_current_span_is_the_parent
                an_explicit_parent_beats_the_current_span
                a_forced_root_starts_a_new_trace
                scopes_closed_out_of_order_leave_no_stale_span
                closing_a_scope_does_not_end_its_span
                a_child_inherits_baggage_and_gives_none_back
                nothing_beneath_an_untraced_span_arrives
            }
            futures {
                a_future_carries_its_span_across_polls_and_threads
                interleaved_futures_keep_their_own_spans
                a_cancelled_future_ends_its_span_and_says_so
                a_panicking_future_ends_its_span_as_failed
                a_stream_carries_its_span_until_it_runs_out
                helpers_carry_the_span_into_tasks_and_threads
            }
            listeners {
                a_listener_hears_each_stage_once
                a_listener_hears_of_unsampled_spans
                every_unsuccessful_end_is_heard_with_its_error
                listeners_run_in_order_and_on_their_own_tracer
                what_a_listener_adds_at_any_stage_arrives
                a_view_reads_what_arrives
            }
            listener_faults {
                a_panicking_listener_is_logged_and_harms_nothing
                a_listener_may_panic_while_the_caller_unwinds
                a_listener_may_start_spans_in_every_callback
            }
            propagation {
                w3c_headers_are_read_and_written
                b3_headers_are_read_and_written
                the_single_b3_header_is_read_and_written
                jaeger_headers_are_read_and_written
                a_short_trace_id_is_continued
                listed_formats_are_all_written_and_no_other_is_read
                the_default_format_joins_two_services
                any_carrier_will_do
                a_malformed_header_starts_a_new_trace
                trace_state_and_the_random_flag_pass_through
                a_remote_parent_is_told_from_a_local_one
                baggage_crosses_services
                an_empty_context_writes_no_header
                with_export_off_context_still_passes_downstream
            }
            sampling {
                an_unsampled_span_has_ids_and_is_not_exported
                a_sampled_parent_beats_the_sampler
                an_unsampled_parent_beats_the_sampler
                b3_may_decide_without_ids_or_leave_it_to_the_sampler
                a_ratio_samples_that_share_of_whole_traces
            }
            delivery {
                a_flush_delivers_every_ended_span
                spans_of_many_threads_arrive_once_each
                the_counts_balance
                spans_of_idle_and_exited_threads_go_out_on_schedule
                a_span_ended_by_a_thread_local_destructor_arrives
                the_simple_processor_sends_each_span_at_once
                a_full_batch_goes_out_and_none_is_larger
                ending_a_span_never_waits_and_the_queue_is_bounded
                flush_and_shutdown_keep_their_deadlines
                a_shutdown_delivers_and_is_safe_twice
                a_span_ended_after_shutdown_is_counted_as_dropped
                the_guard_flushes_when_dropped
                a_tracer_lives_its_whole_life_in_async_code
                export_outlives_the_runtime_that_built_the_tracer
            }
        }
    };
}

type Case = fn(&Harness);

macro_rules! table {
    ($($group:ident { $($case:ident)* })*) => {
        pub(super) const CASES: &[(&str, Case)] = &[
            $($((stringify!($case), cases::$group::$case),)*)*
        ];
    };
}

__with_tracing_cases! { [table] }

//! A provider whose spans are those of an application's own OpenTelemetry tracer.

use std::any::Any;
use std::time::Duration;

use helioscope_diagnostics::contain;
use helioscope_engine::{Error, Plan, Settings, Setup};
use helioscope_propagation::Propagators;
use opentelemetry::trace::{SpanBuilder, TraceContextExt, Tracer};
use opentelemetry::{Context, ContextGuard, KeyValue};
use opentelemetry_sdk::trace::SdkTracerProvider;
use tracing_api::provider::{Native, NewSpan, Provider, SpanData};
use tracing_api::{
    DropReason, ExportStats, FlushError, HeaderSink, HeaderSource, Limits, Sampling, Span,
    SpanContext,
};

use super::delivery::Delivery;
use super::{baggage, convert};

pub(super) fn plan<T>(
    mut setup: Setup,
    tracer: T,
    sdk: Option<SdkTracerProvider>,
) -> Result<Plan, Error>
where
    T: Tracer<Span: Send + Sync + 'static> + Send + Sync + 'static,
{
    let wrapper = Wrapper {
        tracer,
        propagators: setup.propagators()?,
        settings: setup.settings().clone(),
        // A disabled tracer has no spans in the SDK, and so no business shutting it down.
        delivery: Delivery::new(sdk.filter(|_| setup.settings().enabled)),
    };
    Ok(setup.provide(wrapper))
}

struct Wrapper<T> {
    tracer: T,
    propagators: Propagators,
    settings: Settings,
    delivery: Delivery,
}

/// What OpenTelemetry's span was started with. It is kept in the span's context.
struct Started {
    name: String,
    tags: Vec<KeyValue>,
    /// False if the tracer made no span, being a no-op or shut down.
    accepted: bool,
}

/// What a new span descends from, in the terms of both APIs. Either may lack ids.
struct Parent {
    ours: SpanContext,
    theirs: Context,
}

impl Parent {
    fn of(span: &NewSpan<'_>) -> Self {
        let inherited = span.context();
        let ours = span.parent().unwrap_or_else(|| {
            SpanContext::default()
                .with_sampling(inherited.sampling())
                .with_baggage(inherited.baggage().clone())
        });
        // OpenTelemetry's context is gone, and panics, late in a thread's exit.
        let current = contain(Context::current).unwrap_or_default();
        // Activating a wrapped span sets OpenTelemetry's context too, so that is the innermost one,
        // unless our current span is not a wrapped one.
        let follows_otel = !span.has_explicit_parent()
            && (!ours.is_valid() || Span::current().native::<Context>().is_some());
        if follows_otel {
            return Self::from_current(current, ours);
        }
        let mut theirs = Context::new();
        if current.is_telemetry_suppressed() {
            theirs = theirs.with_telemetry_suppressed();
        }
        if ours.is_valid() {
            // OpenTelemetry cannot say "undecided", and would take it for a refusal.
            let sampled = ours.sampling() != Sampling::NotSampled;
            let decided = ours.clone().with_sampling(if sampled {
                Sampling::Sampled
            } else {
                Sampling::NotSampled
            });
            theirs = theirs.with_remote_span_context(convert::to_otel(&decided));
        }
        Self { ours, theirs }
    }

    fn from_current(theirs: Context, ours: SpanContext) -> Self {
        let baggage = baggage::merge(&theirs, &ours);
        let found = convert::from_otel(theirs.span().span_context());
        let ours = if found.span_id() == ours.span_id() {
            ours
        } else if !found.is_valid() {
            SpanContext::default()
        } else if found.trace_id() == ours.trace_id() {
            inherit(found, &ours)
        } else {
            found
        };
        Self {
            ours: ours.with_baggage(baggage),
            theirs,
        }
    }
}

/// Restores what OpenTelemetry's context cannot hold, or its SDK clears, from an ancestor.
fn inherit(context: SpanContext, ancestor: &SpanContext) -> SpanContext {
    let random = context.has_random_trace_id() || ancestor.has_random_trace_id();
    let mut context = context.with_random_trace_id(random);
    if context.is_sampled() && ancestor.sampling() == Sampling::Debug {
        context = context.with_sampling(Sampling::Debug);
    }
    if context.trace_state().is_empty()
        && convert::to_otel(ancestor).trace_state().header().is_empty()
    {
        context = context.with_trace_state(ancestor.trace_state());
    }
    context
}

impl<T: Tracer<Span: Send + Sync + 'static>> Wrapper<T> {
    /// Starts OpenTelemetry's span; none if the tracer records nothing.
    fn start_theirs(
        &self,
        data: &SpanData<'_>,
        tags: Vec<KeyValue>,
        parent: &Parent,
    ) -> Option<Context> {
        let builder = SpanBuilder::from_name(data.name().to_owned())
            .with_kind(convert::kind(data.kind()))
            .with_start_time(data.start_time())
            .with_attributes(tags)
            .with_links(data.links().map(convert::link).collect());
        // With baggage, for samplers and span processors that read it.
        let context = baggage::lend(&parent.theirs, &parent.ours);
        let context = context.with_span(self.tracer.build_with_context(builder, &context));
        let id = context.span().span_context().span_id();
        let is_new = id != opentelemetry::SpanId::INVALID
            && id != parent.theirs.span().span_context().span_id();
        is_new.then_some(context)
    }
}

impl<T> Provider for Wrapper<T>
where
    T: Tracer<Span: Send + Sync + 'static> + Send + Sync + 'static,
{
    fn name(&self) -> &str {
        crate::NAME
    }

    fn is_enabled(&self) -> bool {
        self.settings.enabled
    }

    fn limits(&self) -> Limits {
        self.settings.limits()
    }

    fn start(&self, span: &mut NewSpan<'_>) {
        let parent = Parent::of(span);
        // A caller can refuse sampling without sending ids, which OpenTelemetry has no way to hear.
        let refused = parent.theirs.is_telemetry_suppressed()
            || (!parent.ours.is_valid() && parent.ours.sampling() == Sampling::NotSampled);
        let fresh = span.context().clone();
        let data = span.data();
        let (name, tags): (_, Vec<_>) = (
            data.name().to_owned(),
            data.tags().map(convert::attribute).collect(),
        );
        let theirs = (!refused && !self.delivery.is_stopped())
            .then(|| self.start_theirs(&data, tags.clone(), &parent))
            .flatten();
        let context = match &theirs {
            Some(theirs) => convert::from_otel(theirs.span().span_context()),
            None => {
                let trace = if parent.ours.is_valid() {
                    &parent.ours
                } else {
                    &fresh
                };
                let sampled = !refused && parent.ours.sampling() != Sampling::NotSampled;
                SpanContext::new(trace.trace_id(), fresh.span_id())
                    .with_sampling(if sampled {
                        Sampling::Sampled
                    } else {
                        Sampling::NotSampled
                    })
                    .with_trace_state(parent.ours.trace_state())
            }
        };
        let context = inherit(context, &parent.ours).with_baggage(parent.ours.baggage().clone());
        let accepted = theirs.is_some();
        let native = theirs.unwrap_or_else(|| {
            baggage::lend(&parent.theirs, &context)
                .with_remote_span_context(convert::to_otel(&context))
        });
        span.set_context(
            context,
            Some(&parent.ours).filter(|parent| parent.is_valid()),
        );
        span.set_native(native.with_value(Started {
            name,
            tags,
            accepted,
        }));
    }

    fn activate(&self, native: &Native, context: &SpanContext) -> Option<Box<dyn Any>> {
        let guard = baggage::lend(native.downcast_ref()?, context).attach();
        Some(Box::new(Attached(Some(guard))))
    }

    fn end(&self, span: &SpanData<'_>, native: Option<&Native>) {
        const PANICKED: (DropReason, &str) = (
            DropReason::ExporterPanicked,
            "the wrapped OpenTelemetry tracer panicked",
        );
        const STOPPED: (DropReason, &str) = (
            DropReason::Shutdown,
            "the wrapped OpenTelemetry tracer is shut down, or is a no-op",
        );
        let context = native.and_then(|native| native.downcast_ref::<Context>());
        let outcome = match context.and_then(|context| Some((context, context.get::<Started>()?))) {
            None => Err(PANICKED),
            Some((_, started)) if !started.accepted => Err(STOPPED),
            Some((context, started)) => {
                // Without an SDK provider to shut down, the tracer takes the span all the same.
                let stopped = self.delivery.is_stopped() && self.delivery.sdk().is_some();
                let ended = contain(|| finish(context, started, span)).map_err(|_| PANICKED);
                if stopped { Err(STOPPED) } else { ended }
            }
        };
        match outcome {
            _ if span.sampling() == Sampling::NotSampled => {}
            Ok(()) => self.delivery.count_handed_over(),
            Err((reason, cause)) => self.delivery.count_lost(span.name(), reason, cause),
        }
    }

    fn inject(&self, context: &SpanContext, headers: &mut dyn HeaderSink) {
        self.propagators.inject(context, headers);
    }

    fn extract(&self, headers: &dyn HeaderSource) -> SpanContext {
        self.propagators.extract(headers)
    }

    fn flush(&self, timeout: Duration) -> Result<(), FlushError> {
        self.delivery.flush(timeout)
    }

    fn shutdown(&self, timeout: Duration) -> Result<(), FlushError> {
        self.delivery.shutdown(timeout)
    }

    fn stats(&self) -> ExportStats {
        self.delivery.stats()
    }

    fn native(&self) -> Option<&Native> {
        Some(match self.delivery.sdk() {
            Some(sdk) => sdk,
            None => &self.tracer,
        })
    }
}

/// Gives OpenTelemetry's span what ours has recorded since the start, and ends it.
fn finish(context: &Context, started: &Started, span: &SpanData<'_>) {
    let theirs = context.span();
    if theirs.is_recording() {
        if span.name() != started.name {
            theirs.update_name(span.name().to_owned());
        }
        // The API has no way to set a dropped count.
        let dropped = [
            ("otel.dropped_attributes_count", span.dropped_tags()),
            ("otel.dropped_events_count", span.dropped_events()),
            ("otel.dropped_links_count", span.dropped_links()),
        ];
        let dropped = dropped
            .into_iter()
            .filter(|(_, count)| *count > 0)
            .map(|(key, count)| (key, count.into()));
        let tags = span.tags().chain(dropped).map(convert::attribute);
        theirs.set_attributes(tags.filter(|tag| !started.tags.contains(tag)));
        for event in span.events() {
            let tags = event.tags().map(convert::attribute).collect();
            theirs.add_event_with_timestamp(event.name().to_owned(), event.time(), tags);
        }
        theirs.set_status(convert::status(span));
    }
    theirs.end_with_timestamp(span.end_time());
}

/// OpenTelemetry's guard panics if it is dropped late in a thread's exit, which would abort.
struct Attached(Option<ContextGuard>);

impl Drop for Attached {
    fn drop(&mut self) {
        let _ = contain(|| drop(self.0.take()));
    }
}

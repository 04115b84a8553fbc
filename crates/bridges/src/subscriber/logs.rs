//! Writes events as log lines that carry the current trace's ids.

use std::cell::Cell;
use std::io::{self, Write};

use helioscope_diagnostics::{Throttle, contain};
use tracing_api::{SpanId, TraceId};
use tracing_core::span::{Attributes, Id, Record};
use tracing_core::{Event, Subscriber};
use tracing_log::NormalizeEvent;
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use super::fields::{self, Fields};
use super::line::Line;
use super::{LogFormat, filter, spans};

pub(super) struct LogLayer<W> {
    filter: Targets,
    format: LogFormat,
    writer: W,
    failures: Throttle,
}

/// The fields of a span that passes the log filter, in its extensions.
struct Logged(Fields);

thread_local! {
    static WRITING: Cell<bool> = const { Cell::new(false) };
}

impl<W: for<'a> MakeWriter<'a>> LogLayer<W> {
    pub(super) fn new(filter: Targets, format: LogFormat, writer: W) -> Self {
        Self {
            filter,
            format,
            writer,
            failures: Throttle::new(),
        }
    }

    fn write(&self, line: &Line<'_>) {
        let text = line.render(self.format);
        // The writer itself is logging, or has just failed. It may hold a lock, so go round it.
        if WRITING.replace(true) {
            let _ = io::stderr().write_all(text.as_bytes());
            return;
        }
        let written = contain(|| {
            let mut writer = self.writer.make_writer_for(line.metadata);
            writer
                .write_all(text.as_bytes())
                .map_err(|error| error.to_string())
        });
        if let Err(cause) = written.flatten() {
            (self.failures).warn(format_args!("a log line could not be written: {cause}"));
        }
        WRITING.set(false);
    }
}

impl<S, W> Layer<S> for LogLayer<W>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    W: for<'a> MakeWriter<'a> + 'static,
{
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        if filter::passes(&self.filter, attributes.metadata())
            && let Some(span) = context.span(id)
        {
            let logged = Logged(fields::collect(attributes, |_| true));
            span.extensions_mut().replace(logged);
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        let span = context.span(id);
        let Some(span) = span.filter(|span| filter::passes(&self.filter, span.metadata())) else {
            return;
        };
        let recorded = fields::collect(values, |_| true);
        if let Some(Logged(fields)) = span.extensions_mut().get_mut() {
            fields.retain(|(old, _)| recorded.iter().all(|(new, _)| new != old));
            fields.extend(recorded);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let of_log = event.normalized_metadata();
        let metadata = of_log.as_ref().unwrap_or(event.metadata());
        if !filter::passes(&self.filter, metadata) {
            return;
        }
        let (message, fields) = fields::of_event(event);
        let around = context.event_scope(event).into_iter();
        let spans = around
            .flat_map(|scope| scope.from_root())
            .filter_map(|span| {
                let fields = span.extensions().get::<Logged>()?.0.clone();
                Some((span.name(), fields))
            });
        self.write(&Line {
            metadata,
            message,
            fields,
            spans: spans.collect(),
            ids: ids(event, &context),
        });
    }
}

/// An unsampled trace's ids count too: they still tie one request's lines together.
fn ids<S>(event: &Event<'_>, context: &Context<'_, S>) -> Option<(TraceId, SpanId)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    // In a listener, this is the span that is ending.
    let sampled = tracing_api::current_sampled().filter(|_| event.is_contextual());
    sampled.or_else(|| {
        let span = spans::span_of(event, context)?.context();
        span.is_valid().then(|| (span.trace_id(), span.span_id()))
    })
}

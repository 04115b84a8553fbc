//! Turns `tracing`'s spans and events into ours.
//!
//! Entering one of their spans activates ours, so Helioscope's stack of current spans is the only
//! one that decides parents. Listeners and formatting may log, and so come back here: nothing of
//! theirs runs while a span's extensions are locked or `ENTERED` is borrowed.

use std::cell::RefCell;
use std::thread::panicking;

use tracing_api::{Failure, Kind, Scope, Span, SpanRef, Status, Tracer, Value};
use tracing_core::span::{Attributes, Id, Record};
use tracing_core::{Event, Level, Subscriber};
use tracing_log::NormalizeEvent;
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use super::{fields, filter};

const NAME: &str = "otel.name";
const KIND: &str = "otel.kind";

pub(super) struct SpanLayer {
    tracer: Tracer,
    filter: Targets,
}

/// What stands for one of their spans, in its extensions.
enum Bridged {
    Own(Span),
    /// The filter left it out, and it carries the span that it was made in.
    Carrying(SpanRef),
}

struct Entered {
    id: Id,
    in_panic: bool,
    _scope: Scope,
}

thread_local! {
    static ENTERED: RefCell<Vec<Entered>> = const { RefCell::new(Vec::new()) };
}

impl SpanLayer {
    pub(super) fn new(tracer: Tracer, filter: Targets) -> Self {
        Self { tracer, filter }
    }

    fn start(&self, attributes: &Attributes<'_>, parent: Option<SpanRef>) -> Span {
        let metadata = attributes.metadata();
        let (mut name, mut kind) = (None, Kind::Internal);
        let is_needed_to_start = |key: &str| key == NAME || key == KIND;
        fields::visit(attributes, is_needed_to_start, |key, value| match key {
            NAME => name = Some(value.to_string()),
            _ => kind = kind_named(&value.to_string()),
        });
        let name = name.as_deref().unwrap_or(metadata.name());
        let builder = self.tracer.span(name).kind(kind);
        let span = match parent {
            Some(parent) => builder.parent(&parent),
            None if attributes.is_root() && !Span::current().context().is_untraced() => {
                builder.root()
            }
            None => builder,
        }
        .tag("target", metadata.target())
        .start();
        if span.is_recording() {
            let is_left = |key: &str| !is_needed_to_start(key);
            fields::visit(attributes, is_left, |key, value| set(&span, key, value));
        }
        span
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for SpanLayer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let parent = attributes
            .parent()
            .and_then(|id| standing_for(id, &context));
        let bridged =
            if self.tracer.is_enabled() && filter::passes(&self.filter, attributes.metadata()) {
                Bridged::Own(self.start(attributes, parent))
            } else if attributes.is_root() {
                return;
            } else {
                let carried = parent.unwrap_or_else(Span::current);
                // With nothing to carry, it must not hide the span that it is entered in.
                if carried.context() == Default::default() {
                    return;
                }
                Bridged::Carrying(carried)
            };
        if let Some(span) = context.span(id) {
            let _of_another_layer = span.extensions_mut().replace(bridged);
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        if let Some(span) = own(id, &context).filter(SpanRef::is_recording) {
            fields::visit(values, |_| true, |key, value| set(&span, key, value));
        }
    }

    /// A link can be made only before a span starts, so this is an event.
    fn on_follows_from(&self, id: &Id, earlier: &Id, context: Context<'_, S>) {
        if let (Some(span), Some(earlier)) = (own(id, &context), standing_for(earlier, &context)) {
            let earlier = earlier.context();
            let ids = [
                ("trace_id", earlier.trace_id().to_string().into()),
                ("span_id", earlier.span_id().to_string().into()),
            ];
            span.event_with("follows_from", &ids);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let of_log = event.normalized_metadata();
        let metadata = of_log.as_ref().unwrap_or(event.metadata());
        // Our warnings are not about the work in hand, and may come from inside a span's own code.
        if metadata.target() == filter::OWN_TARGET || !filter::passes(&self.filter, metadata) {
            return;
        }
        let Some(span) = span_of(event, &context).filter(SpanRef::is_recording) else {
            return;
        };
        let (message, mut tags) = fields::of_event(event);
        let message = message.map(|message| message.to_string());
        let failed = *metadata.level() == Level::ERROR;
        let error = tags.iter().find(|(key, _)| *key == "error");
        let error = error.filter(|_| failed).map(|(_, error)| error.to_string());
        let name = match (&message, &error) {
            (Some(message), _) => message,
            // What `#[instrument(err)]` emits.
            (None, Some(error)) => {
                tags.retain(|(key, _)| *key != "error");
                tags.push(("exception.message", error.clone().into()));
                "exception"
            }
            (None, None) => metadata.name(),
        };
        let origin = [
            ("level", metadata.level().as_str().into()),
            ("target", metadata.target().into()),
        ];
        let tags: Vec<_> = origin.into_iter().chain(tags).collect();
        span.event_with(name, &tags);
        // A listener cannot change a status, and its error is about another span than the current one.
        if failed && !tracing_api::provider::is_in_listener() {
            span.set_error(error.as_deref().unwrap_or(name));
        }
    }

    fn on_enter(&self, id: &Id, context: Context<'_, S>) {
        if let Some(span) = standing_for(id, &context) {
            let entered = Entered {
                id: id.clone(),
                in_panic: panicking(),
                _scope: span.activate(),
            };
            let _ = ENTERED.try_with(|stack| stack.borrow_mut().push(entered));
        }
    }

    fn on_exit(&self, id: &Id, context: Context<'_, S>) {
        let left = ENTERED.try_with(|stack| {
            let mut stack = stack.borrow_mut();
            let position = stack.iter().rposition(|entered| entered.id == *id)?;
            Some(stack.remove(position))
        });
        // An executor catches a task's panic before the span closes, so only its exit shows it.
        if let Ok(Some(left)) = left
            && panicking()
            && !left.in_panic
            && let Some(span) = own(id, &context)
        {
            span.record_error(Failure::new("panic", "panicked"));
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        let bridged = context
            .span(&id)
            .and_then(|span| span.extensions_mut().remove());
        if let Some(Bridged::Own(span)) = bridged {
            span.end();
        }
    }
}

/// The span that an event happened in; none if it says that it has no parent.
pub(super) fn span_of<S>(event: &Event<'_>, context: &Context<'_, S>) -> Option<SpanRef>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    let named = event.parent().and_then(|id| standing_for(id, context));
    named.or_else(|| (!event.is_root()).then(Span::current))
}

fn standing_for<S>(id: &Id, context: &Context<'_, S>) -> Option<SpanRef>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    Some(match context.span(id)?.extensions().get()? {
        Bridged::Own(span) => span.handle(),
        Bridged::Carrying(span) => span.clone(),
    })
}

fn own<S>(id: &Id, context: &Context<'_, S>) -> Option<SpanRef>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    match context.span(id)?.extensions().get()? {
        Bridged::Own(span) => Some(span.handle()),
        Bridged::Carrying(_) => None,
    }
}

/// Sets a tag, or does what a field means to `tracing-opentelemetry`, for which libraries write it.
fn set(span: &SpanRef, key: &str, value: Value<'_>) {
    match key {
        NAME => span.rename(&value.to_string()),
        "otel.status_code" => match value.to_string().to_ascii_lowercase().as_str() {
            "ok" => span.set_status(Status::Ok),
            "error" => span.set_status(Status::Error),
            _ => {}
        },
        "otel.status_description" | "otel.status_message" => span.set_error(&value.to_string()),
        _ => span.tag(key, value),
    }
}

fn kind_named(name: &str) -> Kind {
    match name.to_ascii_lowercase().as_str() {
        "server" => Kind::Server,
        "client" => Kind::Client,
        "producer" => Kind::Producer,
        "consumer" => Kind::Consumer,
        _ => Kind::Internal,
    }
}

//! Layers for a `tracing` subscriber, and a subscriber made of them.

mod fields;
mod filter;
mod line;
mod logs;
mod settings;
mod spans;

use tracing_api::Tracer;
use tracing_core::{Subscriber, dispatcher};
use tracing_log::{AsLog, LogTracer};
use tracing_subscriber::Layer;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::fmt::writer::MakeWriterExt;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;

use crate::{Error, ErrorKind};
use filter::Wanted;
use logs::LogLayer;
pub use settings::{LogFormat, LogSettings};
use spans::SpanLayer;

/// Installs the global `tracing` subscriber and `log` logger. Spans go to `tracer`, and log lines
/// to standard output, or to standard error if they are Helioscope's own. `RUST_LOG`, if set,
/// replaces [`LogSettings::level`].
///
/// If there is a `log` logger already, it keeps the `log` crate's records, and is told so.
///
/// # Errors
///
/// If a filter cannot be read, or there is a global subscriber already. Nothing is installed then.
pub fn install_subscriber(tracer: Tracer, settings: &LogSettings) -> Result<(), Error> {
    let traced = settings.span_filter()?;
    let logged = match std::env::var("RUST_LOG") {
        Ok(level) if !level.trim().is_empty() => filter::for_logs("RUST_LOG", &level)?,
        _ => settings.log_filter()?,
    };
    // One filter for both, since filters on single layers cannot turn a call site off for
    // `enabled!`, which libraries ask before they do costly work.
    let wanted = Wanted::new(Some(&traced), Some(&logged));
    let most_verbose = wanted.most_verbose_event();
    // The `local` provider can fill standard output, and our own lines must not wait behind it.
    let writer = std::io::stderr
        .with_filter(|line| line.target() == "helioscope")
        .or_else(std::io::stdout);
    let subscriber = tracing_subscriber::registry()
        .with(LogLayer::new(logged, settings.format, writer))
        .with(SpanLayer::new(tracer, traced))
        .with(wanted);
    dispatcher::set_global_default(subscriber.into()).map_err(|_| {
        let problem =
            "a global `tracing` subscriber is already installed; add `span_layer` to that one";
        Error::new(ErrorKind::Conflict, problem)
    })?;
    if LogTracer::init_with_filter(most_verbose.as_log()).is_err() {
        helioscope_diagnostics::warn(
            "a `log` logger was already installed: records of the `log` crate go to it alone, \
             without trace ids",
        );
    }
    Ok(())
}

/// A layer that turns the spans and events that pass [`LogSettings::spans`] into `tracer`'s.
///
/// It hides nothing from other layers. Put a log-level filter on the layer that logs: on the whole
/// subscriber it would take spans out of traces.
///
/// ```
/// use helioscope_bridges::{LogSettings, span_layer};
/// use tracing_subscriber::{filter::LevelFilter, prelude::*};
///
/// tracing_subscriber::registry()
///     .with(tracing_subscriber::fmt::layer().with_filter(LevelFilter::WARN))
///     .with(span_layer(tracing_api::Tracer::global(), &LogSettings::default())?)
///     .init();
/// # Ok::<(), helioscope_bridges::Error>(())
/// ```
///
/// # Errors
///
/// If the filter cannot be read.
pub fn span_layer<S>(
    tracer: Tracer,
    settings: &LogSettings,
) -> Result<impl Layer<S> + Send + Sync + use<S>, Error>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    let traced = settings.span_filter()?;
    let wanted = Wanted::new(Some(&traced), None);
    Ok(SpanLayer::new(tracer, traced).with_filter(wanted))
}

/// A layer that writes the events that pass [`LogSettings::level`] to `writer`, one a line, with
/// the current `trace_id` and `span_id`. It hides nothing from other layers.
///
/// # Errors
///
/// If the filter cannot be read.
pub fn log_layer<S, W>(
    writer: W,
    settings: &LogSettings,
) -> Result<impl Layer<S> + Send + Sync + use<S, W>, Error>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    W: for<'a> MakeWriter<'a> + Send + Sync + 'static,
{
    let logged = settings.log_filter()?;
    let wanted = Wanted::new(None, Some(&logged));
    Ok(LogLayer::new(logged, settings.format, writer).with_filter(wanted))
}

//! Reads the fields of spans and events as tag values.

use std::error::Error;
use std::fmt::{self, Write};

use helioscope_diagnostics::{contain, write_with_causes};
use tracing_api::Value;
use tracing_core::Event;
use tracing_core::field::{Field, Visit};
use tracing_log::NormalizeEvent;
use tracing_subscriber::field::RecordFields;

pub(super) type Fields = Vec<(&'static str, Value<'static>)>;

/// Hands each field that is `wanted` to `take`. The others are not formatted.
///
/// Formatting runs the application's code, which may log: call this with no lock held.
pub(super) fn visit(
    source: &impl RecordFields,
    wanted: impl Fn(&str) -> bool,
    take: impl FnMut(&'static str, Value<'_>),
) {
    source.record(&mut Visitor { wanted, take });
}

pub(super) fn collect(source: &impl RecordFields, wanted: impl Fn(&str) -> bool) -> Fields {
    let mut fields = Fields::new();
    visit(source, wanted, |name, value| {
        fields.push((name, value.into_owned()))
    });
    fields
}

/// An event's message and other fields, without those that carry a `log` record's metadata.
pub(super) fn of_event(event: &Event<'_>) -> (Option<Value<'static>>, Fields) {
    let is_log = event.is_log();
    let mut fields = collect(event, |name| !(is_log && name.starts_with("log.")));
    let message = fields.iter().position(|(name, _)| *name == "message");
    (message.map(|index| fields.remove(index).1), fields)
}

struct Visitor<W, T> {
    wanted: W,
    take: T,
}

impl<W: Fn(&str) -> bool, T: FnMut(&'static str, Value<'_>)> Visitor<W, T> {
    fn offer<'v, V: Into<Value<'v>>>(&mut self, field: &Field, value: impl FnOnce() -> V) {
        if (self.wanted)(field.name()) {
            (self.take)(field.name(), value().into());
        }
    }
}

macro_rules! record_as_is {
    ($($method:ident: $value:ty),*) => {$(
        fn $method(&mut self, field: &Field, value: $value) {
            self.offer(field, || value);
        }
    )*};
}

impl<W: Fn(&str) -> bool, T: FnMut(&'static str, Value<'_>)> Visit for Visitor<W, T> {
    record_as_is!(
        record_bool: bool, record_f64: f64, record_str: &str,
        record_i64: i64, record_u64: u64, record_i128: i128, record_u128: u128
    );

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.offer(field, || formatted(|text| write!(text, "{value:?}")));
    }

    fn record_error(&mut self, field: &Field, error: &(dyn Error + 'static)) {
        self.offer(field, || formatted(|text| write_with_causes(text, error)));
    }
}

fn formatted(write: impl FnOnce(&mut String) -> fmt::Result) -> String {
    let mut text = String::new();
    if contain(|| write(&mut text)) != Ok(Ok(())) {
        text.push_str("<formatting failed>");
    }
    text
}

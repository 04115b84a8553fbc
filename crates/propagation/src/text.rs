//! The pieces of header syntax that the formats share.

use helioscope_diagnostics::Throttle;
use tracing_api::{HeaderSource, SpanContext, SpanId, TraceId};

/// Removes HTTP's optional whitespace.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches([' ', '\t'])
}

/// The number that `text` spells in lower-case hex, if it has exactly `digits` digits.
pub(crate) fn lower_hex(text: &str, digits: usize) -> Option<u128> {
    if text.len() != digits {
        return None;
    }
    text.bytes().try_fold(0, |value: u128, byte| {
        let digit = match byte {
            b'0'..=b'9' => byte - b'0',
            b'a'..=b'f' => byte - b'a' + 10,
            _ => return None,
        };
        Some(value << 4 | u128::from(digit))
    })
}

/// The context with these ids: 16 or 32 lower-case hex digits and 16, neither of them zero.
pub(crate) fn ids(trace_id: &str, span_id: &str) -> Option<SpanContext> {
    let trace_id = lower_hex(trace_id, 32).or_else(|| lower_hex(trace_id, 16))?;
    let span_id = u64::try_from(lower_hex(span_id, 16)?).ok()?;
    Some(SpanContext::new(
        TraceId::from_u128(trace_id),
        SpanId::from_u64(span_id),
    ))
    .filter(SpanContext::is_valid)
}

/// A trace id in 16 digits if it fits, because a peer that sent 64 bits may take no more.
pub(crate) fn compact(trace_id: TraceId) -> String {
    u64::try_from(trace_id.to_u128())
        .map_or_else(|_| trace_id.to_string(), |short| format!("{short:016x}"))
}

/// Reads the first value of a header, if it is present.
pub(crate) fn first<T>(
    headers: &dyn HeaderSource,
    name: &str,
    read: impl Fn(&str) -> T,
) -> Option<T> {
    let mut found = None;
    headers.for_each_value(name, &mut |value| {
        found.get_or_insert_with(|| read(trim(value)));
    });
    found
}

/// Says that a header was ignored. Its value is a stranger's text, and stays out of the log.
pub(crate) fn report_malformed(header: &str) {
    static MALFORMED: Throttle = Throttle::new();
    MALFORMED.warn(format_args!(
        "a request had a malformed `{header}` header, which was ignored"
    ));
}

//! The cases. Each is a function of the harness, and is named in [`super::list`].

pub(super) mod delivery;
pub(super) mod futures;
pub(super) mod listener_faults;
pub(super) mod listeners;
pub(super) mod parents;
pub(super) mod propagation;
pub(super) mod sampling;
pub(super) mod spans;
pub(super) mod tags;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tracing_api::{Span, SpanId, TraceId};

const CALLER_TRACE: TraceId = TraceId::from_u128(0x4bf9_2f35_77b3_4da6_a3ce_929d_0e0e_4736);
const CALLER_SPAN: SpanId = SpanId::from_u64(0x00f0_67aa_0ba9_02b7);
const W3C: (&str, &str) = ("propagation", "W3C");
const NEVER_SAMPLE: (&str, &str) = ("sampler-param", "0");

fn traceparent(flags: &str) -> (&'static str, String) {
    let value = format!("00-{CALLER_TRACE}-{CALLER_SPAN}-{flags}");
    ("traceparent", value)
}

fn current_id() -> SpanId {
    Span::current().context().span_id()
}

fn since_epoch(time: SystemTime) -> Duration {
    time.duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// Unwinds as a panic does, without the hook's message.
fn unwind(message: &'static str) -> ! {
    std::panic::resume_unwind(Box::new(message))
}

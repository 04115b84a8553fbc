//! The current span's ids in brief, for metrics to read on every update.

use std::cell::Cell;

use crate::{SpanId, TraceId};

/// Both are zero if no span is sampled, so that one word tells.
type Ids = (TraceId, SpanId);
const NONE: Ids = (TraceId::from_u128(0), SpanId::from_u64(0));

thread_local! {
    /// Those of the span whose end listeners are hearing of, and otherwise `TOP`.
    static CURRENT: Cell<Ids> = const { Cell::new(NONE) };
    static TOP: Cell<Ids> = const { Cell::new(NONE) };
    static IS_ENDING: Cell<bool> = const { Cell::new(false) };
}

/// The ids of the current span, if it is sampled: what an exemplar or a log line needs, for one
/// thread-local read. Inside a listener's `ended`, they are those of the span that is ending.
#[inline]
pub fn current_sampled() -> Option<(TraceId, SpanId)> {
    // Unlike `get`, `try_with` is sure to be inlined into other crates.
    let ids = CURRENT.try_with(Cell::get).ok();
    ids.filter(|(_, span)| span.is_valid())
}

/// Notes the span at the top of this thread's stack.
#[inline]
pub(crate) fn set_top(ids: Option<Ids>) {
    let ids = ids.unwrap_or(NONE);
    TOP.set(ids);
    if !IS_ENDING.get() {
        CURRENT.set(ids);
    }
}

/// Runs `announce`, which must not unwind, as the end of the span with these ids.
#[inline]
pub(crate) fn while_ending(ids: Option<Ids>, announce: impl FnOnce()) {
    let outer = CURRENT.replace(ids.unwrap_or(NONE));
    let was_ending = IS_ENDING.replace(true);
    announce();
    IS_ENDING.set(was_ending);
    CURRENT.set(if was_ending { outer } else { TOP.get() });
}

//! The current span's ids in brief, for metrics to read on every update.

use std::cell::Cell;

use crate::{SpanId, TraceId};

/// Both are zero if no span is sampled, so that one word tells.
type Ids = (TraceId, SpanId);
const NONE: Ids = (TraceId::from_u128(0), SpanId::from_u64(0));

struct Sampled {
    /// Those of the span whose end listeners are hearing of, and otherwise `top`.
    current: Cell<Ids>,
    top: Cell<Ids>,
    is_ending: Cell<bool>,
}

thread_local! {
    // Reached by `try_with`, which unlike `with` and `get` is sure to be inlined. It cannot fail,
    // as there is no destructor.
    static SAMPLED: Sampled = const {
        Sampled { current: Cell::new(NONE), top: Cell::new(NONE), is_ending: Cell::new(false) }
    };
}

/// The ids of the current span, if it is sampled: what an exemplar or a log line needs, for one
/// thread-local read. Inside a listener's `ended`, they are those of the span that is ending.
#[inline]
pub fn current_sampled() -> Option<(TraceId, SpanId)> {
    let ids = SAMPLED.try_with(|sampled| sampled.current.get()).ok();
    ids.filter(|(_, span)| span.is_valid())
}

/// Notes the span at the top of this thread's stack.
#[inline]
pub(crate) fn set_top(ids: Option<Ids>) {
    let _ = SAMPLED.try_with(|sampled| {
        let ids = ids.unwrap_or(NONE);
        sampled.top.set(ids);
        if !sampled.is_ending.get() {
            sampled.current.set(ids);
        }
    });
}

/// Runs `announce`, which must not unwind, as the end of the span with these ids.
#[inline]
pub(crate) fn while_ending(ids: Option<Ids>, announce: impl FnOnce()) {
    let _ = SAMPLED.try_with(|sampled| {
        let outer = sampled.current.replace(ids.unwrap_or(NONE));
        let was_ending = sampled.is_ending.replace(true);
        announce();
        sampled.is_ending.set(was_ending);
        sampled
            .current
            .set(if was_ending { outer } else { sampled.top.get() });
    });
}

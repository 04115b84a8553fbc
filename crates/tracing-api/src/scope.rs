//! The stack of active spans that each thread keeps.

use std::any::Any;
use std::cell::RefCell;
use std::fmt;

use crate::span::cell::SpanCell;
use crate::{SpanRef, listener, sampled};

#[derive(Default)]
struct Stack {
    entries: Vec<(u64, SpanRef)>,
    last_token: u64,
}

thread_local! {
    static STACK: RefCell<Stack> = const { RefCell::new(Stack { entries: Vec::new(), last_token: 0 }) };
}

/// Keeps a span current on this thread. From [`SpanRef::activate`].
///
/// Closing or dropping it makes the innermost scope that is still open current again, in whatever
/// order scopes close. It does not end the span. It is not `Send`.
#[must_use = "the span is current only while the scope lives"]
pub struct Scope {
    /// Zero if nothing was activated.
    token: u64,
    announced: bool,
    /// The provider's own scope. Its type is also what keeps `Scope` on its thread.
    native: Option<Box<dyn Any>>,
}

impl Scope {
    pub(crate) fn open(span: &SpanRef) -> Self {
        let mut scope = Self {
            token: 0,
            announced: false,
            native: None,
        };
        // A handle without a span is pushed too if there is a current span for it to hide.
        if span.0.is_none() && !has_current() {
            return scope;
        }
        // This fails only while the thread exits, and the span then simply is not current.
        let _ = STACK.try_with(|stack| {
            let mut stack = stack.borrow_mut();
            stack.last_token += 1;
            scope.token = stack.last_token;
            stack.entries.push((scope.token, span.clone()));
            stack.publish_top();
        });
        if let Some(cell) = span.0.as_deref().filter(|_| scope.token != 0) {
            if let (Some(core), Some(native)) = (cell.fixed.core(), cell.fixed.native.as_deref()) {
                scope.native = core
                    .call("activate", |provider| {
                        provider.activate(native, &cell.context())
                    })
                    .flatten();
            }
            scope.announced = cell.fixed.audience > 0 && listener::activated(cell);
        }
        scope
    }

    /// Closes the scope. The same as dropping it.
    pub fn close(self) {}

    fn leave(&mut self) {
        self.native = None;
        let removed = STACK.try_with(|stack| {
            let mut stack = stack.borrow_mut();
            let position = stack
                .entries
                .iter()
                .rposition(|(token, _)| *token == self.token)?;
            let (_, span) = stack.entries.remove(position);
            stack.publish_top();
            Some(span)
        });
        if let Ok(Some(SpanRef(Some(cell)))) = &removed
            && self.announced
        {
            listener::closed(cell);
        }
    }
}

impl Drop for Scope {
    #[inline]
    fn drop(&mut self) {
        if self.token != 0 {
            self.leave();
        }
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}

impl Stack {
    #[inline]
    fn top(&self) -> Option<&SpanCell> {
        self.entries.last()?.1.0.as_deref()
    }

    #[inline]
    fn publish_top(&self) {
        sampled::set_top(self.top().and_then(|cell| cell.fixed.context.sampled_ids()));
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        sampled::set_top(None);
    }
}

pub(crate) fn current() -> SpanRef {
    let top = STACK.try_with(|stack| stack.borrow().entries.last().map(|(_, span)| span.clone()));
    top.ok().flatten().unwrap_or_default()
}

/// `read` runs while the stack is borrowed, so it must not reach the application's code.
#[inline(always)]
pub(crate) fn with_current<T>(read: impl FnOnce(&SpanCell) -> T) -> Option<T> {
    STACK
        .try_with(|stack| stack.borrow().top().map(read))
        .ok()
        .flatten()
}

#[inline]
pub(crate) fn has_current() -> bool {
    with_current(|_| ()).is_some()
}

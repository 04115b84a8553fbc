//! Calls listeners, and keeps what they do from harming the span or its caller.

use std::cell::Cell;

use helioscope_diagnostics::contain;

use super::list::Node;
use super::{BuilderView, ScopeView, SpanListener, SpanView};
use crate::span::cell::SpanCell;
use crate::{Failure, sampled};

#[derive(Clone, Copy)]
enum Callback {
    Starting,
    Started,
    Activated,
    Closed,
    Ended,
    EndedWithError,
}

pub(super) const CALLBACKS: usize = CALLBACK_NAMES.len();
const CALLBACK_NAMES: [&str; 6] = [
    "starting",
    "started",
    "activated",
    "closed",
    "ended",
    "ended_with_error",
];

thread_local! {
    static IN_CALLBACK: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is running a listener's callback.
#[inline]
pub fn in_callback() -> bool {
    IN_CALLBACK.get()
}

pub(crate) fn starting(cell: &SpanCell) {
    let builder = BuilderView::new(cell);
    notify(cell, Callback::Starting, |listener| {
        listener.starting(&builder)
    });
}

pub(crate) fn started(cell: &SpanCell) {
    let span = SpanView::new(cell, None);
    notify(cell, Callback::Started, |listener| listener.started(&span));
}

/// Returns whether listeners were told. They are not told of their own activations.
pub(crate) fn activated(cell: &SpanCell) -> bool {
    if in_callback() {
        return false;
    }
    let (span, scope) = (SpanView::new(cell, None), ScopeView { closed: false });
    notify(cell, Callback::Activated, |listener| {
        listener.activated(&span, &scope)
    });
    true
}

pub(crate) fn closed(cell: &SpanCell) {
    let (span, scope) = (SpanView::new(cell, None), ScopeView { closed: true });
    notify(cell, Callback::Closed, |listener| {
        listener.closed(&span, &scope)
    });
}

pub(crate) fn ended(cell: &SpanCell, end: u64, failure: Option<&Failure<'_>>) {
    let span = SpanView::new(cell, Some(end));
    sampled::while_ending(cell.fixed.context.sampled_ids(), || match failure {
        None => notify(cell, Callback::Ended, |listener| listener.ended(&span)),
        Some(failure) => notify(cell, Callback::EndedWithError, |listener| {
            listener.ended_with_error(&span, failure)
        }),
    });
}

#[inline(always)]
fn notify(cell: &SpanCell, callback: Callback, call: impl Fn(&dyn SpanListener)) {
    let Some(core) = cell.fixed.core() else {
        return;
    };
    let outer = IN_CALLBACK.replace(true);
    for node in core.listeners.nodes().take(cell.fixed.audience) {
        if let Err(message) = contain(|| call(node.listener())) {
            report(node, callback, &message);
        }
    }
    IN_CALLBACK.set(outer);
}

#[cold]
fn report(node: &Node, callback: Callback, message: &str) {
    let name = contain(|| node.listener().name()).unwrap_or("without a name");
    node.panics[callback as usize].warn(format_args!(
        "span listener {name} panicked in `{}`: {message}",
        CALLBACK_NAMES[callback as usize]
    ));
}

use std::cmp::Reverse;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use helioscope_diagnostics::Throttle;

use super::notify::{CALLBACKS, in_callback};
use super::{ListenerRegistration, SpanListener};

/// A tracer's listeners. The list only grows, so spans read it without a lock.
#[derive(Default)]
pub(crate) struct Listeners {
    first: OnceLock<Box<Node>>,
    len: AtomicUsize,
}

pub(super) struct Node {
    held: Held,
    next: OnceLock<Box<Node>>,
    pub(super) panics: [Throttle; CALLBACKS],
}

enum Held {
    Discovered(&'static dyn SpanListener),
    Registered(Box<dyn SpanListener>),
}

impl Node {
    #[inline]
    pub(super) fn listener(&self) -> &dyn SpanListener {
        match &self.held {
            Held::Discovered(listener) => *listener,
            Held::Registered(listener) => &**listener,
        }
    }
}

impl Listeners {
    pub(crate) fn discovered() -> Self {
        let mut found: Vec<_> = inventory::iter::<ListenerRegistration>().collect();
        found.sort_by_key(|found| (Reverse(found.weight), found.listener.name()));
        let listeners = Self::default();
        for registration in found {
            listeners.append(Held::Discovered(registration.listener));
        }
        listeners
    }

    pub(crate) fn register(&self, listener: Box<dyn SpanListener>) {
        self.append(Held::Registered(listener));
    }

    fn append(&self, held: Held) {
        let mut node = Box::new(Node {
            held,
            next: OnceLock::new(),
            panics: Default::default(),
        });
        let (mut slot, mut len) = (&self.first, 1);
        while let Err(refused) = slot.set(node) {
            node = refused;
            (slot, len) = (&slot.wait().next, len + 1);
        }
        // Not an increment: an earlier node's registration may not have counted it yet.
        self.len.fetch_max(len, Ordering::Release);
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len.load(Ordering::Acquire) == 0
    }

    /// How many listeners hear of a span that starts now. None hears of a listener's own spans,
    /// which is what rules out endless recursion.
    #[inline]
    pub(crate) fn audience(&self) -> usize {
        match self.len.load(Ordering::Acquire) {
            0 => 0,
            _ if in_callback() => 0,
            len => len,
        }
    }

    #[inline]
    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node> {
        std::iter::successors(self.first.get(), |node| node.next.get()).map(|node| &**node)
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.nodes()
            .map(|node| node.listener().name().to_owned())
            .collect()
    }
}

//! Submits span listeners and exports nothing, so that only `inventory` keeps them in a program.
//! Its test also runs under the `lto` profile.

use tracing_api::{ListenerRegistration, SpanListener, SpanView, inventory};

/// Adds an event with its name, so that a span shows the order of the listeners.
struct Signer(&'static str);

impl SpanListener for Signer {
    fn name(&self) -> &str {
        self.0
    }

    fn ended(&self, span: &SpanView<'_>) {
        span.event(self.0);
    }
}

inventory::submit! { ListenerRegistration::new(&Signer("a-light")).weight(-5) }
inventory::submit! { ListenerRegistration::new(&Signer("c-usual")) }
inventory::submit! { ListenerRegistration::new(&Signer("z-heavy")).weight(200) }
inventory::submit! { ListenerRegistration::new(&Signer("b-usual")) }

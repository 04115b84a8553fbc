//! Provider-neutral tracing: spans, context and listeners.

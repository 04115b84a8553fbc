//! Jaeger provider for tracing-api.

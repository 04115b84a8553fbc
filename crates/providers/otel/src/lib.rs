//! OpenTelemetry provider for tracing-api.

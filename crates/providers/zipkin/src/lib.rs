//! Zipkin provider for tracing-api.

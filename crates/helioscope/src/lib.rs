//! Tracing, metrics and health for a service, from one configuration.

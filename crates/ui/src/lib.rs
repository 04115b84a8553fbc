//! A built-in page of traces, meters and health.

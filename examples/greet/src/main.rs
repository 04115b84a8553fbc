//! An example service with tracing, metrics and health.

fn main() {}

//! An in-memory tracer, trace assertions and log capture for tests.

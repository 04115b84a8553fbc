//! Bridges from the `tracing` and `metrics` crates to Helioscope.

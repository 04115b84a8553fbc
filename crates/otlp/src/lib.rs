//! OTLP encoding and export for Helioscope's tracing providers.

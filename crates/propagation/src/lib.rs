//! W3C, B3 and Jaeger trace headers.

//! The /metrics and /health routes, for tower, axum or any server.

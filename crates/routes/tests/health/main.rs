//! The health routes, the plumbing beneath them and the server, through the public API.
#![cfg(all(feature = "axum", feature = "health", feature = "server"))]

mod json;
mod plumbing;
mod probes;
mod server;
mod support;

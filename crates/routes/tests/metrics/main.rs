//! The metrics endpoint, through the public API.
#![cfg(all(feature = "axum", feature = "metrics"))]

mod access;
mod negotiation;
mod selection;
mod served;
mod support;

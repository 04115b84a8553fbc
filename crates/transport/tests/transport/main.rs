//! The client against scripted servers on loopback ports.

mod bad_collectors;
#[cfg(feature = "tls")]
mod certificates;
#[cfg(not(all(feature = "grpc", feature = "tls")))]
mod features;
#[cfg(feature = "grpc")]
mod grpc_rules;
mod http_rules;
mod requests;
mod server;
mod support;
#[cfg(feature = "tls")]
mod tls;

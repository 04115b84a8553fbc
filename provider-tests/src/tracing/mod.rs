//! The conformance suite for tracing providers.
//!
//! Describe a provider in a [`Harness`] and call [`tracing_conformance!`](crate::tracing_conformance).
//! Each case starts a [collector](crate::collector) and a tracer of its own, uses the public API,
//! and judges by what the collector decodes.
//!
//! ```
//! use std::net::TcpStream;
//! use provider_tests::collector::Wire;
//! use provider_tests::tracing::{Gap, Harness};
//!
//! fn local() -> Harness {
//!     Harness::new(Wire::PRINTED_TREE, |config, collector| {
//!         let builder = helioscope_engine::local::builder().config(&config);
//!         Ok(builder.print_to(TcpStream::connect(collector)?).build()?)
//!     })
//!     .gaps(&[Gap::Microseconds, Gap::NoTraceState, Gap::NoRemoteFlag])
//! }
//!
//! provider_tests::tracing_conformance!(local_provider, local());
//! # fn main() { local().run("a_flush_delivers_every_ended_span"); }
//! ```

mod cases;
mod gap;
mod harness;
mod list;
mod rig;

pub use gap::Gap;
pub use harness::Harness;

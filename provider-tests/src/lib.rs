//! The conformance suites for Helioscope's providers. A provider's crate takes this one as a
//! dev-dependency, and gets a named test for each case from one macro call.
//!
//! ```
//! use helioscope_engine::Plan;
//! use provider_tests::collector::Wire;
//! use provider_tests::tracing::Harness;
//! use tracing_provider_otel as _;
//!
//! provider_tests::tracing_conformance!(
//!     otel,
//!     Harness::new(Wire::OTLP_HTTP, |config, _| {
//!         Ok(Plan::from_config(&config.with("tracing.provider", "otel"))?.start()?)
//!     })
//! );
//! # fn main() {}
//! ```

pub mod collector;
pub mod metrics;
pub mod tracing;

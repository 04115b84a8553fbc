//! Liveness, readiness and startup checks, and their evaluation.
//!
//! A library depends on this crate to offer a [`Check`]. An application collects checks in a
//! [`Health`] and serves it with `helioscope-routes`.
//!
//! ```
//! use health_api::{Check, Health, Kind, Outcome, Status};
//!
//! let health = Health::builder()
//!     .check(Check::blocking("queue", || Outcome::up().with("waiting", 3)))
//!     .check(Check::asynchronous("database", async || false).kind(Kind::Readiness))
//!     .build()?;
//!
//! // A probe can be awaited too.
//! assert_eq!(health.probe(Kind::Liveness).wait().status(), Status::Up);
//! assert_eq!(health.probe(Kind::Readiness).wait().status(), Status::Down);
//! # Ok::<(), health_api::Error>(())
//! ```
//!
//! Every check runs on a thread of its own, under a deadline that needs no async runtime.
//!
//! | Feature | Adds |
//! |---|---|
//! | `tokio` | Checks can use the application's tokio runtime: its timers, sockets and tasks. |
//! | `config` | `Settings::from_config`, and serde's traits for the settings. |
//! | `metrics` | `HealthBuilder::registry`, which publishes each check's status and duration. |

mod builder;
mod check;
mod discovery;
mod executor;
mod health;
#[cfg(feature = "config")]
mod load;
#[cfg(feature = "metrics")]
mod meters;
mod outcome;
mod probe;
mod report;
mod runner;
pub mod settings;
mod verdict;

pub use builder::HealthBuilder;
pub use check::{AsyncHealthCheck, Check, HealthCheck, Kind};
pub use discovery::CheckRegistration;
pub use health::Health;
pub use helioscope_diagnostics::{Error, ErrorKind};
pub use inventory;
pub use outcome::{Outcome, Status, Value};
pub use probe::Probe;
pub use report::{CheckReport, Report};
#[doc(inline)]
pub use settings::Settings;

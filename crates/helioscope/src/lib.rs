//! Tracing, metrics and health for an axum service, from one configuration.
//!
//! ```no_run
//! use axum::{Router, routing::get};
//! use helioscope::Helioscope;
//!
//! #[tokio::main]
//! async fn main() -> Result<(), helioscope::Error> {
//!     let app = Router::new().route("/hello", get(async || "Hello"));
//!     Helioscope::from_env()?.serve(app).await
//! }
//! ```
//!
//! That service traces and meters each request, serves `/metrics` and `/health`, and on SIGTERM or
//! Ctrl-C turns readiness DOWN, drains, and flushes its spans. [`Helioscope`] also gives the layers
//! and routes apart, for a server that you run yourself.
//!
//! | Feature | Adds |
//! |---|---|
//! | `otel`, `zipkin`, `jaeger` | That tracing provider. With none of them, traces are printed. |
//! | `grpc`, `tls` (default) | Those transports, to the providers |
//! | `ui` (default) | The built-in page at `/observe`, once `observe.ui.enabled` is true |
//! | `reqwest` | The client layer as `reqwest-middleware` middleware |
//! | `bridges` | Spans, logs and meters from the `tracing`, `log` and `metrics` crates |

mod builder;
mod error;
mod running;
mod serve;
mod settings;
#[cfg(feature = "ui")]
mod ui;

pub use builder::Builder;
pub use error::Error;
#[doc(no_inline)]
pub use health_api as health;
#[cfg(feature = "bridges")]
#[doc(no_inline)]
pub use helioscope_bridges as bridges;
#[doc(no_inline)]
pub use helioscope_config::{self as config, Config};
// Naming these crates is what links them, and so registers their checks and providers.
use helioscope_health_checks as _;
#[doc(no_inline)]
pub use helioscope_http as http;
pub use helioscope_macros::{counted, simply_timed, timed, traced};
#[doc(no_inline)]
pub use helioscope_routes as routes;
#[doc(no_inline)]
pub use metrics_api as metrics;
pub use running::Helioscope;
pub use settings::ServerSettings;
#[doc(no_inline)]
pub use tracing_api::{self as tracing, inventory};
#[cfg(feature = "jaeger")]
use tracing_provider_jaeger as _;
#[cfg(feature = "otel")]
use tracing_provider_otel as _;
#[cfg(feature = "zipkin")]
use tracing_provider_zipkin as _;

//! The `/health` and `/metrics` routes, for tower, axum or any other server.
//!
//! Each endpoint is a plain function from a request to a response. [`Routes`] turns any number of
//! them into one tower service or axum router.
//!
//! ```
//! use helioscope_routes::Routes;
//! use http::{Request, Response};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let routes = Routes::from_fn("/version".parse()?, |_| Response::new("1.4.2".into()));
//! let response = routes.respond(Request::get("/version").body(())?).await;
//! assert_eq!(response.body(), "1.4.2");
//! # Ok(()) }
//! ```

#[cfg(feature = "health")]
pub mod health;
#[cfg(feature = "metrics")]
pub mod metrics;
#[cfg(any(feature = "axum", feature = "server"))]
mod offload;
mod path;
mod reply;
mod routes;
#[cfg(feature = "server")]
pub mod server;

pub use helioscope_diagnostics::{Error, ErrorKind};
pub use path::EndpointPath;
pub use routes::Routes;

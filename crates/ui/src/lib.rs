//! A built-in page that leads from a metric to its trace, with nothing else installed.
//!
//! The `helioscope` crate serves it at `/observe` when `observe.ui.enabled` is true. Without that
//! crate, build a [`Page`] and mount its routes, behind any tower layer:
//!
//! ```
//! use helioscope_ui::{Page, Settings};
//! use tracing_api::Tracer;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let mut settings = Settings::default();
//! settings.enabled = true;
//! let routes = Page::new(settings).service("shop").start(&Tracer::global());
//!
//! let response = routes.respond(http::Request::get("/observe/traces").body(())?).await;
//! assert_eq!(response.status(), 200);
//! # Ok(()) }
//! ```

mod format;
mod page;
mod settings;
mod site;
mod store;
mod views;

pub use page::Page;
pub use settings::Settings;

//! Aids for testing instrumented code: an in-memory tracer, trace assertions and log capture.
//!
//! ```
//! use helioscope_testkit::TestTracer;
//! use tracing_api::Tracer;
//!
//! fn checkout(tracer: &Tracer) {
//!     let span = tracer.span("checkout").tag("items", 3).start();
//!     let _scope = span.activate();
//!     tracer.span("charge").start().end();
//! }
//!
//! let tracer = TestTracer::new();
//! checkout(&tracer);
//!
//! tracer.assert_tree(
//!     "checkout
//!        charge",
//! );
//! tracer.finished("checkout").assert_tag("items", 3);
//! ```

mod finished;
mod logs;
mod tracer;
mod tree;
mod watched;

pub use finished::{FinishedEvent, FinishedLink, FinishedSpan};
pub use helioscope_propagation::Propagation;
pub use log::Level;
pub use logs::{LogCapture, LogMatcher, LogRecord};
pub use tracer::{TestTracer, TestTracerBuilder};

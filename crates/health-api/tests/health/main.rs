//! Checks and their evaluation, through the public API.

mod answers;
mod configuration;
mod deadlines;
mod discovery;
mod lifecycle;
mod logging;
mod meters;
mod support;
mod thresholds;
mod with_tokio;

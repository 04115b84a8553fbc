//! The built-in checks, through the public API.

#[cfg(feature = "tokio")]
mod deadlock;
mod resources;
mod support;
#[cfg(feature = "trace-export")]
mod trace_export;

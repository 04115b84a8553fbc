//! The checks, as functions that panic on a fault.

mod exemplars;
mod meters;
mod registry;
mod robustness;

pub use exemplars::*;
pub use meters::*;
pub use registry::*;
pub use robustness::*;

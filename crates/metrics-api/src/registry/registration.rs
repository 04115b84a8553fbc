use std::fmt;
use std::sync::Arc;

use super::{Registry, Series};

/// Tells a cache of handles when to register one again.
pub struct Registration {
    /// None if the meter is disabled or was refused.
    pub(crate) series: Option<Arc<Series>>,
    pub(crate) removals_before: usize,
}

impl Registration {
    /// Whether the series was removed, or whatever stood in its way may have been.
    #[inline]
    pub fn is_stale(&self, registry: &Registry) -> bool {
        match &self.series {
            Some(series) => series.is_removed(),
            None => registry.removals() != self.removals_before,
        }
    }
}

impl fmt::Debug for Registration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registration").finish_non_exhaustive()
    }
}

use std::fmt;
use std::sync::Arc;

use helioscope_diagnostics::Throttle;

use crate::cells::DistributionCell;
use crate::snapshot::Distribution;

/// The distribution of a quantity, such as the size of a message. Clones share it.
#[derive(Clone, Default)]
pub struct Histogram(Option<Arc<DistributionCell>>);

super::meter!(Histogram, Distribution);

impl Histogram {
    /// Records one value.
    ///
    /// A negative, infinite or NaN value would spoil the total for good, so it is left out, with
    /// a warning.
    #[inline]
    pub fn record(&self, value: f64) {
        match &self.0 {
            // `abs` turns -0.0 into 0.0.
            Some(cell) if (0.0..f64::INFINITY).contains(&value) => cell.record(value.abs()),
            Some(_) => refuse(value),
            None => {}
        }
    }

    /// What has been recorded.
    pub fn snapshot(&self) -> Distribution {
        self.0.as_ref().map(|cell| cell.read()).unwrap_or_default()
    }
}

#[cold]
fn refuse(value: f64) {
    static REFUSALS: Throttle = Throttle::new();
    REFUSALS.warn(format_args!(
        "a histogram left out the value {value}: it takes only finite values that are not negative"
    ));
}

impl fmt::Debug for Histogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let recorded = self.snapshot();
        (f.debug_struct("Histogram"))
            .field("count", &recorded.count())
            .field("total", &recorded.total())
            .finish()
    }
}

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A number that goes up and down, starting at zero. Clones share it.
#[derive(Clone, Default)]
pub struct Gauge(Option<Arc<AtomicU64>>);

super::meter!(Gauge, Level);

impl Gauge {
    /// Replaces the value.
    #[inline]
    pub fn set(&self, value: f64) {
        if let Some(bits) = &self.0 {
            bits.store(value.to_bits(), Relaxed);
        }
    }

    /// Adds `amount`, which may be negative.
    #[inline]
    pub fn add(&self, amount: f64) {
        if let Some(bits) = &self.0 {
            bits.update(Relaxed, Relaxed, |old| {
                (f64::from_bits(old) + amount).to_bits()
            });
        }
    }

    /// Adds one.
    #[inline]
    pub fn increment(&self) {
        self.add(1.0);
    }

    /// Subtracts one.
    #[inline]
    pub fn decrement(&self) {
        self.add(-1.0);
    }

    /// The current value.
    pub fn value(&self) -> f64 {
        self.0.as_deref().map_or(0.0, read)
    }
}

pub(super) fn read(bits: &AtomicU64) -> f64 {
    f64::from_bits(bits.load(Relaxed))
}

impl fmt::Debug for Gauge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Gauge").field(&self.value()).finish()
    }
}

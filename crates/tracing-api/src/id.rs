use std::cell::Cell;
use std::fmt;
use std::hash::{BuildHasher, RandomState};

/// The 128 bits that name a trace. Zero means none. Displays as 32 hex digits.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TraceId(u128);

/// The 64 bits that name a span. Zero means none. Displays as 16 hex digits.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SpanId(u64);

impl TraceId {
    /// The id with this value.
    pub const fn from_u128(value: u128) -> Self {
        Self(value)
    }

    /// The id's value.
    pub const fn to_u128(self) -> u128 {
        self.0
    }

    /// False for zero.
    pub const fn is_valid(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub(crate) fn random() -> Self {
        Self(u128::from(random_nonzero(0)) << 64 | u128::from(random_nonzero(1)))
    }
}

impl SpanId {
    /// The id with this value.
    pub const fn from_u64(value: u64) -> Self {
        Self(value)
    }

    /// The id's value.
    pub const fn to_u64(self) -> u64 {
        self.0
    }

    /// False for zero.
    pub const fn is_valid(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub(crate) fn random() -> Self {
        Self(random_nonzero(0))
    }
}

thread_local! {
    // Two generators, because trace ids drawn from one 64-bit state would repeat across a fleet.
    // They need no destructor, so ids stay available while a thread exits.
    static GENERATORS: [Cell<u64>; 2] = const { [Cell::new(0), Cell::new(0)] };
}

#[inline]
fn random_nonzero(generator: usize) -> u64 {
    GENERATORS.with(|states| {
        let state = &states[generator];
        let seed = match state.get() {
            0 => seed_from_os(),
            seed => seed,
        };
        let mut rng = fastrand::Rng::with_seed(seed);
        let value = rng.u64(..);
        state.set(rng.get_seed());
        value.max(1)
    })
}

#[cold]
fn seed_from_os() -> u64 {
    RandomState::new().hash_one(std::process::id())
}

impl fmt::Display for TraceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl fmt::Debug for TraceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TraceId({self})")
    }
}

impl fmt::Display for SpanId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl fmt::Debug for SpanId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SpanId({self})")
    }
}

//! Checks that register themselves by being linked.

use crate::{Check, Error, Settings};

/// A check for every [`Health`](crate::Health) to discover, unless `health.use-system-services` is
/// false.
///
/// ```
/// use health_api::{Check, CheckRegistration, Health, Kind, inventory};
///
/// inventory::submit! {
///     CheckRegistration::new(|| Check::blocking("cache", || true).kind(Kind::Readiness))
/// }
///
/// let report = Health::builder().build()?.probe(Kind::Readiness).wait();
/// assert_eq!(report.checks()[0].name(), "cache");
/// # Ok::<(), health_api::Error>(())
/// ```
///
/// Rust links a dependency only if some code names it: `use the_crate as _;` is enough.
#[derive(Debug)]
pub struct CheckRegistration(Factory);

type BuiltInFactory = fn(&Settings) -> Result<Check, Error>;

#[derive(Debug)]
enum Factory {
    Application(fn() -> Check),
    BuiltIn(&'static str, BuiltInFactory),
}

inventory::collect!(CheckRegistration);

impl CheckRegistration {
    /// Registers the check that `make` returns. It is called once for each `Health` built.
    pub const fn new(make: fn() -> Check) -> Self {
        Self(Factory::Application(make))
    }

    /// Registers a default check, which `mp.health.disable-default-procedures` removes and any
    /// other check named `name` replaces. `make` is not called if the check is excluded.
    #[doc(hidden)]
    pub const fn built_in(name: &'static str, make: BuiltInFactory) -> Self {
        Self(Factory::BuiltIn(name, make))
    }
}

/// The application's and its libraries' checks, by name, since the linker's order is arbitrary.
pub(crate) fn application_checks() -> Vec<Check> {
    let mut checks = Vec::new();
    for registration in inventory::iter::<CheckRegistration> {
        if let Factory::Application(make) = registration.0 {
            checks.push(make());
        }
    }
    checks.sort_by(|a, b| a.name.cmp(&b.name));
    checks
}

/// The makers of the built-in checks, by name.
pub(crate) fn built_ins() -> Vec<(&'static str, BuiltInFactory)> {
    let mut factories = Vec::new();
    for registration in inventory::iter::<CheckRegistration> {
        if let Factory::BuiltIn(name, make) = registration.0 {
            factories.push((name, make));
        }
    }
    factories.sort_by_key(|&(name, _)| name);
    factories
}

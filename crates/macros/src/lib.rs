//! Attributes that trace, time and count functions.
//!
//! ```
//! use helioscope_macros::{counted, timed, traced};
//!
//! #[traced(kind = "client", tags(cents))]
//! #[timed(name = "payments.duration")]
//! async fn charge(cents: u32) -> std::io::Result<()> {
//!     Ok(())
//! }
//!
//! #[counted(name = "refunds")]
//! fn refund() {}
//!
//! refund();
//! let refunds = metrics_api::Registry::global().counter("refunds").find();
//! assert_eq!(refunds.unwrap().count(), 1);
//! ```
//!
//! Depend on the `helioscope` facade, which has all four attributes, or on this crate together
//! with `tracing-api` (for [`macro@traced`]) and `metrics-api` (for the rest). Spans go to the
//! global tracer and meters to the global registry.
//!
//! Each attribute goes on a function or a method, sync or async, or on an `impl` block. There it
//! covers every function that is not `const` and does not have the same attribute itself.
//! Attributes stack in any order.

mod crates;
mod expand;
mod generate;
mod options;

use options::Attribute;
use proc_macro::TokenStream;

/// Runs each call in a span of its own. A returned `Err` or a panic marks the span as failed.
///
/// | Option | Meaning |
/// |---|---|
/// | `name = "…"` | The span's name; by default the function's path, as in `shop::Cart::total`. On an `impl` block, what comes before `::total`. |
/// | `kind = "…"` | `internal` (the default), `server`, `client`, `producer` or `consumer` |
/// | `tags(id, key = expression)` | Tags, evaluated only if the span is recording. `%` before a value picks `Display`, and `?` picks `Debug`. |
/// | `off` | No span, whatever the `impl` block says |
///
/// ```
/// # use helioscope_macros::traced;
/// struct Cart {
///     owner: String,
/// }
///
/// #[traced]
/// impl Cart {
///     #[traced(name = "add to cart", tags(sku, cart.owner = self.owner, ?sizes))]
///     fn add(&mut self, sku: u64, sizes: &[u8]) {}
///
///     fn empty(&mut self) {}
///
///     #[traced(off)]
///     fn owner(&self) -> &str {
///         &self.owner
///     }
/// }
/// ```
#[proc_macro_attribute]
pub fn traced(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(Attribute::Traced, options.into(), item.into()).into()
}

/// Records how long each call takes in a `Timer`, by default named like `shop.Cart.total.duration`.
///
/// A call that returns `Err` or panics goes to a series with the tag `error="true"`, and a future
/// that is dropped midway to one with `cancelled="true"`.
///
/// | Option | Meaning |
/// |---|---|
/// | `name = "…"` | The meter's name. On an `impl` block, what comes before `.total.duration`. |
/// | `description = "…"`, `unit = "…"`, `scope = "…"` | As on the meter's builder |
/// | `tags(key = "value")` | Fixed tags |
/// | `off` | No meter, whatever the `impl` block says |
///
/// ```
/// # use helioscope_macros::timed;
/// #[timed(name = "db.query", description = "Time in the database", tags(table = "orders"))]
/// async fn load_orders() {}
/// ```
#[proc_macro_attribute]
pub fn timed(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(Attribute::Timed, options.into(), item.into()).into()
}

/// Like [`macro@timed`], with a `SimpleTimer`, by default named like `shop.Cart.total.time`.
///
/// ```
/// # use helioscope_macros::simply_timed;
/// #[simply_timed(name = "reindex")]
/// fn reindex() {}
/// ```
#[proc_macro_attribute]
pub fn simply_timed(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(Attribute::SimplyTimed, options.into(), item.into()).into()
}

/// Counts each call as it ends in a `Counter`, by default named like `shop.Cart.total.calls`.
///
/// Its options and its series are those of [`macro@timed`].
///
/// ```
/// # use helioscope_macros::counted;
/// #[counted(name = "logins", tags(method = "password"))]
/// fn log_in() {}
/// ```
#[proc_macro_attribute]
pub fn counted(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(Attribute::Counted, options.into(), item.into()).into()
}

//! The guard that updates a function's meters when a call ends, however it ends.

use proc_macro2::TokenStream;

use super::name;
use crate::crates;
use crate::options::{Attribute, ENDING_TAGS, Options};

/// The endings of a call. Each has a series of its own.
pub(super) const FINISHED: usize = 0;
pub(super) const FAILED: usize = 1;
const CANCELLED: usize = 2;

/// A statement that binds the guard to `call`.
pub(super) fn guard(meters: &[&Options], can_be_cancelled: bool) -> TokenStream {
    if meters.is_empty() {
        return code!();
    }
    let unmarked = if can_be_cancelled {
        CANCELLED
    } else {
        FINISHED
    };
    let updates = meters.iter().map(|meter| update(meter));
    let is_timed = (meters.iter()).any(|meter| meter.attribute != Attribute::Counted);
    let [field, start, stop] = if is_timed {
        [
            code!(started: ::std::time::Instant,),
            code!(started: ::std::time::Instant::now(),),
            code!(let elapsed = self.started.elapsed();),
        ]
    } else {
        Default::default()
    };
    code! {
        #[allow(unused_mut, unused_variables)]
        let mut call = {
            struct Call {
                ending: usize,
                began_in_panic: bool,
                #field
            }
            impl Call {
                #[allow(dead_code)]
                fn mark(&mut self, ending: usize) {
                    self.ending = ending;
                }
            }
            impl ::core::ops::Drop for Call {
                fn drop(&mut self) {
                    #stop
                    let panicked = ::std::thread::panicking() && !self.began_in_panic;
                    let ending = if panicked { #FAILED } else { self.ending };
                    #(#updates)*
                }
            }
            Call { ending: #unmarked, began_in_panic: ::std::thread::panicking(), #start }
        };
    }
}

pub(super) fn mark(meters: &[&Options], ending: usize) -> Option<TokenStream> {
    (!meters.is_empty()).then(|| code!(call.mark(#ending);))
}

fn update(meter: &Options) -> TokenStream {
    let metrics = crates::metrics();
    let record = code!(record(elapsed));
    let (handle, builder, update, suffix) = match meter.attribute {
        Attribute::Timed => (code!(Timer), code!(timer), record, ".duration"),
        Attribute::SimplyTimed => (code!(SimpleTimer), code!(simple_timer), record, ".time"),
        _ => (code!(Counter), code!(counter), code!(increment()), ".calls"),
    };
    let name = match &meter.name {
        Some(exact) if !name::is_derived(meter) => code!(#exact),
        _ => {
            let derived = name::derived(meter, ".");
            code!((#derived) + #suffix)
        }
    };
    let details = (meter.details.iter()).map(|(method, text)| code!(.#method(#text)));
    let (keys, values): (Vec<_>, Vec<_>) =
        meter.tags.iter().map(|tag| (&tag.key, &tag.value)).unzip();
    let [error, cancelled] = ENDING_TAGS;
    code!({
        static SERIES: [::std::sync::OnceLock<#metrics::#handle>; 3] =
            [const { ::std::sync::OnceLock::new() }; 3];
        let series = &SERIES[ending];
        // Registered outside the cell's lock, since a warning runs the application's logger.
        series.get().unwrap_or_else(|| {
            let registry = #metrics::Registry::global();
            let builder = registry.#builder(#name)
                #(#details)* #(.tag(#keys, #values))*;
            let handle = match ending {
                #FAILED => builder.tag(#error, "true"),
                #CANCELLED => builder.tag(#cancelled, "true"),
                _ => builder,
            }.register_or_warn();
            series.get_or_init(|| handle)
        }).#update;
    })
}

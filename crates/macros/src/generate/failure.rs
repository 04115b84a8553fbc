//! Finds a returned `Err`, and says as much about it as its type allows.
//!
//! Method look-up takes off one `&` at a time, so it finds the first `impl` that fits the type.

use proc_macro2::TokenStream;

use super::span::formatted;
use crate::crates;

/// An `Option` of a reference to the error in `outcome`; none if that is not a `Result`.
pub(super) fn error_of(outcome: TokenStream) -> TokenStream {
    let option = code!(::core::option::Option);
    code!(({
        struct Returned<'a, T>(&'a T);
        trait Failed<'a> {
            type Error;
            fn __helioscope_error(&self) -> #option<&'a Self::Error>;
        }
        impl<'a, T, E> Failed<'a> for &Returned<'a, ::core::result::Result<T, E>> {
            type Error = E;
            fn __helioscope_error(&self) -> #option<&'a E> { self.0.as_ref().err() }
        }
        impl<'a, T> Failed<'a> for Returned<'a, T> {
            type Error = ();
            fn __helioscope_error(&self) -> #option<&'a ()> { #option::None }
        }
        (&&Returned(&#outcome)).__helioscope_error()
    }))
}

/// Statements that record `error` on the current span.
///
/// `Failure::from(&error)` will not do: it needs `'static`, which look-up cannot test for.
pub(super) fn record(error: TokenStream) -> TokenStream {
    let tracing = crates::tracing();
    let (string, any_error) = (code!(::std::string::String), code!(::core::error::Error));
    let signature = code!(fn __helioscope_message(&self) -> #string);
    let chain = formatted(code!(#tracing::__write_with_causes(&mut text, error)));
    let text = |format| formatted(code!(::core::write!(text, #format, self.0)));
    let (displayed, debugged) = (text("{}"), text("{:?}"));
    code! {
        struct Cause<'a, E>(&'a E);
        trait Message { #signature; }
        fn chain(error: &(impl #any_error + ?::core::marker::Sized)) -> #string { #chain }
        impl<E: #any_error> Message for &&&&Cause<'_, E> {
            #signature { chain(self.0) }
        }
        impl<E: ::core::ops::Deref<Target: #any_error> + ::core::fmt::Display> Message
            for &&&Cause<'_, E>
        {
            #signature { chain(&**self.0) }
        }
        impl<E: ::core::fmt::Display> Message for &&Cause<'_, E> {
            #signature { #displayed }
        }
        impl<E: ::core::fmt::Debug> Message for &Cause<'_, E> {
            #signature { #debugged }
        }
        impl<E> Message for Cause<'_, E> {
            #signature { ::core::convert::From::from(::core::any::type_name::<E>()) }
        }
        let span = #tracing::Span::current();
        if span.is_recording() {
            let message = (&&&&&Cause(#error)).__helioscope_message();
            span.record_error(#tracing::Failure::new(::core::any::type_name_of_val(#error), message));
        }
    }
}

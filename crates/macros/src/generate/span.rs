//! Starts a function's span, and sets its tags.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::spanned::Spanned;

use super::{arguments, name};
use crate::crates;
use crate::options::{Format, Options};

/// A statement that binds the started span to `span`.
pub(super) fn start(options: &Options) -> TokenStream {
    let tracing = crates::tracing();
    let name = match &options.name {
        Some(exact) if !name::is_derived(options) => code!(#exact),
        _ => {
            let derived = name::derived(options, "::");
            code!({
                static NAME: ::std::sync::LazyLock<::std::string::String> =
                    ::std::sync::LazyLock::new(|| #derived);
                NAME.as_str()
            })
        }
    };
    let kind = (options.kind.as_ref()).map(|kind| code!(.kind(#tracing::Kind::#kind)));
    code!(let span = #tracing::Tracer::global().span(#name) #kind .start();)
}

/// A statement that sets the tags on `span`, if it is recording.
pub(super) fn tags(options: &Options, moved_self: Option<&Ident>) -> TokenStream {
    if options.tags.is_empty() {
        return code!();
    }
    let span = code!(span);
    let calls = options.tags.iter().map(|tag| {
        let (key, mut value) = (&tag.key, tag.value.to_token_stream());
        let place = Span::mixed_site().located_at(value.span());
        if let Some(moved) = moved_self {
            value = arguments::replace_self(value, moved);
        }
        let wrapped = quote_spanned!(place=> __HelioscopeTag(&(#value)));
        match tag.format {
            Format::Best => quote_spanned!(place=> (&&&&&#wrapped).__helioscope_tag(&#span, #key);),
            Format::Display => quote_spanned!(place=> #wrapped.display(&#span, #key);),
            Format::Debug => quote_spanned!(place=> #wrapped.debug(&#span, #key);),
        }
    });
    let helpers = helpers();
    code!(if span.is_recording() { #helpers #(#calls)* })
}

/// Method look-up takes off one `&` at a time, so it finds the first of these that fits the value.
fn helpers() -> TokenStream {
    let tracing = crates::tracing();
    let parameters = code!(&self, span: &#tracing::SpanRef, key: &str);
    let into_value = code!(::core::convert::Into<#tracing::Value<'v>>);
    let (copy, sized) = (code!(::core::marker::Copy), code!(::core::marker::Sized));
    let (display, debug) = (code!(::core::fmt::Display), code!(::core::fmt::Debug));
    let text = |format| formatted(code!(::core::write!(text, #format, self.0)));
    let (displayed, debugged) = (text("{}"), text("{:?}"));
    code! {
        struct __HelioscopeTag<'a, T: ?#sized>(&'a T);
        #[allow(dead_code)]
        impl<T: ?#sized> __HelioscopeTag<'_, T> {
            fn display(#parameters) where T: #display { span.tag(key, #displayed) }
            fn debug(#parameters) where T: #debug { span.tag(key, #debugged) }
        }
        #[allow(dead_code)]
        trait __HelioscopeBest { fn __helioscope_tag(#parameters); }
        impl<'v, T: #copy + #into_value> __HelioscopeBest for &&&&__HelioscopeTag<'_, T> {
            fn __helioscope_tag(#parameters) { span.tag(key, *self.0) }
        }
        impl<'v, T: #copy + #into_value> __HelioscopeBest for &&&__HelioscopeTag<'_, &T> {
            fn __helioscope_tag(#parameters) { span.tag(key, **self.0) }
        }
        impl<'v, T: ?#sized> __HelioscopeBest for &&__HelioscopeTag<'v, T> where &'v T: #into_value {
            fn __helioscope_tag(#parameters) { span.tag(key, self.0) }
        }
        impl<T: ?#sized + #display> __HelioscopeBest for &__HelioscopeTag<'_, T> {
            fn __helioscope_tag(#parameters) { self.display(span, key) }
        }
        // It fits every value, so that the error for one that is nothing at all asks for `Debug`.
        #[allow(dead_code)]
        trait __HelioscopeLast<T: ?#sized> { fn __helioscope_tag(#parameters) where T: #debug; }
        impl<T: ?#sized> __HelioscopeLast<T> for __HelioscopeTag<'_, T> {
            fn __helioscope_tag(#parameters) where T: #debug { self.debug(span, key) }
        }
    }
}

/// A `String` of what `write` puts in `text`. Formatting that fails or panics leaves the call alone.
pub(super) fn formatted(write: TokenStream) -> TokenStream {
    code!({
        use ::core::fmt::Write as _;
        let mut text = ::std::string::String::new();
        let written = ::std::panic::catch_unwind(::std::panic::AssertUnwindSafe(|| #write));
        if !written.is_ok_and(|written| written.is_ok()) {
            text.push_str("<formatting failed>");
        }
        text
    })
}

//! The default names of spans and meters.

use proc_macro2::TokenStream;

use crate::options::Options;

pub(super) fn is_derived(options: &Options) -> bool {
    options.name.is_none() || options.inherited
}

/// A `String` expression for a derived name, with `separator` between its parts.
pub(super) fn derived(options: &Options, separator: &str) -> TokenStream {
    match &options.name {
        None => code!(__helioscope_path().replace("::", #separator)),
        Some(prefix) => code!({
            let path = __helioscope_path();
            [#prefix, path.rsplit("::").next().unwrap_or_default()].join(#separator)
        }),
    }
}

/// An attribute on a method does not see the type around it, but the compiler's name for an item
/// inside the method has it. This reduces `<shop::Cart<_> as shop::Priced>::total::{{closure}}`
/// to `shop::Cart::total`.
pub(super) fn path_function() -> TokenStream {
    code! {
        #[cold]
        fn __helioscope_path() -> ::std::string::String {
            let full = ::core::any::type_name_of_val(&__helioscope_path);
            let mut full = ::std::string::ToString::to_string(full);
            for noise in ["::__helioscope_path", "::{{closure}}", "&mut ", "&", "dyn ", "->", "<_ as "] {
                full = full.replace(noise, "");
            }
            let qualified = full.rsplit_once("<impl ").map_or(&*full, |(_, rest)| rest);
            let qualified = qualified.split_once(" for ").map_or(qualified, |(_, rest)| rest);
            let (mut path, mut depth) = (::std::string::String::new(), 0_usize);
            for character in qualified.trim_start_matches('<').chars() {
                match character {
                    '<' => depth += 1,
                    '>' => depth = depth.saturating_sub(1),
                    ' ' if depth == 0 => depth = 1,
                    _ if depth == 0 => path.push(character),
                    _ => {}
                }
            }
            path
        }
    }
}

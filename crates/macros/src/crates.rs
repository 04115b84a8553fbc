//! The paths by which the crate being compiled reaches ours.

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

const FACADE: &str = "helioscope";
const MACROS: &str = "helioscope-macros";

pub(crate) fn tracing() -> TokenStream {
    api("tracing-api", quote!(tracing))
}

pub(crate) fn metrics() -> TokenStream {
    api("metrics-api", quote!(metrics))
}

/// The crate that has the attributes at its root.
pub(crate) fn attributes() -> Ident {
    dependency(MACROS)
        .or_else(|| dependency(FACADE))
        .unwrap_or_else(|| usual_name(MACROS))
}

/// Whether a path that starts with `name` may lead to our attributes.
pub(crate) fn may_hold_attributes(name: &Ident) -> bool {
    let is_named = |package| dependency(package).unwrap_or_else(|| usual_name(package)) == *name;
    ["crate", "self", "super"].iter().any(|own| name == own) || is_named(MACROS) || is_named(FACADE)
}

/// The look-up cannot tell a dependency from a dev-dependency, and either the facade or the API
/// crate may be there for tests alone. The one to use is the one that came with the attributes.
fn api(package: &str, module: TokenStream) -> TokenStream {
    let direct = dependency(package);
    match dependency(FACADE) {
        Some(facade) if direct.is_none() || dependency(MACROS).is_none() => {
            quote!(::#facade::#module)
        }
        _ => {
            let direct = direct.unwrap_or_else(|| usual_name(package));
            quote!(::#direct)
        }
    }
}

fn dependency(package: &str) -> Option<Ident> {
    Some(match crate_name(package).ok()? {
        // Doctests, examples and binaries get this answer too, and `crate` is wrong for them.
        FoundCrate::Itself => usual_name(package),
        FoundCrate::Name(name) => usual_name(&name),
    })
}

fn usual_name(package: &str) -> Ident {
    Ident::new(&package.replace('-', "_"), Span::call_site())
}

//! Gathers all of a function's attributes, so that its body is wrapped once.
//!
//! Each attribute hands its options to the next of ours, and the last one expands. The compiler
//! thus resolves every one of them, and sees no import as unused.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Error, ImplItem, ItemFn, ItemImpl, Meta, Result, TraitItemFn, parse_quote};

use crate::options::{self, Attribute, Options};
use crate::{crates, generate};

pub(crate) fn attribute(
    attribute: Attribute,
    tokens: TokenStream,
    item: TokenStream,
) -> TokenStream {
    expand(attribute, &tokens, &item).unwrap_or_else(|error| {
        // The item stays, so that its users report no errors of their own.
        let error = error.into_compile_error();
        quote!(#error #item)
    })
}

fn expand(attribute: Attribute, tokens: &TokenStream, item: &TokenStream) -> Result<TokenStream> {
    let gathered = options::parse(attribute, tokens.clone())?;
    let name = attribute.ident();
    if let Ok(mut function) = syn::parse2::<ItemFn>(item.clone()) {
        if let Some(next) = function.attrs.iter_mut().find(|next| is_ours(&next.meta)) {
            let path = next.path();
            let own = match &next.meta {
                Meta::Path(_) => None,
                other => Some(&other.require_list()?.tokens),
            };
            next.meta = parse_quote!(#path(@#name(#tokens) #own));
        } else {
            instrument(&mut function, gathered)?;
        }
        return Ok(function.into_token_stream());
    }
    if let Ok(mut block) = syn::parse2::<ItemImpl>(item.clone()) {
        let home = crates::attributes();
        for item in &mut block.items {
            if let ImplItem::Fn(method) = item
                && method.sig.constness.is_none()
            {
                let inherited = parse_quote!(#[::#home::#name(@impl #tokens)]);
                method.attrs.insert(0, inherited);
            }
        }
        return Ok(block.into_token_stream());
    }
    let problem = if syn::parse2::<TraitItemFn>(item.clone()).is_ok() {
        format!("`#[{name}]` needs a body: put it on the method's implementations")
    } else {
        // A syntax error is reported as what it is.
        syn::parse2::<syn::Item>(item.clone())?;
        format!("`#[{name}]` goes on a function, a method or an `impl` block")
    };
    Err(Error::new(Span::call_site(), problem))
}

fn is_ours(meta: &Meta) -> bool {
    let segments = &meta.path().segments;
    (segments.last()).is_some_and(|last| Attribute::named(&last.ident).is_some())
        && (segments.len() == 1 || crates::may_hold_attributes(&segments[0].ident))
}

fn instrument(function: &mut ItemFn, gathered: Vec<Options>) -> Result<()> {
    let own: Vec<_> = (gathered.iter().filter(|options| !options.inherited))
        .map(|options| options.attribute)
        .collect();
    let in_force: Vec<_> = (gathered.into_iter())
        .filter(|options| !(options.off || options.inherited && own.contains(&options.attribute)))
        .collect();
    let Some(first) = in_force.first() else {
        return Ok(());
    };
    if let Some(constness) = function.sig.constness {
        let name = first.attribute.name();
        let problem = format!("`#[{name}]` works at run time, so it cannot go on a `const fn`");
        return Err(Error::new(constness.span, problem));
    }
    let (spans, meters): (Vec<_>, Vec<_>) =
        (in_force.iter()).partition(|options| options.attribute == Attribute::Traced);
    if spans.len() > 1 {
        let problem = "a function takes one `#[traced]`: join their options";
        return Err(Error::new(Span::call_site(), problem));
    }
    refuse_shared_names(&meters)?;
    generate::wrap(function, spans.first().copied(), &meters);
    Ok(())
}

/// Such meters would conflict in the registry, or record each call twice.
fn refuse_shared_names(meters: &[&Options]) -> Result<()> {
    for (index, meter) in meters.iter().enumerate() {
        let name = |options: &Options| options.name.as_ref().map(syn::LitStr::value);
        let is_exact = meter.name.is_some() && !meter.inherited;
        if meters[..index].iter().any(|earlier| {
            (name(earlier), earlier.inherited) == (name(meter), meter.inherited)
                && (is_exact || earlier.attribute == meter.attribute)
        }) {
            let place = meter
                .name
                .as_ref()
                .map_or(Span::call_site(), |name| name.span());
            let problem = "two meters of this function have one name: give each its own `name`";
            return Err(Error::new(place, problem));
        }
    }
    Ok(())
}

//! Moves a function's arguments into the closure or async block that its body becomes.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::format_ident;
use syn::{FnArg, Pat, Signature, Stmt, parse_quote};

/// Statements that bind each argument again, so that they drop in the order they would have.
///
/// The signature keeps a plain name for each, and the statements take over `mut` and patterns.
pub(super) fn move_in(signature: &mut Signature) -> TokenStream {
    let mut statements = TokenStream::new();
    for (index, argument) in signature.inputs.iter_mut().enumerate() {
        let argument = match argument {
            FnArg::Typed(argument) => argument,
            FnArg::Receiver(receiver) => {
                // Captured whole, it drops after the block's locals: last, as it should.
                let receiver = receiver.self_token;
                statements.extend(code!(let _ = &#receiver;));
                continue;
            }
        };
        let is_any = |attr: &syn::Attribute, names: &[&str]| {
            names.iter().any(|name| attr.path().is_ident(name))
        };
        let lint_levels = ["allow", "expect", "warn", "deny", "forbid"];
        let lints: Vec<_> = (argument
            .attrs
            .extract_if(.., |attr| is_any(attr, &lint_levels)))
        .collect();
        let conditions = argument.attrs.iter().filter(|attr| is_any(attr, &["cfg"]));
        let conditions = code!(#(#conditions)*);
        let pattern = argument.pat.clone();
        let name = match &*pattern {
            Pat::Ident(plain) if plain.by_ref.is_none() && plain.subpat.is_none() => {
                plain.ident.clone()
            }
            _ => {
                // What the pattern leaves unbound drops with this.
                let name = format_ident!("argument_{index}", span = Span::mixed_site());
                statements.extend(code!(#conditions #[allow(unused_mut)] let mut #name = #name;));
                name
            }
        };
        statements.extend(code! {
            #conditions #(#lints)*
            #[allow(clippy::redundant_locals, clippy::used_underscore_binding)]
            let #pattern = #name;
        });
        *argument.pat = parse_quote!(#name);
    }
    statements
}

/// The variable to which `async-trait` moved `self`.
pub(super) fn async_trait_self(statements: &[Stmt]) -> Option<&Ident> {
    statements.iter().find_map(|statement| match statement {
        Stmt::Local(local) => match &local.pat {
            Pat::Ident(pattern) if pattern.ident == "__self" => Some(&pattern.ident),
            _ => None,
        },
        _ => None,
    })
}

pub(super) fn replace_self(tokens: TokenStream, moved: &Ident) -> TokenStream {
    let replaced = tokens.into_iter().map(|token| match token {
        TokenTree::Ident(ident) if ident == "self" => moved.clone().into(),
        TokenTree::Group(group) => {
            let mut replaced = Group::new(group.delimiter(), replace_self(group.stream(), moved));
            replaced.set_span(group.span());
            replaced.into()
        }
        other => other,
    });
    replaced.collect()
}

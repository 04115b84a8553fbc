//! The new body of a function.
//!
//! A procedural macro's crate can hold no run-time code, so each body brings the few helpers that
//! it needs. They sit in blocks apart from the user's code, or have names that start with
//! `__helioscope`.

/// `quote!` with local variables and labels that the user's code cannot see.
macro_rules! code {
    ($($tokens:tt)*) => { quote::quote_spanned!(proc_macro2::Span::mixed_site()=> $($tokens)*) };
}

mod arguments;
mod exits;
mod failure;
mod futures;
mod meters;
mod name;
mod returns;
mod span;

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::{Block, Expr, ExprAsync, ItemFn, Stmt, Type};

use crate::crates;
use crate::options::Options;
use returns::Returned;

struct Instruments<'a> {
    span: Option<&'a Options>,
    meters: &'a [&'a Options],
}

pub(crate) fn wrap(function: &mut ItemFn, span: Option<&Options>, meters: &[&Options]) {
    let instruments = Instruments { span, meters };
    let returned = Returned::by(function);
    if function.sig.asyncness.is_some() {
        instruments.wrap_async(function, &returned);
    } else if let Some(is_boxed) = futures::async_block_among_others(&mut function.block) {
        instruments.wrap_any_future(function, &returned, is_boxed);
    } else if let Some((future, is_boxed)) = futures::final_async_block(&mut function.block) {
        let mut lifetimes = function.sig.generics.lifetimes();
        let is_async_trait = lifetimes.any(|parameter| parameter.lifetime.ident == "async_trait");
        match future {
            Expr::Async(future) if is_async_trait => {
                instruments.wrap_async_trait(future, &returned)
            }
            _ => instruments.wrap_returned_future(future, &returned, is_boxed),
        }
    } else {
        instruments.wrap_sync(function, &returned);
    }
    if meters
        .iter()
        .chain(&span)
        .any(|options| name::is_derived(options))
    {
        function
            .block
            .stmts
            .insert(0, verbatim(name::path_function()));
    }
}

impl Instruments<'_> {
    fn wrap_sync(&self, function: &mut ItemFn, returned: &Returned) {
        let start = self.span.map(span::start);
        let activate = self.span.map(|_| code!(let _scope = span.activate();));
        let measured = if returned.is_closure_or_never() {
            // Never a `Result`, and a closure's signature is inferred only in the return position.
            let (guard, body) = (meters::guard(self.meters, false), nested(&function.block));
            let tags = self.tag_current_span(None);
            code!(#guard #tags #body)
        } else {
            let run = self.value_of_body(function, returned);
            self.measure(run, &returned.inferable(), returned, false)
        };
        replace(&mut function.block, code!(#start #activate #measured));
    }

    /// Wraps the body's value, so that it does not matter by which way the body returned it.
    fn wrap_any_future(&self, function: &mut ItemFn, returned: &Returned, is_boxed: bool) {
        let start = self.span.map(span::start);
        let activate = self.span.map(|_| code!(let _scope = span.activate();));
        let guard = meters::guard(self.meters, true);
        let (future, run) = (returned.inferable(), self.value_of_body(function, returned));
        let returned = returned.awaited().unwrap_or_default();
        let awaited = self.note_outcome(code!(work.await), &returned.inferable(), &returned);
        let mut wrapped = self.in_span(code!(measured));
        if is_boxed {
            wrapped = code!(::std::boxed::Box::pin(#wrapped));
        }
        let body = code! {
            #start
            let measured = {
                #activate
                #guard
                let work: #future = #run;
                async move { #awaited }
            };
            #wrapped
        };
        replace(&mut function.block, body);
    }

    /// An expression that tags the current span, and has the value that the body returns.
    fn value_of_body(&self, function: &mut ItemFn, returned: &Returned) -> TokenStream {
        let tags = self.tag_current_span(None);
        if (function.attrs.iter()).any(|attr| attr.path().is_ident("track_caller")) {
            // A closure would become the caller that is reported.
            let body = exits::as_labelled_block(&function.block, returned.is_named_result());
            return code!({ #tags #body });
        }
        let arguments = arguments::move_in(&mut function.sig);
        let (output, body) = (returned.inferable(), nested(&function.block));
        // Only a closure that is known to be `FnOnce` may return a borrow of `&mut self`.
        code!({
            #[inline(always)]
            fn __helioscope_once<T>(body: impl ::core::ops::FnOnce() -> T) -> T {
                body()
            }
            __helioscope_once(move || -> #output { #arguments #tags #body })
        })
    }

    fn wrap_async(&self, function: &mut ItemFn, returned: &Returned) {
        let (arguments, body) = (
            arguments::move_in(&mut function.sig),
            nested(&function.block),
        );
        let (tags, output) = (self.tag_current_span(None), returned.inferable());
        // An async block has no return type for `?` and coercions to go by, until one `return`.
        let run = code!(async move {
            if let ::core::option::Option::Some(never) = ::core::option::Option::None::<#output> {
                #[allow(unreachable_code)]
                return never;
            }
            #arguments #tags #body
        }.await);
        let measured = self.measure(run, &output, returned, true);
        replace(&mut function.block, self.await_in_span(measured));
    }

    /// `async-trait` has already moved the arguments in, and fixed the block's type.
    fn wrap_async_trait(&self, future: &mut ExprAsync, returned: &Returned) {
        let statements = &mut future.block.stmts;
        let body = statements.iter().rposition(|s| matches!(s, Stmt::Local(_)));
        let tags = self.tag_current_span(arguments::async_trait_self(statements));
        statements.insert(body.unwrap_or(0), verbatim(tags));
        let returned = returned.awaited().unwrap_or_default();
        let measured = self.measure(code!(#future.await), &returned.inferable(), &returned, true);
        replace(&mut future.block, self.await_in_span(measured));
    }

    /// The span starts before the future is made, since its tags may read what the future must
    /// not capture.
    fn wrap_returned_future(&self, future: &mut Expr, returned: &Returned, is_boxed: bool) {
        let start = self.span.map(span::start);
        let tags = self.span.map(|options| span::tags(options, None));
        let (hint, run) = match returned.awaited() {
            // An alias such as `Self::Future` tells its output to the compiler alone.
            None if is_boxed && !returned.is_opaque() => (
                code! {
                    let hint = ::core::future::pending();
                    if false {
                        return ::std::boxed::Box::pin(hint);
                    }
                },
                code!(if false { hint.await } else { work.await }),
            ),
            _ => (code!(), code!(work.await)),
        };
        let returned = returned.awaited().unwrap_or_default();
        let measured = self.measure(run, &returned.inferable(), &returned, true);
        let wrapped = self.in_span(code!(async move { #measured }));
        *future = Expr::Verbatim(code!({ #hint #start #tags let work = #future; #wrapped }));
    }

    /// Statements that evaluate `run` under the meters, and note an `Err`.
    fn measure(
        &self,
        run: TokenStream,
        output: &Type,
        returned: &Returned,
        can_be_cancelled: bool,
    ) -> TokenStream {
        let guard = meters::guard(self.meters, can_be_cancelled);
        let outcome = self.note_outcome(run, output, returned);
        code!(#guard #outcome)
    }

    /// Statements that evaluate `run`, and tell the span and the meters' guard how it ended.
    fn note_outcome(&self, run: TokenStream, output: &Type, returned: &Returned) -> TokenStream {
        let finished = meters::mark(self.meters, meters::FINISHED);
        let check = returned.may_be_result().then(|| {
            let error = failure::error_of(code!(outcome));
            let failed = meters::mark(self.meters, meters::FAILED);
            let record = self.span.map(|_| failure::record(code!(_error)));
            code!(if let ::core::option::Option::Some(_error) = #error { #failed #record })
        });
        code! {
            let outcome: #output = #run;
            #[allow(unreachable_code)]
            {
                #finished
                #check
                outcome
            }
        }
    }

    fn await_in_span(&self, statements: TokenStream) -> TokenStream {
        let Some(start) = self.span.map(span::start) else {
            return statements;
        };
        let future = self.in_span(code!(async move { #statements }));
        code!(#start #future.await)
    }

    fn in_span(&self, future: TokenStream) -> TokenStream {
        if self.span.is_none() {
            return future;
        }
        let tracing = crates::tracing();
        code!(#tracing::InSpanExt::in_span(#future, span))
    }

    fn tag_current_span(&self, moved_self: Option<&Ident>) -> TokenStream {
        let Some(options) = self.span.filter(|options| !options.tags.is_empty()) else {
            return code!();
        };
        let (tracing, tags) = (crates::tracing(), span::tags(options, moved_self));
        code!({ let span = #tracing::Span::current(); #tags };)
    }
}

/// The body as an expression. Braces around a lone expression would draw a warning; others stay,
/// since their edition decides when the last expression's temporaries drop.
fn nested(body: &Block) -> TokenStream {
    match body.stmts.as_slice() {
        [only @ (Stmt::Expr(_, None) | Stmt::Macro(_))] => code!({ #only }),
        _ => body.to_token_stream(),
    }
}

/// Keeps the block's braces, which errors point at.
fn replace(block: &mut Block, statements: TokenStream) {
    block.stmts = vec![verbatim(statements)];
}

fn verbatim(tokens: impl ToTokens) -> Stmt {
    Stmt::Expr(Expr::Verbatim(tokens.into_token_stream()), None)
}

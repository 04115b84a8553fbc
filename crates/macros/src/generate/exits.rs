//! Catches a body's early exits without a closure, for `#[track_caller]` functions.

use proc_macro2::TokenStream;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Item};

/// `body` as an expression that has the value it would return. Exits inside macros escape it.
pub(super) fn as_labelled_block(body: &Block, returns_result: bool) -> TokenStream {
    let mut body = body.clone();
    Exits { returns_result }.visit_block_mut(&mut body);
    code!('body: #body)
}

struct Exits {
    returns_result: bool,
}

impl VisitMut for Exits {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        *expr = Expr::Verbatim(match &*expr {
            Expr::Return(exit) => {
                let (attrs, value) = (&exit.attrs, &exit.expr);
                code!(#(#attrs)* break 'body #value)
            }
            Expr::Try(attempt) if self.returns_result => {
                let (attrs, result) = (&attempt.attrs, &attempt.expr);
                code!(#(#attrs)* (match #result {
                    ::core::result::Result::Ok(value) => value,
                    ::core::result::Result::Err(error) => {
                        break 'body ::core::result::Result::Err(::core::convert::From::from(error))
                    }
                }))
            }
            _ => return,
        });
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}

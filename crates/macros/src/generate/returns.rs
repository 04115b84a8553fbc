//! What can be told about a function's result from how it is written.

use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{AssocType, Block, Expr, ItemFn, ReturnType, Stmt, Type, TypeParamBound, parse_quote};

/// A return type. The default is one of which nothing is known.
pub(super) struct Returned(Type);

impl Default for Returned {
    fn default() -> Self {
        Self(parse_quote!(_))
    }
}

impl Returned {
    pub(super) fn by(function: &ItemFn) -> Self {
        let returned = match &function.sig.output {
            ReturnType::Default => None,
            ReturnType::Type(_, written) => Some(Self::written(written)),
        };
        // With no value to infer an `impl Trait` from, the compiler takes `()` too.
        returned
            .filter(|returned| !(returned.is_opaque() && only_panics(&function.block)))
            .unwrap_or_else(|| Self(parse_quote!(())))
    }

    fn written(written: &Type) -> Self {
        match written {
            Type::Group(group) => Self::written(&group.elem),
            Type::Paren(paren) => Self::written(&paren.elem),
            other => Self(other.clone()),
        }
    }

    /// The type as a `let` may name it: with `_` for each `impl Trait`, and for `!`.
    pub(super) fn inferable(&self) -> Type {
        struct Erase;
        impl VisitMut for Erase {
            fn visit_type_mut(&mut self, written: &mut Type) {
                match written {
                    Type::ImplTrait(_) => *written = parse_quote!(_),
                    _ => visit_mut::visit_type_mut(self, written),
                }
            }
        }
        let mut inferable = match &self.0 {
            Type::Never(_) => Self::default().0,
            other => other.clone(),
        };
        Erase.visit_type_mut(&mut inferable);
        inferable
    }

    /// The `T` of the outermost `Output = T`.
    pub(super) fn awaited(&self) -> Option<Self> {
        struct Find(Option<Returned>);
        impl VisitMut for Find {
            fn visit_assoc_type_mut(&mut self, binding: &mut AssocType) {
                if binding.ident == "Output" && self.0.is_none() {
                    self.0 = Some(Returned::written(&binding.ty));
                }
            }
        }
        let mut found = Find(None);
        found.visit_type_mut(&mut self.0.clone());
        found.0
    }

    /// Any path may be an alias of `Result`; the compiler decides.
    pub(super) fn may_be_result(&self) -> bool {
        matches!(
            self.0,
            Type::Path(_) | Type::ImplTrait(_) | Type::Infer(_) | Type::Macro(_)
        )
    }

    pub(super) fn is_named_result(&self) -> bool {
        let Type::Path(written) = &self.0 else {
            return false;
        };
        (written.path.segments.last())
            .is_some_and(|last| last.ident.to_string().ends_with("Result"))
    }

    pub(super) fn is_opaque(&self) -> bool {
        matches!(self.0, Type::ImplTrait(_))
    }

    pub(super) fn is_closure_or_never(&self) -> bool {
        let takes_arguments = |bound: &TypeParamBound| {
            matches!(bound, TypeParamBound::Trait(bound) if (bound.path.segments.iter())
                .any(|segment| matches!(segment.arguments, syn::PathArguments::Parenthesized(_))))
        };
        match &self.0 {
            Type::ImplTrait(opaque) => opaque.bounds.iter().any(takes_arguments),
            other => matches!(other, Type::Never(_)),
        }
    }
}

fn only_panics(body: &Block) -> bool {
    let last = match body.stmts.last() {
        Some(Stmt::Macro(last)) => &last.mac,
        Some(Stmt::Expr(Expr::Macro(last), _)) => &last.mac,
        _ => return false,
    };
    let panics = ["todo", "unimplemented", "unreachable", "panic"];
    panics.iter().any(|name| last.path.is_ident(name))
        && !body.to_token_stream().to_string().contains("return ")
}

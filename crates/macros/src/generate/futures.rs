//! Finds the futures that a function without `async` returns.

use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Item, Stmt};

/// The async block that a body ends with, and whether it is inside `Box::pin`.
pub(super) fn final_async_block(body: &mut Block) -> Option<(&mut Expr, bool)> {
    async_block_in(last_of(body)?)
}

/// If an async block is one of several things that the body may return, whether it is inside
/// `Box::pin`.
pub(super) fn async_block_among_others(body: &mut Block) -> Option<bool> {
    let mut exits = Exits::default();
    exits.visit_block_mut(body);
    let is_the_only_exit = exits.count == 0 && final_async_block(body).is_some();
    if let Some(last) = last_of(body) {
        exits.note(last);
    }
    exits.block_is_boxed.filter(|_| !is_the_only_exit)
}

#[derive(Default)]
struct Exits {
    count: usize,
    block_is_boxed: Option<bool>,
}

impl Exits {
    fn note(&mut self, value: &mut Expr) {
        let branches: Vec<&mut Expr> = match value {
            Expr::Block(nested) => Vec::from_iter(last_of(&mut nested.block)),
            Expr::If(choice) => (last_of(&mut choice.then_branch).into_iter())
                .chain(choice.else_branch.as_mut().map(|(_, other)| &mut **other))
                .collect(),
            Expr::Match(choice) => choice.arms.iter_mut().map(|arm| &mut *arm.body).collect(),
            _ => {
                self.count += 1;
                if let Some((_, is_boxed)) = async_block_in(value) {
                    self.block_is_boxed = Some(is_boxed);
                }
                return;
            }
        };
        branches.into_iter().for_each(|branch| self.note(branch));
    }
}

impl VisitMut for Exits {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::Return(exit) = expr
            && let Some(value) = &mut exit.expr
        {
            self.note(value);
        }
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}

fn last_of(block: &mut Block) -> Option<&mut Expr> {
    match block.stmts.last_mut()? {
        Stmt::Expr(last, None) => Some(last),
        _ => None,
    }
}

fn async_block_in(expr: &mut Expr) -> Option<(&mut Expr, bool)> {
    match expr {
        Expr::Async(_) => Some((expr, false)),
        Expr::Call(call) if is_box_pin(&call.func) => (call.args.first_mut())
            .filter(|argument| matches!(argument, Expr::Async(_)))
            .map(|future| (future, true)),
        _ => None,
    }
}

fn is_box_pin(function: &Expr) -> bool {
    let Expr::Path(function) = function else {
        return false;
    };
    let mut names = function.path.segments.iter().rev();
    ["pin", "Box"]
        .iter()
        .all(|wanted| names.next().is_some_and(|name| name.ident == wanted))
}

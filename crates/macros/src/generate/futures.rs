//! Finds the futures that a function without `async` returns.

use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Item, Stmt};

/// Whether each way to the body's end gives an async block or `Box::pin(…)`, and one has a block.
pub(super) fn ends_in_futures(body: &mut Block) -> bool {
    let (mut all_are_futures, mut has_block) = (true, false);
    for_each_end_of(body, &mut |end| match future_in(end) {
        Some((future, _)) => has_block |= matches!(future, Expr::Async(_)),
        None => all_are_futures &= matches!(end, Expr::Return(_) | Expr::Macro(_)),
    });
    all_are_futures && has_block
}

/// Visits each future at the body's end or after `return`, and says whether `Box::pin` is around it.
pub(super) fn for_each_returned(body: &mut Block, mut visit: impl FnMut(&mut Expr, bool)) {
    let visit = &mut |exit: &mut Expr| {
        if let Some((future, is_boxed)) = future_in(exit) {
            visit(future, is_boxed);
        }
    };
    Returns(visit).visit_block_mut(body);
    for_each_end_of(body, visit);
}

type Visit<'a> = &'a mut dyn FnMut(&mut Expr);

struct Returns<'a>(Visit<'a>);

impl VisitMut for Returns<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::Return(exit) = expr
            && let Some(value) = &mut exit.expr
        {
            for_each_value(value, self.0);
        }
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}

fn for_each_end_of(block: &mut Block, visit: Visit<'_>) {
    if let Some(Stmt::Expr(last, None)) = block.stmts.last_mut() {
        for_each_value(last, visit);
    }
}

fn for_each_value(expr: &mut Expr, visit: Visit<'_>) {
    match expr {
        Expr::Block(nested) => for_each_end_of(&mut nested.block, visit),
        Expr::If(choice) => {
            for_each_end_of(&mut choice.then_branch, visit);
            if let Some((_, otherwise)) = &mut choice.else_branch {
                for_each_value(otherwise, visit);
            }
        }
        Expr::Match(choice) => {
            for arm in &mut choice.arms {
                for_each_value(&mut arm.body, visit);
            }
        }
        _ => visit(expr),
    }
}

fn future_in(expr: &mut Expr) -> Option<(&mut Expr, bool)> {
    match expr {
        Expr::Async(_) => Some((expr, false)),
        Expr::Call(call) if is_box_pin(&call.func) => Some((call.args.first_mut()?, true)),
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

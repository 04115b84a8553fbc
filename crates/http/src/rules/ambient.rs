//! Lets a client called from a handler follow the settings of that handler's path.

use std::cell::RefCell;
use std::sync::Arc;

use super::Rules;

thread_local! {
    static PATH_RULES: RefCell<Option<Arc<Rules>>> = const { RefCell::new(None) };
}

/// Restores the rules that were there before.
pub(crate) struct Entered(Option<Arc<Rules>>);

pub(crate) fn enter(rules: &Arc<Rules>) -> Entered {
    Entered(replace(Some(Arc::clone(rules))))
}

pub(crate) fn current() -> Option<Arc<Rules>> {
    PATH_RULES.try_with(|rules| rules.borrow().clone()).ok()?
}

fn replace(rules: Option<Arc<Rules>>) -> Option<Arc<Rules>> {
    PATH_RULES.try_with(|held| held.replace(rules)).ok()?
}

impl Drop for Entered {
    fn drop(&mut self) {
        replace(self.0.take());
    }
}

//! The test kit, used as a test would use it.

mod logs;
mod tracer;
mod trees;

/// The message of the panic that `check` must end in.
#[track_caller]
fn failure<T>(check: impl FnOnce() -> T) -> String {
    let outcome = helioscope_diagnostics::contain(check).map(drop);
    outcome.expect_err("the check passed")
}

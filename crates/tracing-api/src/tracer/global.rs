use std::sync::{Arc, Mutex, OnceLock};

use helioscope_diagnostics::lock;

use super::{Core, Target, Tracer};
use crate::{Error, ErrorKind, SpanListener};

/// Holds none if the no-op tracer was installed.
static GLOBAL: OnceLock<Option<Arc<Core>>> = OnceLock::new();
/// Listeners that wait for a global tracer. Its lock also orders installs and registrations.
static WAITING: Mutex<Vec<Box<dyn SpanListener>>> = Mutex::new(Vec::new());

impl Tracer {
    /// Makes this the tracer behind every [`Tracer::global`] handle, past and future, for the rest
    /// of the process. Providers' builders call it unless `global` is false.
    ///
    /// # Errors
    ///
    /// A [conflict](ErrorKind::Conflict) if there is a global tracer already.
    pub fn install_global(&self) -> Result<(), Error> {
        let mut waiting = lock(&WAITING);
        if GLOBAL.get().is_some() {
            return Err(Error::new(
                ErrorKind::Conflict,
                "a global tracer is already installed",
            ));
        }
        if let Target::Global = self.0 {
            let problem = "`Tracer::global()` is a handle; install a tracer that a provider built";
            return Err(Error::new(ErrorKind::Invalid, problem));
        }
        if let Some(core) = self.core() {
            waiting
                .drain(..)
                .for_each(|listener| core.listeners.register(listener));
        }
        GLOBAL.get_or_init(|| self.core().cloned());
        Ok(())
    }
}

#[inline]
pub(super) fn core() -> Option<&'static Arc<Core>> {
    GLOBAL.get()?.as_ref()
}

pub(super) fn register(listener: Box<dyn SpanListener>) {
    let mut waiting = lock(&WAITING);
    match core() {
        Some(core) => core.listeners.register(listener),
        None => waiting.push(listener),
    }
}

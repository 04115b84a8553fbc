use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

use helioscope_diagnostics::lock;

use super::{Core, Target, Tracer};
use crate::SpanListener;

/// Holds none if the no-op tracer was installed.
static GLOBAL: OnceLock<Option<Arc<Core>>> = OnceLock::new();
/// Listeners that wait for a global tracer. Its lock also orders installs and registrations.
static WAITING: Mutex<Vec<Box<dyn SpanListener>>> = Mutex::new(Vec::new());

/// Why a tracer could not become the global one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstallError {
    /// There is a global tracer already.
    AlreadyInstalled,
    /// The tracer is the handle from [`Tracer::global`], which has nothing to install.
    GlobalHandle,
}

impl Tracer {
    /// Makes this the tracer behind every [`Tracer::global`] handle, past and future, for the rest
    /// of the process. Providers' builders call it unless `global` is false.
    pub fn install_global(&self) -> Result<(), InstallError> {
        let mut waiting = lock(&WAITING);
        if GLOBAL.get().is_some() {
            return Err(InstallError::AlreadyInstalled);
        }
        if let Target::Global = self.0 {
            return Err(InstallError::GlobalHandle);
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

impl fmt::Display for InstallError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AlreadyInstalled => "a global tracer is already installed",
            Self::GlobalHandle => {
                "`Tracer::global()` is a handle; install a tracer that a provider built"
            }
        })
    }
}

impl std::error::Error for InstallError {}

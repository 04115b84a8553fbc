//! The handles and descriptions of one type of meter.
//!
//! `counter!` asks for its handle at every call, hence the cache. The registry may warn, and a
//! logger may count its lines, so it is never called with a lock held.

use std::sync::{Arc, Mutex, PoisonError, RwLock};

use foldhash::HashMap;
use helioscope_diagnostics::{Throttle, lock};
use metrics::{Key, Unit};
use metrics_api::{Registration, Registry};

use super::handles::{Bridged, Handle};

/// Further keys are looked up in the registry each time, which has limits of its own.
const MAX_CACHED: usize = 16_384;
const MAX_DESCRIBED: usize = 16_384;

type Cached<M> = (Arc<Handle<M>>, Registration);

#[derive(Debug)]
pub(super) struct Table<M> {
    registry: Registry,
    handles: RwLock<HashMap<Key, Cached<M>>>,
    descriptions: Mutex<HashMap<String, Description>>,
    refusals: Throttle,
}

#[derive(Clone, Debug)]
struct Description {
    unit: Option<Unit>,
    text: Arc<str>,
}

impl<M: Bridged> Table<M> {
    pub(super) fn new(registry: &Registry) -> Self {
        Self {
            registry: registry.clone(),
            handles: RwLock::default(),
            descriptions: Mutex::default(),
            refusals: Throttle::new(),
        }
    }

    pub(super) fn handle(&self, key: &Key) -> Arc<Handle<M>> {
        let handles = self.handles.read().unwrap_or_else(PoisonError::into_inner);
        let has_room = match handles.get(key) {
            Some((_, registration)) if registration.is_stale(&self.registry) => true,
            Some((handle, _)) => return Arc::clone(handle),
            None => handles.len() < MAX_CACHED,
        };
        drop(handles);
        let (meter, registration) = self.register(key);
        let handle = Arc::new(Handle(meter));
        if has_room {
            let mut handles = self.handles.write().unwrap_or_else(PoisonError::into_inner);
            handles.insert(key.to_retained(), (Arc::clone(&handle), registration));
        }
        handle
    }

    pub(super) fn describe(&self, name: &str, unit: Option<Unit>, text: &str) {
        let mut descriptions = lock(&self.descriptions);
        // Some crates describe a meter at every use. As in the registry, the first one holds.
        if descriptions.contains_key(name) {
            return;
        }
        if descriptions.len() >= MAX_DESCRIBED {
            drop(descriptions);
            return self.refusals.warn(format_args!(
                "the description of meter {name:?} is left out: {MAX_DESCRIBED} are kept at most"
            ));
        }
        let in_use = self.key_in_use(name);
        let description = Description {
            // A count is no unit, and would only lengthen the name. A meter in use keeps its own.
            unit: unit.filter(|unit| *unit != Unit::Count && in_use.is_none()),
            text: text.into(),
        };
        descriptions.insert(name.to_owned(), description);
        drop(descriptions);
        // A meter that is in use takes its description when a series is registered again.
        if let Some(key) = in_use {
            self.register(&key);
        }
    }

    fn key_in_use(&self, name: &str) -> Option<Key> {
        let handles = self.handles.read().unwrap_or_else(PoisonError::into_inner);
        (handles.iter())
            .find(|(key, (_, registration))| {
                key.name() == name && !registration.is_stale(&self.registry)
            })
            .map(|(key, _)| key.clone())
    }

    fn register(&self, key: &Key) -> (M, Registration) {
        let description = lock(&self.descriptions).get(key.name()).cloned();
        let tags = key.labels().map(|label| (label.key(), label.value()));
        let mut builder = M::builder(&self.registry, key.name()).tags(tags);
        if let Some(Description { unit, text }) = &description {
            builder = builder.description(&**text);
            if let Some(unit) = unit {
                builder = builder.unit(unit.as_str());
            }
        }
        builder.register_for_cache()
    }
}

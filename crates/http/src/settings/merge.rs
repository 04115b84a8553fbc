//! Newer settings over older ones: what is set wins, and what is unset is inherited.

use super::{ComponentSettings, Components, SpanSettings};
use crate::rules::names;

impl Components {
    /// The result has one entry for each span and event, under its usual name, sorted.
    pub(crate) fn merged<'a>(oldest_first: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut merged = Self::default();
        for newer in oldest_first {
            merged.web_server.merge(&newer.web_server);
            merged.security.merge(&newer.security);
            merged.handler.merge(&newer.handler);
        }
        merged
    }
}

impl ComponentSettings {
    fn merge(&mut self, newer: &Self) {
        self.enabled = newer.enabled.or(self.enabled);
        for span in &newer.spans {
            let name = match span.name.as_str() {
                names::JERSEY_CLIENT_CALL => names::CLIENT_CALL,
                name => name,
            };
            let found = self.spans.binary_search_by(|own| (*own.name).cmp(name));
            let index = found.unwrap_or_else(|index| {
                self.spans.insert(index, SpanSettings::new(name));
                index
            });
            self.spans[index].merge(span);
        }
    }
}

impl SpanSettings {
    fn merge(&mut self, newer: &Self) {
        self.enabled = newer.enabled.or(self.enabled);
        if newer.new_name.is_some() {
            self.new_name.clone_from(&newer.new_name);
        }
        for log in &newer.logs {
            match self.logs.binary_search_by(|own| own.name.cmp(&log.name)) {
                Ok(index) => self.logs[index].enabled = log.enabled.or(self.logs[index].enabled),
                Err(index) => self.logs.insert(index, log.clone()),
            }
        }
    }
}

//! Chooses the rules for a request by its method and path.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use helioscope_diagnostics::lock;
use http::Method;
use percent_encoding::percent_decode_str;

use super::name_format::NameFormat;
use super::pattern::Pattern;
use super::{Rules, names};
use crate::Error;
use crate::settings::{Components, Conventions, NameProvider, PathSettings, Settings};
use crate::verb::KnownMethods;

/// Past this many combinations of overlapping entries, the rest are merged for each request.
const COMBINATIONS_KEPT: usize = 256;

#[derive(Debug, Default)]
pub(crate) struct Policy {
    pub(crate) conventions: Conventions,
    pub(crate) name_provider: NameProvider,
    pub(crate) methods: KnownMethods,
    pub(crate) global: Arc<Rules>,
    components: Components,
    entries: Vec<Entry>,
    skip: Option<Pattern>,
    combinations: Mutex<HashMap<Vec<usize>, Arc<Rules>>>,
}

#[derive(Debug)]
struct Entry {
    pattern: Pattern,
    settings: PathSettings,
    /// The global rules with this entry's, if it has any.
    rules: Option<Arc<Rules>>,
}

/// What the `paths` and the skip pattern say of one request.
#[derive(Default)]
pub(crate) struct Selection<'a> {
    pub(crate) is_disabled: bool,
    /// The pattern of the last entry that said `enabled: true`.
    pub(crate) enabled_by: Option<&'a str>,
    pub(crate) rules: Option<Arc<Rules>>,
}

impl Policy {
    pub(crate) fn new(settings: &Settings) -> Result<Self, Error> {
        for (key, components) in settings.all_components() {
            check_formats(&key, components)?;
        }
        let rules = |own: Option<&Components>| {
            let merged = Components::merged([&settings.components].into_iter().chain(own));
            Arc::new(Rules::new(merged, settings.conventions))
        };
        let entry = |(index, path): (usize, &PathSettings)| {
            let invalid =
                |key, problem| Error::of_setting(format!("tracing.paths.{index}.{key}"), problem);
            if let Some(bad) = (path.methods.iter()).find(|name| name.parse::<Method>().is_err()) {
                return Err(invalid("methods", format!("{bad:?} is not an HTTP method")));
            }
            let own = Some(&path.components).filter(|own| **own != Components::default());
            Ok(Entry {
                pattern: Pattern::parse(&path.path).map_err(|problem| invalid("path", problem))?,
                settings: path.clone(),
                rules: own.is_some().then(|| rules(own)),
            })
        };
        let skip = settings.skip_pattern.as_deref().map(Pattern::from_regex);
        Ok(Self {
            conventions: settings.conventions,
            name_provider: settings.operation_name_provider,
            methods: KnownMethods::new(settings.known_methods.clone()),
            global: rules(None),
            components: settings.components.clone(),
            entries: (settings.paths.iter().enumerate().map(entry)).collect::<Result<_, _>>()?,
            skip: (skip.transpose()).map_err(|problem| {
                Error::of_setting("mp.opentracing.server.skip-pattern", problem)
            })?,
            combinations: Mutex::default(),
        })
    }

    #[inline]
    pub(crate) fn select(&self, method: &Method, path: &str) -> Selection<'_> {
        if self.entries.is_empty() && self.skip.is_none() {
            return Selection::default();
        }
        self.select_decoded(method, &percent_decode_str(path).decode_utf8_lossy())
    }

    fn select_decoded(&self, method: &Method, path: &str) -> Selection<'_> {
        let mut selection = Selection::default();
        // Apart, so that one entry with rules needs no allocation.
        let (mut first, mut further) = (None, Vec::new());
        for (index, entry) in self.entries.iter().enumerate() {
            if !entry.matches(method, path) {
                continue;
            }
            if let Some(enabled) = entry.settings.enabled {
                selection.is_disabled = !enabled;
                selection.enabled_by = enabled.then_some(&entry.settings.path);
            }
            match first {
                _ if entry.rules.is_none() => {}
                None => first = Some(index),
                Some(_) => further.push(index),
            }
        }
        selection.is_disabled |= self.skip.as_ref().is_some_and(|skip| skip.matches(path));
        selection.rules = first.and_then(|first| {
            if further.is_empty() {
                return self.entries[first].rules.clone();
            }
            further.insert(0, first);
            Some(self.combine(further))
        });
        selection
    }

    fn combine(&self, indices: Vec<usize>) -> Arc<Rules> {
        let mut kept = lock(&self.combinations);
        if let Some(rules) = kept.get(&indices) {
            return Arc::clone(rules);
        }
        let of_paths = (indices.iter()).map(|&index| &self.entries[index].settings.components);
        let merged = Components::merged([&self.components].into_iter().chain(of_paths));
        let rules = Arc::new(Rules::new(merged, self.conventions));
        if kept.len() < COMBINATIONS_KEPT {
            kept.insert(indices, Arc::clone(&rules));
        }
        rules
    }
}

impl Entry {
    fn matches(&self, method: &Method, path: &str) -> bool {
        let methods = &self.settings.methods;
        let is_listed = |listed: &String| listed.eq_ignore_ascii_case(method.as_str());
        (methods.is_empty() || methods.iter().any(is_listed)) && self.pattern.matches(path)
    }
}

fn check_formats(key: &str, components: &Components) -> Result<(), Error> {
    for (index, span) in components.web_server.spans.iter().enumerate() {
        if let (names::REQUEST, Some(format)) = (span.name.as_str(), &span.new_name) {
            NameFormat::parse(format).map_err(|problem| {
                Error::of_setting(format!("{key}.web-server.spans.{index}.new-name"), problem)
            })?;
        }
    }
    Ok(())
}

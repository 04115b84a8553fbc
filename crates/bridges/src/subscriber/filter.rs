//! Which spans and events the layers take.

use tracing_core::{Interest, Level, LevelFilter, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Filter};

use crate::Error;

/// The target of Helioscope's own warnings.
pub(super) const OWN_TARGET: &str = "helioscope";

/// Spans down to this level pass their trace on even when they are not exported. A span that is
/// off altogether cannot: a child that names it as its parent looks like a root. `TRACE` is left
/// out for its cost, as libraries open such spans for each frame and poll.
const CARRIED: Level = Level::DEBUG;

pub(super) fn parse(setting: &'static str, text: &str) -> Result<Targets, Error> {
    let invalid = |problem| {
        let advice = "write a filter like \"info,sqlx=warn\"";
        Error::of_setting(setting, format_args!("{problem}; {advice}"))
    };
    let directives: Vec<_> = (text.split(',').map(str::trim))
        .filter(|directive| !directive.is_empty())
        .collect();
    if directives.is_empty() {
        return Err(invalid("the filter is empty".to_owned()));
    }
    let mut targets = Targets::new();
    for directive in directives {
        let (target, level) = match directive.split_once('=') {
            Some((target, level)) => (target.trim(), level.trim()),
            None if directive.parse::<LevelFilter>().is_ok() => ("", directive),
            None => (directive, "trace"),
        };
        if target.contains(['[', '{', '/']) {
            let problem = format!("{directive:?} selects by span, field or pattern, not by target");
            return Err(invalid(problem));
        }
        let level = (level.parse::<LevelFilter>().ok())
            .filter(|_| !level.is_empty())
            .ok_or_else(|| invalid(format!("{level:?} in {directive:?} is not a level")))?;
        targets = match target {
            "" => targets.with_default(level),
            _ => targets.with_target(target, level),
        };
    }
    Ok(targets)
}

/// A filter that names only the application's targets does not mean to hide our warnings.
pub(super) fn for_logs(setting: &'static str, text: &str) -> Result<Targets, Error> {
    let targets = parse(setting, text)?;
    let decides =
        targets.default_level().is_some() || targets.iter().any(|(target, _)| target == OWN_TARGET);
    Ok(match decides {
        true => targets,
        false => targets.with_target(OWN_TARGET, Level::WARN),
    })
}

pub(super) fn passes(targets: &Targets, metadata: &Metadata<'_>) -> bool {
    targets.would_enable(metadata.target(), metadata.level())
}

/// Everything that a set of layers needs to hear of. Each then picks its own part.
pub(super) struct Wanted {
    filters: Vec<Targets>,
    carries_spans: bool,
}

impl Wanted {
    pub(super) fn new(traced: Option<&Targets>, logged: Option<&Targets>) -> Self {
        Self {
            filters: traced.into_iter().chain(logged).cloned().collect(),
            carries_spans: traced.is_some(),
        }
    }

    pub(super) fn most_verbose_event(&self) -> LevelFilter {
        let levels = self.filters.iter().flat_map(|targets| {
            let named = targets.iter().map(|(_, level)| level);
            named.chain(targets.default_level())
        });
        levels.max().unwrap_or(LevelFilter::OFF)
    }

    fn most_verbose(&self) -> LevelFilter {
        match self.carries_spans {
            true => self.most_verbose_event().max(CARRIED.into()),
            false => self.most_verbose_event(),
        }
    }

    fn includes(&self, metadata: &Metadata<'_>) -> bool {
        (self.carries_spans && metadata.is_span() && *metadata.level() <= CARRIED)
            || self.filters.iter().any(|targets| passes(targets, metadata))
    }
}

impl<S: Subscriber> Layer<S> for Wanted {
    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        match self.includes(metadata) {
            true => Interest::always(),
            false => Interest::never(),
        }
    }

    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        self.includes(metadata)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(self.most_verbose())
    }
}

impl<S> Filter<S> for Wanted {
    /// Never `always`: such a call site is not asked about again, and would get the answer left
    /// behind by a `log_enabled!` or `enabled!` before it.
    fn callsite_enabled(&self, metadata: &'static Metadata<'static>) -> Interest {
        match self.includes(metadata) {
            true => Interest::sometimes(),
            false => Interest::never(),
        }
    }

    fn enabled(&self, metadata: &Metadata<'_>, _: &Context<'_, S>) -> bool {
        self.includes(metadata)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(self.most_verbose())
    }
}

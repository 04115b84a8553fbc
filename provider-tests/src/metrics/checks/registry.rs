use metrics_api::settings::ScopeSettings;
use metrics_api::snapshot::Query;
use metrics_api::{Kind, Registry, Settings};

use crate::metrics::Field::{Count, Level};
use crate::metrics::{Document, Series, Subject};

fn counter(name: &str) -> Series {
    Series::new(Kind::Counter, name)
}

/// A service that has no meters yet can still be scraped.
pub fn an_empty_registry_is_a_valid_document<D: Document>(subject: &Subject<D>) {
    subject
        .scrape(&Registry::new())
        .expect_absent(&counter("jobs"), Count);
}

/// Series of one name may differ in scope, in tag values and in tag keys.
pub fn tags_and_scopes_keep_series_apart<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    let all = [
        counter("jobs"),
        counter("jobs").scope("vendor"),
        counter("jobs").tag("queue", "mail"),
        counter("jobs").tag("queue", "print"),
        counter("jobs").tag("worker", "print"),
        counter("jobs").tag("worker", "print").scope("billing"),
        counter("jobs").tag("queue", "mail").tag("worker", "a"),
        counter("jobs").tag("queue", "mail;worker=a"),
        counter("jobs").tag("scope", "vendor"),
        counter("jobs").tag("exported_scope", "vendor"),
    ];
    for (count, series) in (1..).zip(&all) {
        registry
            .counter("jobs")
            .scope(&series.scope)
            .tags(&series.tags)
            .register_or_warn()
            .add(count);
    }
    let scrape = subject.scrape(&registry);
    for (count, series) in (1..).zip(&all) {
        scrape.expect(series, Count, f64::from(count));
    }
}

/// A scope's query does not leak a meter of the same name from another scope.
pub fn a_query_selects_by_scope_and_name<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    for (count, scope) in (1..).zip(["base", "vendor", "billing"]) {
        registry
            .counter("jobs")
            .scope(scope)
            .register_or_warn()
            .add(count);
        registry.counter("other").scope(scope).register_or_warn();
    }
    let scrape = subject.select(
        &registry,
        &Query::default().scope("base").scope("billing").name("jobs"),
    );
    scrape.expect(&counter("jobs").scope("base"), Count, 1.0);
    scrape.expect(&counter("jobs").scope("billing"), Count, 3.0);
    scrape.expect_absent(&counter("jobs").scope("vendor"), Count);
    scrape.expect_absent(&counter("other").scope("base"), Count);

    let scrape = subject.select(&registry, &Query::default().scope("vendor"));
    scrape.expect(&counter("jobs").scope("vendor"), Count, 2.0);
}

/// A provider keeps nothing from one scrape to the next.
pub fn removed_and_disabled_meters_are_absent<D: Document>(subject: &Subject<D>) {
    let mut settings = Settings::default();
    let mut scope = ScopeSettings::default();
    scope.name = "application".to_owned();
    scope.filter.exclude = Some("noisy.*".to_owned());
    settings.scoping.scopes.push(scope);
    let registry = Registry::from_settings(&settings).unwrap();
    for name in ["kept", "removed", "noisy.one"] {
        registry.counter(name).register_or_warn().increment();
    }
    subject
        .scrape(&registry)
        .expect(&counter("removed"), Count, 1.0);

    registry.remove("removed");
    let scrape = subject.scrape(&registry);
    scrape.expect(&counter("kept"), Count, 1.0);
    scrape.expect_absent(&counter("removed"), Count);
    scrape.expect_absent(&counter("noisy.one"), Count);
}

/// The other series of the same name are still served.
pub fn a_panicking_callback_costs_only_its_series<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    registry
        .gauge("depth")
        .tag("pool", "a")
        .register_fn(|| panic!("no reading"))
        .unwrap();
    registry
        .gauge("depth")
        .tag("pool", "b")
        .register_fn(|| 7.0)
        .unwrap();
    let scrape = subject.scrape(&registry);
    let depth = |pool| Series::new(Kind::Gauge, "depth").tag("pool", pool);
    scrape.expect_absent(&depth("a"), Level);
    scrape.expect(&depth("b"), Level, 7.0);
}

/// The overflow series holds what the limit on series turned away.
pub fn updates_past_the_limit_are_visible<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    let visits = registry
        .counter("visits")
        .max_series(2)
        .family_or_warn(["user"]);
    ["a", "b", "c", "d", "e"]
        .into_iter()
        .for_each(|user| visits.with([user]).increment());
    let scrape = subject.scrape(&registry);
    scrape.expect(&counter("visits").tag("user", "b"), Count, 1.0);
    scrape.expect(&counter("visits").tag("overflow", "true"), Count, 3.0);
}

/// Global tags and the application's name are on every series, or on none.
pub fn global_tags_follow_the_format<D: Document>(subject: &Subject<D>) {
    let mut settings = Settings::default();
    settings.app_name = Some("orders".to_owned());
    settings
        .tags
        .insert("zone".to_owned(), "\"north\"".to_owned());
    let registry = Registry::from_settings(&settings).unwrap();
    registry
        .counter("jobs")
        .tag("queue", "mail")
        .register_or_warn()
        .add(3);

    let mut series = counter("jobs").tag("queue", "mail");
    if D::HAS_GLOBAL_TAGS {
        series = series.tag("app", "orders").tag("zone", "\"north\"");
    }
    subject.scrape(&registry).expect(&series, Count, 3.0);
}

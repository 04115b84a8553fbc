use std::time::Duration;

use helioscope_config::{Config, Format};
use metrics_api::settings::NameFormat;
use metrics_api::{Registry, Settings, TimeUnit};
use proptest::prelude::*;

use crate::support::{bounds, configured, seeded, settings};

const EVERY_KEY: &str = r"
metrics:
  endpoint: /stats
  permit-all: false
  roles: [ops, observe]
  tags: {zone: north, rack: 7}
  app-name: orders
  app-tag-name: service
  max-series: 50
  built-in-meter-name-format: SNAKE
  scoping:
    tag-name: mp_scope
    scopes: [{name: base, filter: {exclude: 'tokio.*'}}]
  distribution:
    window: 1m
    percentiles: {db.*: [0.5, 0.99]}
    histogram.buckets: {message.size: [100, 1000]}
    timer.buckets: {db.query: [500us, 250, 1.5s]}
  timers.json-units-default: MILLIS
  exemplars.strict: false
  rest-request.enabled: true
  key-performance-indicators:
    extended: true
    long-running-requests.threshold: PT2S
";

fn error_of(yaml: &str) -> String {
    Settings::from_config(&Config::parse(yaml, Format::Yaml).unwrap())
        .unwrap_err()
        .to_string()
}

#[test]
fn every_key_is_read() {
    let read = settings(EVERY_KEY);
    assert_eq!(
        (
            &*read.endpoint,
            read.permit_all,
            read.roles.len(),
            read.max_series
        ),
        ("/stats", false, 2, 50)
    );
    assert_eq!(
        (read.built_in_meter_name_format, &*read.scoping.tag_name),
        (NameFormat::Snake, "mp_scope")
    );
    assert_eq!(read.timers.json_units_default, Some(TimeUnit::Milliseconds));
    assert_eq!(
        (read.exemplars.strict, read.rest_request.enabled),
        (false, Some(true))
    );
    let indicators = &read.key_performance_indicators;
    assert_eq!(
        (
            indicators.extended,
            indicators.long_running_requests.threshold
        ),
        (true, Duration::from_secs(2))
    );
    assert_eq!(read.distribution.window, Duration::from_secs(60));

    let registry = Registry::from_settings(&read).unwrap();
    assert!(registry.snapshot().global_tags().eq([
        ("rack", "7"),
        ("zone", "north"),
        ("service", "orders")
    ]));
    let query = registry
        .timer("db.query")
        .buckets([Duration::from_secs(9)])
        .register()
        .unwrap()
        .snapshot();
    assert_eq!(bounds(&query), [0.0005, 0.25, 1.5]);
    let percentiles = query.percentiles().iter();
    let percentiles: Vec<_> = percentiles
        .map(|each| (each.share(), each.statistic()))
        .collect();
    assert_eq!(percentiles, [(0.5, None), (0.99, None)]);
    assert_eq!(
        bounds(
            &registry
                .histogram("message.size")
                .register()
                .unwrap()
                .snapshot()
        ),
        [100.0, 1000.0]
    );
}

#[test]
fn settings_survive_being_written_out() {
    for original in [settings(EVERY_KEY), Settings::default()] {
        let json = serde_json::json!({ "metrics": original }).to_string();
        assert_eq!(
            Settings::from_config(&Config::parse(&json, Format::Json).unwrap()).unwrap(),
            original
        );
    }
    assert_eq!(settings("other: 1"), Settings::default());
    assert_eq!(Settings::default().rest_request.enabled, None);
}

#[test]
fn a_near_miss_of_permit_all_is_an_error() {
    for prefix in [
        "metrics",
        "mp.metrics",
        "server.features.observe.observers.metrics",
    ] {
        for key in [
            "permit-al",
            "premit-all",
            "permitsAll",
            "permit.all",
            "prmit-al",
        ] {
            let error = error_of(&format!("{prefix}: {{{key}: false}}"));
            let expected = format!("{prefix}.{key}: unknown key; write permit-all");
            assert!(error.contains(&expected), "{error}");
        }
    }
    let from_variable =
        |name| Settings::from_config(&Config::default().with_variables([(name, "false")]));
    let error = from_variable("METRICS_PERMIT_AL").unwrap_err().to_string();
    assert!(error.contains("METRICS_PERMIT_AL"), "{error}");
    let beside_a_bare_value = Config::parse("metrics.permit-al: false", Format::Yaml)
        .unwrap()
        .with_variables([("METRICS", "true")]);
    let error = Settings::from_config(&beside_a_bare_value).unwrap_err();
    assert!(error.to_string().contains("write permit-all"), "{error}");
    assert!(!from_variable("METRICS_PERMIT_ALL").unwrap().permit_all);
    assert!(!settings("metrics.permitAll: false").permit_all);

    let unrelated = Config::parse("metrics.period: 1", Format::Yaml).unwrap();
    Settings::from_config(&unrelated).unwrap();
    assert_eq!(unrelated.warnings().len(), 1);
}

#[test]
fn microprofile_and_observer_keys_are_read() {
    let properties = r"
mp.metrics.appName=orders
mp.metrics.tags=zone=north\\,east,rule=a\\=b
mp.metrics.distribution.percentiles=db.query=0.5;db.*=0.9,0.99;db.ping=
mp.metrics.distribution.timer.buckets=db.*=100,2s
mp.metrics.endpoint=/a
metrics.endpoint=/b
metrics.max-series=1
metrics.rest-request-enabled=true
server.features.observe.observers.metrics.max-series=2
mp.metrics.app-tag-name=mp
server.features.observe.observers.metrics.app-tag-name=observer
";
    let config = Config::parse(properties, Format::Properties).unwrap();
    let read = Settings::from_config(&config).unwrap();
    assert_eq!(config.warnings(), [""; 0]);
    assert_eq!(
        (read.app_name.as_deref(), &*read.endpoint, read.max_series),
        (Some("orders"), "/b", 1)
    );
    assert_eq!(read.app_tag_name, "observer");
    assert_eq!(
        (&*read.tags["zone"], &*read.tags["rule"]),
        ("north,east", "a=b")
    );
    assert_eq!(read.rest_request.enabled, Some(true));
    let percentiles = |name| read.distribution.percentiles.get(name);
    assert_eq!(
        ["db.query", "db.ping", "web"].map(percentiles),
        [Some(&[0.9, 0.99][..]), Some(&[]), None]
    );
    assert_eq!(
        read.distribution.timer.buckets.get("db.x").unwrap(),
        [100, 2000].map(Duration::from_millis)
    );
}

#[test]
fn variables_set_keys() {
    let config = Config::default().with_variables([
        ("METRICS_TAGS", "zone=north"),
        ("METRICS_PERMIT_ALL", "false"),
        ("METRICS_REST_REQUEST_ENABLED", "false"),
        ("METRICS_DISTRIBUTION_PERCENTILES", "*=0.5"),
    ]);
    let read = Settings::from_config(&config).unwrap();
    assert_eq!(
        (
            &*read.tags["zone"],
            read.permit_all,
            read.rest_request.enabled
        ),
        ("north", false, Some(false))
    );
    assert_eq!(read.distribution.percentiles.get("any"), Some(&[0.5][..]));
}

#[test]
fn in_a_map_the_most_specific_pattern_wins() {
    let registry = configured(
        "metrics.distribution.histogram.buckets: {a.b: 3, 'a.b*': 2, '*': 1, a.none: []}",
    );
    let bounds_of = |name| bounds(&registry.histogram(name).register().unwrap().snapshot());
    assert_eq!(
        ["z", "a.bc", "a.b", "a.none"].map(bounds_of),
        [vec![1.0], vec![2.0], vec![3.0], vec![]]
    );
}

#[test]
fn a_bad_value_is_an_error_that_names_its_key() {
    for (key, value, problem) in [
        (
            "tags",
            "'9a=1,b=,c'",
            r#""9a" must match [A-Za-z_][A-Za-z0-9_]*; "b" has a blank value; "c" has"#,
        ),
        ("tags", "{scope: x}", "reserved"),
        ("scoping.tag-name", "le", "reserved"),
        ("max-series", "0", "at least 1"),
        (
            "timers.json-units-default",
            "fortnights",
            "use one of nanoseconds",
        ),
        ("distribution.window", "0s", "longer than zero"),
        ("distribution.percentiles", "a=95", "from 0 to 1"),
        (
            "distribution.percentiles",
            "'0.5,0.9'",
            "expected name=value",
        ),
        (
            "distribution.histogram.buckets",
            "{a: [big]}",
            "not a number",
        ),
        ("distribution.timer.buckets", "a=soon", "a duration"),
    ] {
        let error = error_of(&format!("metrics.{key}: {value}"));
        assert!(
            error.contains(&format!("metrics.{key}")) && error.contains(problem),
            "{error}"
        );
    }
    let error = error_of("metrics.scoping.scopes: [{name: base, filter.include: 'a)(b'}]");
    assert!(
        error.contains("scopes.0.filter.include: not a regular expression"),
        "{error}"
    );

    let mut in_code = Settings::default();
    in_code.max_series = 0;
    assert_eq!(
        Registry::from_settings(&in_code).unwrap_err().to_string(),
        "metrics.max-series: must be at least 1"
    );
}

#[test]
fn misspelt_and_java_only_keys_are_warnings() {
    let yaml = "metrics: {max-serie: 5, gc-time-type: GAUGE, virtual-threads: {enabled: true}}";
    let config = Config::parse(yaml, Format::Yaml).unwrap();
    Settings::from_config(&config).unwrap();
    let warnings = config.warnings();
    assert_eq!(warnings.len(), 3, "{warnings:?}");
    assert!(
        warnings[0].contains("metrics.max-series") && warnings[2].contains("no effect"),
        "{warnings:?}"
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn escaped_tags_read_back(tags in proptest::collection::btree_map("[a-c]{1,3}", "[a,=;é\"]{1,6}", 0..4)) {
        let pair = |(key, value): (&String, &String)| format!("{key}={}", value.replace(',', r"\,").replace('=', r"\="));
        let line = tags.iter().map(pair).collect::<Vec<_>>().join(",");
        prop_assert_eq!(Settings::from_config(&Config::default().with("metrics.tags", line)).unwrap().tags, tags);
    }

    #[test]
    fn any_line_gives_usable_settings_or_names_its_key(
        key in "tags|distribution\\.(percentiles|timer\\.buckets|histogram\\.buckets)",
        line in r"(a|\*|=|,|;|\\|é|0\.5|-1|1e400|NaN|ms| ){0,8}",
    ) {
        match Settings::from_config(&Config::default().with(&format!("metrics.{key}"), line)) {
            Ok(settings) => prop_assert!(Registry::from_settings(&settings).unwrap().timer("a").register().is_ok()),
            Err(error) => prop_assert!(error.to_string().contains(&key), "{error}"),
        }
    }
}

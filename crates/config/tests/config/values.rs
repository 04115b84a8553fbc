use std::net::IpAddr;
use std::time::Duration;

use helioscope_config::duration;
use serde::Deserialize;

use crate::settings::*;

#[test]
fn scalars_keep_their_text_and_may_be_quoted() {
    let tracing = read(&yaml(
        "tracing: {service: 007, host: 1e3, path: no, port: '80', enabled: 'FALSE'}",
    ));
    assert_eq!(
        [tracing.service, tracing.host, tracing.path].map(Option::unwrap),
        ["007", "1e3", "no"]
    );
    assert_eq!((tracing.port, tracing.enabled), (Some(80), Some(false)));
}

#[test]
fn null_is_unset_and_so_is_empty_but_for_text() {
    let config = yaml(
        "tracing: {service: '', host: ~, port: '', enabled: , schedule-delay: ' ', propagation: '',
           tags: '', int-tags: {a: ''}, private-key-pem: '', components: {a: ''}}",
    );
    assert_eq!(
        read(&config),
        Tracing {
            service: Some(String::new()),
            ..Tracing::default()
        }
    );
    assert_eq!(config.section("tracing").get::<u16>("port"), Ok(None));
    assert_eq!(config.section("tracing").get::<IpAddr>("service"), Ok(None));
    assert_eq!(
        read(&yaml("tracing.port: 1").with("tracing.port", "")).port,
        Some(1)
    );
}

#[test]
fn lists_take_every_form() {
    for config in [
        yaml("tracing.propagation: [b3single, TraceContext]"),
        yaml("tracing.propagation: 'B3_SINGLE , w3c,'"),
        properties("tracing.propagation=\"b3-single\", \"w3c\""),
        properties("tracing.propagation.1=w3c\ntracing.propagation.0=b3-single"),
        properties("tracing.propagation[0]=b3-single\ntracing.propagation[1]=w3c"),
    ] {
        assert_eq!(
            read(&config).propagation,
            [Propagation::B3Single, Propagation::W3c]
        );
    }
    assert_eq!(
        read(&yaml("tracing.propagation: b3")).propagation,
        [Propagation::B3]
    );
    assert_eq!(
        read(&yaml("tracing.paths: {path: /a}")),
        read(&properties("tracing.paths[0].path=/a"))
    );
    assert_eq!(
        yaml("a: []").section("").get("a"),
        Ok(Some(Vec::<u8>::new()))
    );
}

#[test]
fn indexes_sort_as_numbers_and_gaps_warn() {
    let (tracing, warnings) = read_warned(&properties(
        "tracing.propagation.10=w3c\ntracing.propagation.2=b3",
    ));
    assert_eq!(tracing.propagation, [Propagation::B3, Propagation::W3c]);
    assert_has(&warnings[0], "tracing.propagation: the list has no item 0");
}

#[test]
fn a_bad_value_names_the_file_the_key_and_what_is_accepted() {
    for (line, message) in [
        (
            "port: 70000",
            "port: expected a whole number from 0 to 65535, found `70000`",
        ),
        (
            "port: {a: 1}",
            "port: expected a whole number, not a list or section",
        ),
        (
            "enabled: maybe",
            "enabled: expected true or false, found `maybe`",
        ),
        (
            "sampler-param: NaN",
            "sampler-param: expected a number such as 0.5, found `NaN`",
        ),
        (
            "propagation: b3,b4",
            "propagation.1: expected one of B3, B3_SINGLE, W3C, tracecontext, found `b4`",
        ),
        ("delay: 5", "delay: expected a duration with its unit"),
        (
            "paths: [{enabled: no}]",
            "paths.0: the key `path` is required",
        ),
        (
            "paths: [/a]",
            "paths.0: expected a section with keys such as path, enabled",
        ),
        ("tags: [a]", "tags: expected names with values"),
        (
            "int-tags: {a.b: 1.5}",
            "int-tags.a.b: expected a whole number",
        ),
    ] {
        let error = error(&load("a.yaml", format!("tracing:\n  {line}")).unwrap());
        assert_has(&error, &format!("a.yaml, line 2: tracing.{message}"));
    }
}

#[test]
fn custom_errors_gain_the_file_and_key() {
    let error = yaml("a: {b: nowhere}")
        .section("a")
        .get::<IpAddr>("b")
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "YAML text, line 1: a.b: invalid IP address syntax"
    );
}

#[test]
fn a_variant_with_content_is_a_section() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Limit {
        Count(u8),
        Range { low: u8 },
    }
    let config = yaml("limit: {count: 1}");
    assert_eq!(config.section("limit").read(), Ok(Limit::Count(1)));
    assert_eq!(
        config.with("limit.range.low", 2).section("limit").read(),
        Ok(Limit::Range { low: 2 })
    );
}

#[test]
fn durations_take_units_or_iso_8601() {
    for (text, millis) in [
        ("PT10S", 10_000),
        ("pt0.1s", 100),
        ("PT0,5S", 500),
        ("P1DT1H1M", 90_060_000),
        ("P1W", 604_800_000),
        ("10s", 10_000),
        (" 2 Minutes ", 120_000),
        ("1m 30s", 90_000),
        ("1.5h", 5_400_000),
        ("3000µs", 3),
        ("0", 0),
    ] {
        assert_eq!(
            duration::parse(text),
            Ok(Duration::from_millis(millis)),
            "{text}"
        );
    }
    let huge = format!("{}d", "9".repeat(38));
    for text in [
        "", "10", "-1s", "s", ".s", "P", "PT", "P1M", "P1DT", "1s1m", "1.2.3s", "1s x", "36501d",
        &huge,
    ] {
        assert_has(
            &duration::parse(text).unwrap_err().to_string(),
            "expected a duration",
        );
    }
}

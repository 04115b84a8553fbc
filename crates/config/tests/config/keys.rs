use std::collections::BTreeMap;

use helioscope_config::keys_of;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::settings::*;

#[test]
fn dotted_keys_and_nesting_are_equivalent() {
    let expected = read(&yaml(
        "tracing: {tags: {a.B.c: x}, components: {db.pool: {enabled: no}}}",
    ));
    assert_eq!(pairs(&expected.tags), [("a.B.c", "x")]);
    assert_eq!(expected.components["db.pool"].enabled, Some(false));
    for config in [
        yaml("tracing: {tags: {a: {B: {c: x}}}, components: {db: {pool: {enabled: no}}}}"),
        yaml("tracing.tags.a: {B.c: x}\ntracing.components: {db: {pool.enabled: no}}"),
        properties("tracing.tags.a.B.c=x\nTracing.Components.db.pool.ENABLED=no"),
    ] {
        assert_eq!(read(&config), expected);
    }
}

#[test]
fn maps_hold_lists_maps_and_open_values() {
    let config = properties(
        "l.a.b.0=x\nl.a.b.1=y\nl.c.d=p,q\nm.a.b.c=1\no.a.b=1\no.c=007\no.d=true\no.e=\"1\"",
    );
    let read = |key| config.section(key);
    let lists: BTreeMap<String, Vec<String>> = read("l").read().unwrap();
    assert_eq!(json!(lists), json!({"a.b": ["x", "y"], "c.d": ["p", "q"]}));
    let maps: BTreeMap<String, BTreeMap<String, u8>> = read("m").read().unwrap();
    assert_eq!(json!(maps), json!({"a": {"b.c": 1}}));
    assert_eq!(
        read("o").read::<Value>().unwrap(),
        json!({"a.b": 1, "c": "007", "d": true, "e": "1"})
    );
}

#[test]
fn a_key_may_have_both_a_value_and_children() {
    let config = properties("a.b=1\na.b.c=2\ntracing.tags.db=x\ntracing.tags.db.name=y");
    assert_eq!(config.section("a").get("b"), Ok(Some(1)));
    assert_eq!(config.section("a.b").get("c"), Ok(Some(2)));
    assert_eq!(pairs(&read(&config).tags), [("db", "x"), ("db.name", "y")]);
}

#[test]
fn camel_case_keys_are_reached_from_every_source() {
    for config in [
        properties("health.helidon.health.diskSpace.thresholdPercent=90"),
        yaml("health: {helidon.health: {disk_space: {threshold-percent: 90}}}"),
        variables(&[("HEALTH_HELIDON_HEALTH_DISKSPACE_THRESHOLD_PERCENT", "90")]),
    ] {
        let section = config.section("health.helidon.health.diskSpace");
        assert_eq!(section.get("threshold-percent"), Ok(Some(90)));
    }
}

#[test]
fn unknown_keys_warn_once_with_the_nearest() {
    let config = properties(
        "other.x=1\ntracing.sampler-parm=1\ntracing.components.db.pool.enabeld=no\n\
         tracing.paths.0.path=/\ntracing.paths.0.enable=no\ntracing.port=1\ntracing.port.x=1",
    );
    try_read(&config.clone()).unwrap();
    let (_, warnings) = read_warned(&config);
    let endings = [
        "line 2: tracing.sampler-parm: unknown key, ignored; the nearest known key is tracing.sampler-param",
        "is tracing.components.db.pool.enabled",
        "is tracing.paths.0.enabled",
        "line 7: tracing.port.x: unknown key, ignored",
    ];
    assert_eq!(warnings.len(), endings.len(), "{warnings:?}");
    for (warning, ending) in warnings.iter().zip(endings) {
        assert_has(warning, ending);
    }
}

#[test]
fn structs_share_a_section() {
    #[derive(Deserialize)]
    struct Part {
        sampler: Option<String>,
        exporter: u8,
    }
    let config = yaml("tracing: {exporter: 1, port: 2, exportr: 3}")
        .with_variables([("TRACING_SAMPLER_PARAM", "1")]);
    let part: Part = config.section("tracing").read_part().unwrap();
    assert_eq!(
        (part.sampler, part.exporter, config.warnings().len()),
        (None, 1, 0)
    );

    assert_eq!(keys_of::<Part>(), ["sampler", "exporter"]);
    let tracing: Tracing = config
        .section("tracing")
        .beside(keys_of::<Part>())
        .read()
        .unwrap();
    assert_eq!((tracing.port, tracing.sampler_param), (Some(2), Some(1.0)));
    assert_eq!(config.warnings().len(), 1);
    assert_has(
        &config.warnings()[0],
        "nearest known key is tracing.exporter",
    );
}

#[test]
fn sections_exist_when_any_source_mentions_them() {
    assert!(
        yaml("tracing:\n  zipkin:")
            .section("tracing.zipkin")
            .exists()
    );
    assert!(
        variables(&[("TRACING_ZIPKIN_HOST", "z")])
            .section("tracing.zipkin")
            .exists()
    );
    assert!(
        !yaml("tracing: {zipkins: {}}")
            .section("tracing.zipkin")
            .exists()
    );
    assert_eq!(read(&yaml("tracing:")), Tracing::default());
    assert_eq!(read(&properties("tracing=")), Tracing::default());
}

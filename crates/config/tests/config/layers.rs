use std::time::Duration;

use crate::settings::*;

#[test]
fn code_beats_variables_beats_standard_variables_beats_the_file() {
    let config = yaml("tracing: {service: file, host: file, path: file, port: 1}")
        .with("tracing.service", "first")
        .with("tracing.service", "code")
        .with_variables([("TRACING_SERVICE", "ours"), ("TRACING_HOST", "ours")]);
    let config = ["tracing.service", "tracing.host", "tracing.path"]
        .iter()
        .fold(config, |config, key| {
            config.with_standard("OTEL_X", key, "standard")
        });
    let Tracing {
        service,
        host,
        path,
        port,
        ..
    } = read(&config);
    assert_eq!(
        [service, host, path].map(Option::unwrap),
        ["code", "ours", "standard"]
    );
    assert_eq!(port, Some(1));
}

#[test]
fn an_overlay_wins_only_within_its_source() {
    let config = yaml(
        "tracing:
  zipkin: {host: inner, port: 2, tags: {b: inner}, propagation: [w3c]}
  host: outer
  tags: {a: outer, b: outer}
  propagation: [b3, b3-single]",
    )
    .with_variables([("TRACING_PORT", "3"), ("TRACING_ZIPKIN_TAGS_C", "variable")]);
    let tracing: Tracing = config
        .section("tracing")
        .overlay("tracing.zipkin")
        .read()
        .unwrap();
    assert_eq!(
        (tracing.host.as_deref(), tracing.port),
        (Some("inner"), Some(3))
    );
    assert_eq!(
        pairs(&tracing.tags),
        [("a", "outer"), ("b", "inner"), ("c", "variable")]
    );
    assert_eq!(tracing.propagation, [Propagation::W3c]);
    assert_eq!(config.warnings(), [""; 0]);
}

#[test]
fn aliases_layer_like_the_key_they_stand_for() {
    let names = ["delay", "schedule-delay", "wait"];
    for (file, standard, code) in [
        (0, 1, 2),
        (0, 2, 1),
        (1, 0, 2),
        (1, 2, 0),
        (2, 0, 1),
        (2, 1, 0),
        (0, 2, 2),
    ] {
        let key = |at: usize| format!("tracing.{}", names[at]);
        let config = yaml(&format!("{}: 1s", key(file)))
            .with_standard("OTEL_X", &key(standard), "2s")
            .with(&key(code), "3s");
        assert_eq!(read(&config).schedule_delay, Some(Duration::from_secs(3)));
    }
}

#[test]
fn errors_name_the_source_that_set_the_key() {
    let config = yaml("tracing:\n  paths:\n  - path: a\n  - path: b\n  zipkin: {port: 1}\n  propagation: [b3, b3]")
        .with_variables([("TRACING_PROPAGATION", "w3c,b3")])
        .with_standard("OTEL_X", "tracing.host", "h")
        .with("tracing.service", "s");
    let section = config.section("tracing").overlay("tracing.zipkin");
    for (key, message) in [
        (
            "paths.1.path",
            "YAML text, line 4: tracing.paths.1.path: bad",
        ),
        ("port", "YAML text, line 5: tracing.zipkin.port: bad"),
        (
            "propagation.1",
            "environment variable TRACING_PROPAGATION: tracing.propagation.1: bad",
        ),
        ("host", "environment variable OTEL_X: tracing.host: bad"),
        ("service", "set in code: tracing.service: bad"),
        ("enabled", "YAML text: tracing.enabled: bad"),
    ] {
        assert_eq!(section.invalid(key, "bad").to_string(), message);
    }
}

#[test]
fn a_later_check_blames_the_item_as_written_when_others_have_moved_up() {
    let gaps = [
        ("TRACING_PATHS_1_PATH", "/a"),
        ("TRACING_PATHS_5_PATH", "/b"),
    ];
    for (config, position, blamed) in [
        (
            variables(&gaps),
            0,
            "environment variable TRACING_PATHS_1_PATH: tracing.paths.1",
        ),
        (
            variables(&gaps),
            1,
            "environment variable TRACING_PATHS_5_PATH: tracing.paths.5",
        ),
        (
            yaml("tracing.paths: [{path: /x}]").with_variables(gaps),
            0,
            "environment variable TRACING_PATHS_1_PATH: tracing.paths.1",
        ),
        (
            properties("\ntracing.paths[3].path=/a"),
            0,
            "properties text, line 2: tracing.paths.3",
        ),
        (
            yaml("tracing.paths:\n- ~\n- path: /a"),
            0,
            "YAML text, line 3: tracing.paths.1",
        ),
    ] {
        let item = &read_warned(&config).0.paths[position];
        assert_eq!(item.path, ["/a", "/b"][position]);
        let error = config
            .section("tracing")
            .invalid(&format!("paths.{position}.path"), "bad");
        assert_eq!(error.to_string(), format!("{blamed}.path: bad"));
    }
}

use helioscope_config::{Config, Format};

use crate::settings::*;

#[test]
fn properties_follow_java_but_for_quotes_and_trailing_spaces() {
    for (line, value) in [
        ("k=v", "v"),
        ("  k : v  ", "v"),
        ("k v", "v"),
        ("k", ""),
        ("k==a:b", "=a:b"),
        (r"k=a\tb\\c\u00e9\ud83d\ude00\:", "a\tb\\cé😀:"),
        ("k=a,\\\n   b,\\\r\n #c", "a,b,#c"),
        ("k=a\\\\\nother=b", "a\\"),
        ("k=a\\", "a"),
        ("# note \\\nk=v\n! k=w", "v"),
        (r"k=\ a\  ", " a "),
        (r#"k=" a \" b " "#, " a \" b "),
        (r#"k="a" or "b""#, r#""a" or "b""#),
        ("k='a'", "a"),
        ("k=a #b", "a #b"),
        ("k=/probe  #(1)", "/probe"),
    ] {
        let found = properties(line).section("").get::<String>("k").unwrap();
        assert_eq!(found.as_deref(), Some(value), "{line}");
    }
    assert_eq!(
        pairs(&read(&properties(r"tracing.tags.a\ b\=c=d")).tags),
        [("a b=c", "d")]
    );
}

#[test]
fn syntax_errors_give_the_line() {
    for (format, text, start) in [
        (
            Format::Yaml,
            "a: 1\nb: c: d",
            "YAML text, line 2: malformed YAML",
        ),
        (
            Format::Yaml,
            "a: 1\n---\nb: 2",
            "YAML text, line 3: a second YAML document",
        ),
        (
            Format::Yaml,
            "a: 1\nb: !vault x",
            "YAML text, line 2: YAML tags",
        ),
        (
            Format::Yaml,
            "a: &a\n  b: *a",
            "YAML text, line 2: an alias refers",
        ),
        (
            Format::Yaml,
            "a.b=1",
            "YAML text, line 1: expected keys with values",
        ),
        (
            Format::Json,
            "{\n\"a\": 1,\n}",
            "JSON text, line 3: malformed JSON",
        ),
        (
            Format::Json,
            "{\n\"a\": \"\\ud83d\"}",
            "JSON text, line 2: malformed JSON",
        ),
        (
            Format::Toml,
            "a = 1\nb = x y",
            "TOML text, line 2: malformed TOML",
        ),
        (
            Format::Toml,
            "a = 1\na = 2",
            "TOML text, line 2: malformed TOML: duplicate key",
        ),
        (
            Format::Properties,
            "a=1\nb=C:\\users",
            r"properties text, line 2: malformed \u escape",
        ),
    ] {
        assert_has(&refusal(text, format), start);
    }
}

#[test]
fn yaml_anchors_and_merge_keys_apply() {
    let tracing = read(&yaml(
        "---
first: &first {host: one, port: 1, tags: {lost: x}}
second: &second {host: two, service: &name orders}
tracing:
  port: 3
  <<: [*first, *second]
  tags: {owner: *name}
---
",
    ));
    assert_eq!(
        (tracing.host.unwrap().as_str(), tracing.port),
        ("one", Some(3))
    );
    assert_eq!(tracing.service.unwrap(), "orders");
    assert_eq!(pairs(&tracing.tags), [("owner", "orders")]);
}

#[test]
fn the_last_duplicate_wins_with_a_warning() {
    for (format, text) in [
        (Format::Yaml, "tracing: {port: 1}\ntracing: {port: 2}"),
        (Format::Yaml, "tracing: {port: 1}\ntracing.PORT: 2"),
        (Format::Json, "{\"tracing\": {\"port\": 1,\n\"port\": 2}}"),
        (Format::Toml, "tracing.port = 1\n\"tracing.port\" = 2"),
        (Format::Properties, "tracing.port=1\ntracing.port=2"),
    ] {
        let (tracing, warnings) = read_warned(&Config::parse(text, format).unwrap());
        assert_eq!((tracing.port, warnings.len()), (Some(2), 1));
        assert_has(&warnings[0], "line 1: tracing.port: duplicate key");
        assert_has(&warnings[0], "line 2");
    }
    let (tracing, warnings) = read_warned(&yaml(
        "tracing: {propagation: [b3, b3], propagation: [w3c], tags: {a: 1, a: 2}}",
    ));
    assert_eq!(
        (tracing.propagation, warnings.len()),
        (vec![Propagation::W3c], 2)
    );
}

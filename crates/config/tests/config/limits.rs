use helioscope_config::{Config, Format};

use crate::settings::*;

#[test]
fn a_file_may_be_1_mib_and_no_more() {
    let full = "#".repeat(1 << 20);
    assert!(load("a.yaml", &full).is_ok());
    let over = full + "#";
    assert_eq!(
        load("a.yaml", &over).unwrap_err(),
        "a.yaml: larger than the limit of 1 MiB"
    );
    assert_has(&refusal(&over, Format::Toml), "1 MiB");
}

fn nested(depth: usize) -> Vec<(Format, String)> {
    let dotted = vec!["a"; depth].join(".");
    let wrap =
        |open: &str, close: &str| format!("{}1{}", open.repeat(depth - 1), close.repeat(depth - 1));
    vec![
        (Format::Properties, format!("{dotted}=1")),
        (Format::Yaml, format!("? {dotted}\n: 1")),
        (Format::Yaml, format!("a: {}", wrap("[", "]"))),
        (Format::Yaml, format!("a: {}", wrap("{a: ", "}"))),
        (Format::Yaml, format!("a:\n {}", wrap("- ", ""))),
        (Format::Json, format!("{{\"a\": {}}}", wrap("[", "]"))),
        (Format::Json, format!("{{\"a\": {}}}", wrap("{\"a\":", "}"))),
        (Format::Toml, format!("{dotted} = 1.5")),
        (Format::Toml, format!("[{dotted}]")),
        (Format::Toml, format!("a = {}", wrap("[", "]"))),
        (Format::Toml, format!("a = {}", wrap("{a=", "}"))),
    ]
}

#[test]
fn nesting_may_be_64_deep_and_no_more() {
    for (format, text) in nested(64) {
        let config = Config::parse(&text, format).unwrap();
        assert!(
            config
                .section("")
                .read::<serde_json::Value>()
                .unwrap()
                .is_object()
        );
    }
    for (format, text) in [nested(65), nested(100_000)].concat() {
        assert_has(&refusal(&text, format), "deeper than the limit of 64");
    }
}

#[test]
fn ways_of_nesting_add_up() {
    let key = vec!["a"; 60].join(".");
    let toml = format!(
        "a = {}1{}",
        format!("{{{key} = ").repeat(60),
        "}".repeat(60)
    );
    assert_has(&refusal(&toml, Format::Toml), "deeper than");
    assert_has(
        &refusal(&format!("x: &x\n  {key}: 1\n{key}: *x"), Format::Yaml),
        "deeper than",
    );
}

#[test]
fn aliases_may_not_expand_past_1_mib() {
    for (seed, open, close) in [
        ("[]", "[", "]"),
        ("x", "[", "]"),
        ("{a: b}", "{<<: {}, k: [", "]}"),
    ] {
        let mut text = format!("l0: &l0 {seed}\n");
        for level in 1..20 {
            text += &format!(
                "l{level}: &l{level} {open}{}{close}\n",
                format!("*l{},", level - 1).repeat(9)
            );
        }
        assert_has(
            &refusal(&text, Format::Yaml),
            "aliases expand past the limit of 1 MiB",
        );
    }
}

#[test]
fn huge_indexes_and_keys_are_refused() {
    for index in ["10000", "4000000000", "99999999999999999999999"] {
        let expected = "tracing.paths: expected a list index from 0 to 9999";
        assert_has(
            &error(&properties(&format!("tracing.paths.{index}.path=/"))),
            expected,
        );
        assert_has(
            &error(&variables(&[(&format!("TRACING_PATHS_{index}_PATH"), "/")])),
            expected,
        );
    }
    assert_has(
        &refusal(&"k".repeat(1025), Format::Properties),
        "limit of 1024 bytes",
    );
}

#[test]
fn a_large_file_within_the_limits_is_read_whole() {
    let lines = (0..10_000).map(|n| {
        format!("tracing.tags.t.{n}=v\ntracing.int-tags.{n}=\ntracing.paths.{n}.path=/\n")
    });
    let tracing = read(&properties(&lines.collect::<String>()));
    assert_eq!(
        (
            tracing.tags.len(),
            tracing.int_tags.len(),
            tracing.paths.len()
        ),
        (10_000, 0, 10_000)
    );
}

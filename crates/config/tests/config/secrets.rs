use helioscope_config::{Config, Format, Resource};

use crate::settings::*;

const SECRET: &str = "hunter2";

#[test]
fn debug_and_serialize_hide_secrets() {
    let config =
        yaml("tracing: {headers: {X-Key: hunter2}, private-key-pem: {content-plain: hunter2}}")
            .with_variables([("TOKEN", SECRET)])
            .with("token", SECRET);
    let tracing = read(&config);
    assert_eq!(tracing.headers["X-Key"].expose(), SECRET);
    let shown = format!(
        "{config:?} {:?} {tracing:?} {}",
        config.section(""),
        serde_json::json!(tracing)
    );
    assert!(!shown.contains(SECRET), "{shown}");
    assert_eq!(shown.matches("<hidden>").count(), 4);
}

#[test]
fn mistakes_near_a_secret_do_not_quote_it() {
    for (format, text) in [
        (Format::Yaml, "tracing.headers: {a: \"hunter2}"),
        (Format::Yaml, "tracing.headers.a: *hunter2"),
        (Format::Yaml, "tracing.headers.a: !hunter2"),
        (Format::Yaml, "tracing.headers: {a:hunter2}"),
        (Format::Yaml, "tracing.headers: {a: [hunter2]}"),
        (Format::Yaml, "tracing.headers: hunter2"),
        (Format::Yaml, "tracing.headers: Basic hunter2=="),
        (Format::Yaml, "tracing.headers: {a: hunter2, a: hunter2}"),
        (Format::Yaml, "tracing.heders: {a: hunter2}"),
        (Format::Yaml, "tracing: {token:hunter2}"),
        (Format::Yaml, "tracing: hunter2"),
        (Format::Yaml, "tracing.private-key-pem: {hunter2}"),
        (Format::Yaml, "tracing.private-key-pem: {content: hunter2!}"),
        (
            Format::Yaml,
            "tracing.private-key-pem: {uri: 'https://a:hunter2@localhost'}",
        ),
        (Format::Toml, "tracing.headers.a = hunter2"),
        (Format::Toml, "tracing.headers.a = \"hunter2"),
        (Format::Json, "{\"tracing.headers.a\": hunter2}"),
        (Format::Properties, "tracing.headers.a=hunter2\\u"),
    ] {
        let said = match Config::parse(text, format) {
            Err(error) => vec![error.to_string()],
            Ok(config) => try_read(&config)
                .err()
                .iter()
                .map(ToString::to_string)
                .chain(config.warnings())
                .collect(),
        };
        assert!(
            !said.is_empty() && !said.concat().contains(SECRET),
            "{text}: {said:?}"
        );
    }
}

#[test]
fn resources_take_every_form() {
    let pem = "-----BEGIN X-----\nAA\n";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, pem).unwrap();
    let path = file.path().to_str().unwrap();
    for (key, value) in [
        ("", path),
        ("", pem),
        ("", r"-----BEGIN X-----\nAA\n"),
        (".path", path),
        (".resource.resource-path", path),
        (".content-plain", pem),
        (".content", "LS0tLS1CRUdJTiBY\n LS0tLS0KQUEK"),
    ] {
        let config = yaml("tracing.private-key-pem.path: beaten.pem")
            .with(&format!("tracing.private-key-pem{key}"), value);
        assert_eq!(
            read(&config).private_key_pem.unwrap().load().unwrap(),
            pem.as_bytes(),
            "{key}"
        );
    }
    let config = variables(&[("TRACING_PRIVATE_KEY_PEM_CONTENT_PLAIN", "x")]);
    assert_eq!(
        read(&config).private_key_pem,
        Some(Resource::from_bytes("x"))
    );
    assert_eq!(
        serde_json::from_str::<Resource>(r#"{"path": "a"}"#).unwrap(),
        Resource::from_path("a")
    );
}

#[test]
fn a_missing_file_is_named_unless_its_name_looks_like_a_key() {
    let failure = |path: &str| Resource::from_path(path).load().unwrap_err().to_string();
    assert_has(&failure("absent.pem"), "absent.pem: ");
    assert!(failure(&SECRET.repeat(9)).starts_with("<hidden>: "));
}

#[test]
fn an_oversized_resource_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((16 << 20) + 1).unwrap();
    assert_has(
        &Resource::from_path(file.path())
            .load()
            .unwrap_err()
            .to_string(),
        "limit of 16 MiB",
    );
}

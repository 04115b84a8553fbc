//! Reading, checking and printing the settings.

use helioscope_config::{Config, Format};
use helioscope_http::settings::PathSettings;
use helioscope_http::{ClientLayer, ServerLayer, Settings};

use crate::support::yaml;

#[test]
fn equivalent_files_print_alike() {
    let from_yaml = yaml(
        "
tracing:
  service: not ours to judge
  conventions: CLASSIC
  paths: [{path: /a/*, methods: [post, GET], enabled: false}]
  components:
    jax-rs: {spans: [{name: jersey-client-call, new-name: call}, {name: 'GET:/a', enabled: false}]}
mp: {opentracing: {server: {operation-name-provider: http-path}}}",
    );
    let from_properties = "
tracing.paths.0.path=/a/*
tracing.paths.0.methods=get,POST
tracing.paths.0.enabled=false
tracing.components.handler.spans.0.name=GET:/a
tracing.components.handler.spans.0.enabled=false
tracing.components.handler.spans.1.name=client-call
tracing.components.handler.spans.1.new_name=call
mp.opentracing.server.operation-name-provider=HTTP_PATH";
    let from_properties = Config::parse(from_properties, Format::Properties).unwrap();
    let print = |config| serde_json::to_value(Settings::from_config(config).unwrap()).unwrap();
    let printed = print(&from_yaml);
    assert_eq!(printed, print(&from_properties));
    assert_eq!(printed["operation-name-provider"], "http-path");
    assert_eq!(
        printed["components"]["handler"]["spans"][1]["new-name"],
        "call"
    );
    assert_eq!(from_yaml.warnings(), [""; 0]);
}

#[test]
fn both_spellings_of_the_handler_component_can_be_used_at_once() {
    let config =
        yaml("tracing.components: {jax-rs: {enabled: false}, handler: {spans: [{name: a}]}}");
    let handler = Settings::from_config(&config).unwrap().components.handler;
    assert_eq!((handler.enabled, handler.spans.len()), (Some(false), 1));
}

#[test]
fn a_bad_value_is_an_error_that_names_its_key() {
    let renamed =
        "{web-server: {spans: [{name: content-read}, {name: HTTP Request, new-name: '%4$s'}]}}";
    let long = format!("tracing.paths: [{{path: /{}}}]", "a".repeat(5000));
    for (text, key, problem) in [
        (
            "tracing.paths: [{path: /a}, {path: '/{id'}]",
            "tracing.paths.1.path",
            "not closed",
        ),
        (
            "tracing.paths: [{path: '/a[/b'}]",
            "tracing.paths.0.path",
            "not closed",
        ),
        (
            "tracing.paths: [{path: '/a[[b]]'}]",
            "tracing.paths.0.path",
            "inside another",
        ),
        (
            "tracing.paths: [{path: '/{+a:b}'}]",
            "tracing.paths.0.path",
            "both",
        ),
        (
            "tracing.paths: [{path: '/{a:x)|(y}'}]",
            "tracing.paths.0.path",
            "regular expression",
        ),
        (
            "tracing.paths: [{path: '/{a:(x{999}){999}}'}]",
            "tracing.paths.0.path",
            "size limit",
        ),
        (
            r"tracing.paths: [{path: '/a\'}]",
            "tracing.paths.0.path",
            "backslash",
        ),
        (&long, "tracing.paths.0.path", "longer than"),
        (
            "tracing.paths: [{enabled: false}]",
            "tracing.paths.0",
            "path",
        ),
        (
            "tracing.paths: [{path: /a, methods: ['G T']}]",
            "tracing.paths.0.methods",
            "G T",
        ),
        ("tracing.conventions: modern", "tracing.conventions", "otel"),
        (
            "mp.opentracing.server.skip-pattern: (",
            "mp.opentracing.server.skip-pattern",
            "unclosed",
        ),
        (
            "mp.opentracing.server.operation-name-provider: x",
            "operation-name-provider",
            "http-path",
        ),
        (
            &format!("tracing.components: {renamed}"),
            "tracing.components.web-server.spans.1.new-name",
            "%1$s",
        ),
        (
            &format!("tracing.paths: [{{path: /a, components: {renamed}}}]"),
            "tracing.paths.0.components.web-server.spans.1.new-name",
            "%4$s",
        ),
    ] {
        let error = ServerLayer::from_config(&yaml(text))
            .unwrap_err()
            .to_string();
        assert!(
            error.contains(key) && error.contains(problem),
            "{key}: {error}"
        );
    }
}

#[test]
fn an_error_names_the_variable_that_caused_it() {
    let config = Config::default().with_variables([("MP_OPENTRACING_SERVER_SKIP_PATTERN", "(")]);
    let error = ClientLayer::from_config(&config).unwrap_err().to_string();
    assert!(
        error.contains("MP_OPENTRACING_SERVER_SKIP_PATTERN"),
        "{error}"
    );
}

#[test]
fn settings_from_code_are_checked_too() {
    let mut settings = Settings::default();
    settings.paths.push(PathSettings::new("/{"));
    let error = ServerLayer::builder()
        .settings(settings)
        .build()
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "tracing.paths.0.path: a parameter `{` is not closed"
    );
    let error = ServerLayer::builder().routes(["/a["]).build().unwrap_err();
    assert!(error.to_string().starts_with(r#"route "/a[": "#), "{error}");
}

#[test]
fn an_entry_that_has_no_effect_earns_a_warning() {
    for (components, expected) in [
        ("{web-srever: {enabled: false}}", "web-server"),
        (
            "{web-server: {spans: [{name: HTTP request}]}}",
            r#"spans.0.name: "HTTP request" has no effect"#,
        ),
        (
            "{security: {spans: [{name: security, logs: [{name: security.user}]}]}}",
            "logs.0.name",
        ),
        (
            "{web-server: {spans: [{name: HTTP Request, new-name: a}]}}",
            "conventions is otel",
        ),
    ] {
        let config = yaml(&format!(
            "tracing: {{conventions: otel, components: {components}}}"
        ));
        Settings::from_config(&config).unwrap();
        let warnings = config.warnings();
        assert!(
            matches!(&warnings[..], [only] if only.contains(expected)),
            "{warnings:?}"
        );
    }
}

#[test]
fn the_providers_client_certificate_is_no_unknown_key_of_the_client() {
    let config = yaml("tracing.service: orders").with_variables([
        ("TRACING_CLIENT_CERT_PEM", "client.pem"),
        ("TRACING_CLIENT_ENABLED", "false"),
    ]);
    assert!(!Settings::from_config(&config).unwrap().client.enabled);
    assert_eq!(config.warnings(), [""; 0]);
}

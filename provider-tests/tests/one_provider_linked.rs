//! Provider selection in a program that links a single provider. No tracer is started here.

use helioscope_engine::{Config, Plan};
use tracing_provider_zipkin as _;

fn chosen(config: &Config) -> serde_json::Value {
    Plan::from_config(config).unwrap().settings()["provider"].take()
}

#[test]
fn the_only_provider_needs_no_naming() {
    let config = Config::default();
    assert_eq!(Plan::providers(), ["local", "zipkin"]);
    assert_eq!(chosen(&config), "zipkin");
    assert_eq!(config.warnings(), [""; 0]);
}

#[test]
fn local_can_still_be_asked_for() {
    assert_eq!(
        chosen(&Config::default().with("tracing.provider", "local")),
        "local"
    );
    let console = [("OTEL_TRACES_EXPORTER", "console")];
    assert_eq!(chosen(&Config::default().with_variables(console)), "local");
}

#[test]
fn an_exporter_variable_that_cannot_be_followed_is_a_warning() {
    let config = Config::default().with_variables([("OTEL_TRACES_EXPORTER", "otlp")]);
    assert_eq!(chosen(&config), "zipkin");
    assert!(
        config.warnings()[0]
            .starts_with("OTEL_TRACES_EXPORTER is `otlp`, but the provider `zipkin` is used")
    );
}

#[test]
fn naming_a_provider_that_is_not_linked_says_how_to_link_it() {
    const HINT: &str = "use tracing_provider_jaeger as _;";
    let error =
        Plan::from_config(&Config::default().with("tracing.provider", "jaeger")).unwrap_err();
    let error = error.to_string();
    assert!(
        error.contains("local, zipkin") && error.contains(HINT),
        "{error}"
    );

    let config = Config::default().with("tracing.jaeger.port", 1);
    assert_eq!(chosen(&config), "zipkin");
    assert!(
        config.warnings().concat().contains(HINT),
        "{:?}",
        config.warnings()
    );
}

use provider_tests::collector::{Collector, Wire};
use reqwest::Method;

use crate::get;
use crate::service::{Service, command};

#[test]
fn it_greets_and_prints_each_trace_with_nothing_installed() {
    let greet = Service::start(&mut command());
    assert!(greet.address.ip().is_loopback());
    assert_eq!(
        get(&greet, "/greet"),
        (200, r#"{"message":"Hello World!"}"#.into())
    );
    assert!(
        greet
            .line_with("HTTP Request")
            .contains(r#""greet.version":"#),
        "the listener's tag"
    );
    assert!(greet.line_with("compose").starts_with("│  └─ compose"));

    let put = |body: &'static str| {
        greet
            .request(Method::PUT, "/greet/greeting")
            .body(body)
            .send()
            .unwrap()
            .status()
    };
    assert_eq!([put("{}"), put(r#"{"greeting":"Hola"}"#)], [400, 204]);
    assert_eq!(
        get(&greet, "/greet/J%22oe").1,
        r#"{"message":"Hola J\"oe!"}"#
    );
    assert_eq!(
        get(&greet, "/greet/outbound"),
        (200, r#"{"message":"Hola World!"}"#.into())
    );
    greet.stop_with("INT");
}

#[test]
fn an_upstream_that_is_down_is_a_bad_gateway() {
    let upstream = Collector::start(Wire::ZIPKIN_V2);
    upstream.go_down();
    let greet =
        Service::start(command().env("APP_UPSTREAM", format!("http://{}/", upstream.address())));
    assert_eq!(get(&greet, "/greet/outbound").0, 502);
    assert!(greet.line_with("  client  ").contains("error="));
}

#[test]
fn the_admin_route_fails_closed_with_tracing_on_or_off() {
    let status = |greet: &Service, token| {
        greet
            .request(Method::GET, "/admin")
            .bearer_auth(token)
            .send()
            .unwrap()
            .status()
    };
    for enabled in ["true", "false"] {
        let greet = Service::start(command().env("TRACING_ENABLED", enabled));
        assert_eq!(get(&greet, "/admin").0, 401);
        assert_eq!(
            [status(&greet, "wrong"), status(&greet, "let-me-in")],
            [401, 200]
        );
    }
    let without_token = Service::with_config("tracing.provider: local");
    assert_eq!(
        [
            status(&without_token, ""),
            status(&without_token, "let-me-in")
        ],
        [401, 401]
    );
}

//! The security layers: what they let through, and the spans they make.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use axum::routing::get;
use axum::{Extension, Router};
use helioscope_http::reqwest_middleware::ClientBuilder;
use helioscope_http::security::*;
use helioscope_testkit::TestTracer;
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Request};
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use tower::{ServiceBuilder, ServiceExt};
use tracing_api::{InSpanExt, Status};

use crate::support::*;

/// Does what the request's query says.
struct Scripted;

impl Authenticator for Scripted {
    async fn authenticate(&self, request: &Parts) -> Result<Authentication, ProviderError> {
        tokio::task::yield_now().await;
        match request.uri.query() {
            None => Ok(Authentication::Abstain),
            Some("atn-failure") => Ok(Authentication::Failure),
            Some("atn-error") => Err("the directory is down".into()),
            Some("atn-panic") => panic!("a bug"),
            Some(role) => Ok(Authentication::Success(
                Subject::user("ann").with_service("billing").with_role(role),
            )),
        }
    }
}

impl Authorizer for Scripted {
    async fn authorize(
        &self,
        subject: &Subject,
        request: &Parts,
    ) -> Result<Decision, ProviderError> {
        match request.uri.query() {
            Some("atz-abstain") => Ok(Decision::Abstain),
            Some("atz-error") => Err("the policy is unreadable".into()),
            Some("atz-panic") => panic!("a bug"),
            _ => Ok(subject.has_role("admin").into()),
        }
    }
}

/// Also returns how often the handler has run.
fn app() -> (Router, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&calls);
    let handler = async move |Extension(subject): Extension<Subject>| {
        counted.fetch_add(1, SeqCst);
        subject.user_name().unwrap().to_owned()
    };
    let security = SecurityLayer::new(Scripted, Scripted)
        .with_challenge(HeaderValue::from_static("Bearer"))
        .on_response(|subject, response| {
            let service = subject.service_name().unwrap().parse().unwrap();
            response.headers.insert("x-for", service);
        });
    (
        Router::new().route("/", get(handler)).route_layer(security),
        calls,
    )
}

fn events(rig: &Rig, span: &str) -> String {
    let events = rig
        .tracer
        .spans_named(span)
        .into_iter()
        .flat_map(|span| span.events);
    events
        .map(|event| event.name)
        .collect::<Vec<_>>()
        .join(", ")
}

#[tokio::test]
async fn an_admitted_request_has_every_span_and_names_nobody() {
    let rig = Rig::new("");
    let response = rig
        .serve(app().0)
        .await
        .request("GET", "/?admin")
        .send()
        .await
        .unwrap();
    assert_eq!(response.headers()["x-for"], "billing");
    assert_eq!(response.text().await.unwrap(), "ann");
    rig.settle().await;
    rig.tracer.assert_tree(
        "HTTP Request
           GET:/
           security
             security:atn
             security:atz
           security:response
           content-write",
    );
    assert!(rig.tracer.finished("security").tag("security.id").is_some());
    assert_eq!(events(&rig, "security"), "status: PROCEED");
    assert_eq!(events(&rig, "security:atn"), "status: SUCCESS");
    assert_eq!(events(&rig, "security:atz"), "status: SUCCESS");
}

#[tokio::test]
async fn each_refusal_is_logged_on_the_step_that_made_it() {
    let rig = Rig::new("");
    let server = rig.serve(app().0).await;
    for (path, authentication, authorization) in [
        ("/", "status: ABSTAIN", ""),
        ("/?atn-failure", "status: FAILURE", ""),
        ("/?atn-error", "exception, status: FAILURE", ""),
        ("/?guest", "status: SUCCESS", "status: FAILURE"),
        ("/?atz-abstain", "status: SUCCESS", "status: ABSTAIN"),
        (
            "/?atz-error",
            "status: SUCCESS",
            "status: FAILURE, exception",
        ),
    ] {
        rig.trace(&server, "GET", path).await;
        assert_eq!(events(&rig, "security"), "status: DENY");
        assert_eq!(events(&rig, "security:atn"), authentication, "{path}");
        assert_eq!(events(&rig, "security:atz"), authorization, "{path}");
        assert!(rig.tracer.spans_named("security:response").is_empty());
    }
    rig.tracer
        .finished("security:atz")
        .assert_status(Status::Error);
}

#[tokio::test]
async fn it_fails_closed_however_tracing_is_set() {
    let mut off = Rig::new("");
    off.tracer = TestTracer::builder().enabled(false).build();
    let rigs = [
        Some(Rig::new("")),
        Some(off),
        Some(Rig::new("tracing.components.security.enabled: false")),
        Some(Rig::new("tracing.paths: [{path: /, enabled: false}]")),
        None,
    ];
    for (index, rig) in rigs.iter().enumerate() {
        let (app, calls) = app();
        let server = match rig {
            Some(rig) => rig.serve(app).await,
            None => serve(app).await,
        };
        for (path, expected) in [
            ("/", Some(401)),
            ("/?atn-failure", Some(401)),
            ("/?atn-error", Some(500)),
            ("/?atn-panic", None),
            ("/?guest", Some(403)),
            ("/?atz-abstain", Some(403)),
            ("/?atz-error", Some(500)),
            ("/?atz-panic", None),
        ] {
            let response = server.request("GET", path).send().await.ok();
            assert_eq!(
                response.as_ref().map(|response| response.status().as_u16()),
                expected,
                "{path}"
            );
            let is_challenged = response
                .is_some_and(|response| response.headers().contains_key("www-authenticate"));
            assert_eq!(is_challenged, expected == Some(401));
        }
        assert_eq!(calls.load(SeqCst), 0);
        assert_eq!(server.send("GET", "/?admin").await, (200, "ann".to_owned()));
        if let Some(rig) = rig {
            rig.settle().await;
            assert_eq!(rig.tracer.tree().contains("security"), index == 0);
        }
    }
}

#[tokio::test]
async fn spans_and_events_follow_the_settings() {
    let rig = Rig::new(
        "
tracing:
  conventions: otel
  components.security.spans:
    - {name: security, enabled: false}
    - {name: 'security:response', enabled: false}
    - name: security:atn
      new-name: login
      logs: [{name: security.user, enabled: true}, {name: status, enabled: false}]
  paths:
    - path: /
      components.security.spans: [{name: 'security:atn', logs: [{name: security.service, enabled: true}]}]",
    );
    let server = rig.serve(app().0).await;
    assert_eq!(
        rig.trace(&server, "GET", "/?admin").await,
        "GET /\n  login\n  security:atz"
    );
    assert_eq!(
        events(&rig, "login"),
        "security.user: ann, security.service: billing"
    );
    rig.tracer.finished("GET /").assert_no_tag("security.id");
    assert_eq!(events(&rig, "GET /"), "");
}

#[tokio::test]
async fn an_outbound_providers_change_to_the_uri_is_sent() {
    fn sign(request: &mut Parts) -> Decision {
        request.uri = format!("{}?key=k", request.uri).parse().unwrap();
        Decision::Permit
    }
    let echo = async |uri: http::Uri| uri.to_string();
    let server = serve(Router::new().route("/", get(echo))).await;
    let outbound = OutboundLayer::new(&Rig::new("").client_layer(), sign);
    let client = ClientBuilder::new(plain_client()).with(outbound).build();
    let reply = client.get(server.url("/")).send().await.unwrap();
    assert_eq!(reply.text().await.unwrap(), "/?key=k");
}

#[tokio::test]
async fn outbound_security_adds_credentials_or_stops_the_call() {
    fn provider(request: &mut Parts) -> Decision {
        request
            .headers
            .insert("x-token", HeaderValue::from_static("t"));
        request.uri.query().is_none().into()
    }
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&calls);
    let handler = async move |headers: HeaderMap| {
        counted.fetch_add(usize::from(headers["x-token"] == "t"), SeqCst);
    };
    let server = serve(Router::new().route("/", get(handler))).await;
    let rig = Rig::new("");
    let (client, outbound) = (
        rig.client_layer(),
        OutboundLayer::new(&rig.client_layer(), provider),
    );
    let reqwest = ClientBuilder::new(plain_client())
        .with(outbound.clone())
        .with(client.clone())
        .build();
    let hyper = Client::builder(TokioExecutor::new()).build_http();
    let hyper = ServiceBuilder::new()
        .layer(outbound)
        .layer(client)
        .service(hyper);

    for (path, is_sent, tree, status) in [
        (
            "/",
            true,
            "job\n security:outbound\n GET\n security:outbound\n GET",
            "status: SUCCESS",
        ),
        (
            "/?no",
            false,
            "job\n security:outbound\n security:outbound",
            "status: FAILURE",
        ),
    ] {
        let both = async {
            assert_eq!(reqwest.get(server.url(path)).send().await.is_ok(), is_sent);
            let request = Request::get(server.url(path)).body(String::new()).unwrap();
            assert_eq!(hyper.clone().oneshot(request).await.is_ok(), is_sent);
        };
        both.in_span(rig.tracer.span("job").start()).await;
        rig.tracer.assert_tree(tree);
        assert_eq!(
            events(&rig, "security:outbound"),
            format!("{status}, {status}")
        );
        assert_eq!(calls.load(SeqCst), 2);
        rig.tracer.take_spans();
    }
}

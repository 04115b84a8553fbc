//! The handler span, with and without `named`.

use axum::Router;
use axum::extract::{Path, State};
use axum::routing::get;
use helioscope_http::named;
use helioscope_testkit::LogCapture;
use tracing_api::Tracer;

use crate::support::*;

const BY_FUNCTION: &str = "GET:layers::handlers.show";

async fn show(State(tracer): State<Tracer>, Path(_id): Path<u32>) {
    tracer.span("query").start().end();
}

fn app(rig: &Rig) -> Router {
    Router::new()
        .route("/named/{id}", get(named(show)))
        .route("/plain/{id}", get(show))
        .with_state(rig.tracer.tracer())
}

fn tree(handler: &str) -> String {
    format!("HTTP Request\n  {handler}\n    query")
}

fn with_span(entry: &str) -> Rig {
    Rig::new(&format!(
        "tracing: {{components: {{jax-rs: {{spans: [{entry}]}}}}}}"
    ))
}

#[tokio::test]
async fn class_method_names_the_function_or_else_the_route() {
    let rig = Rig::new("");
    let server = rig.serve(app(&rig)).await;
    assert_eq!(
        rig.trace(&server, "GET", "/plain/1").await,
        tree("GET:/plain/{id}")
    );
    assert_eq!(
        rig.trace(&server, "GET", "/named/1").await,
        tree(BY_FUNCTION)
    );
    let [event] = &rig.tracer.finished("HTTP Request").events[..] else {
        panic!("there should be one event");
    };
    assert_eq!(event.name, "handler.class");
    assert_eq!(event.tags["handler.class"], "layers::handlers".into());
    assert_eq!(event.tags["handler.method"], "show".into());
}

#[tokio::test]
async fn http_path_names_the_route() {
    let rig = Rig::new("mp.opentracing.server.operation-name-provider: http-path");
    let server = rig.serve(app(&rig)).await;
    assert_eq!(
        rig.trace(&server, "GET", "/named/1").await,
        tree("GET:/named/{id}")
    );
}

#[tokio::test]
async fn the_span_is_renamed_or_disabled_by_either_name() {
    for name in [BY_FUNCTION, "GET:/named/{id}"] {
        let rig = with_span(&format!("{{name: '{name}', new-name: '100% mine'}}"));
        let server = rig.serve(app(&rig)).await;
        assert_eq!(
            rig.trace(&server, "GET", "/named/1").await,
            tree("100% mine")
        );

        let rig = with_span(&format!("{{name: '{name}', enabled: false}}"));
        let server = rig.serve(app(&rig)).await;
        assert_eq!(
            rig.trace(&server, "GET", "/named/1").await,
            "HTTP Request\n  query"
        );
    }
}

#[tokio::test]
async fn other_handlers_keep_their_spans_while_a_function_is_disabled() {
    let rig = with_span("{name: 'GET:elsewhere.list', enabled: false}");
    let server = rig.serve(app(&rig)).await;
    assert_eq!(
        rig.trace(&server, "GET", "/named/1").await,
        tree(BY_FUNCTION)
    );
    rig.trace(&server, "GET", "/plain/1").await;
    (rig.tracer).assert_tree_in_any_order("HTTP Request\n GET:/plain/{id}\n query");
}

#[tokio::test]
async fn a_named_handler_supplies_the_route_that_nest_service_hides() {
    let hidden = |rig| Router::new().nest_service("/v1", app(rig));
    let (classic, otel) = (Rig::new(""), Rig::new(OTEL));
    let server = classic.serve(hidden(&classic)).await;
    assert_eq!(
        classic.trace(&server, "GET", "/v1/named/1").await,
        tree(BY_FUNCTION)
    );
    classic
        .tracer
        .finished(BY_FUNCTION)
        .assert_tag("http.status_code", 200);

    let server = otel.serve(hidden(&otel)).await;
    assert_eq!(
        otel.trace(&server, "GET", "/v1/named/1").await,
        "GET /v1/named/{id}\n  query"
    );
    assert_eq!(
        otel.series(DURATION, &["http.route"]),
        counts([("/v1/named/{id}", 1)])
    );
}

#[tokio::test]
async fn methods_and_generic_functions_are_named_without_their_arguments() {
    async fn generic<T>() -> String {
        size_of::<T>().to_string()
    }
    struct Shop<T>(T);
    impl<T> Shop<T> {
        async fn list() {}
    }
    let rig = Rig::new("");
    let app = Router::new()
        .route("/generic", get(named(generic::<fn() -> Vec<String>>)))
        .route("/method", get(named(Shop::<String>::list)));
    let server = rig.serve(app).await;
    let tree = rig.trace(&server, "GET", "/generic").await;
    assert!(
        tree.contains("_their_arguments::{{closure}}.generic\n"),
        "{tree}"
    );
    let tree = rig.trace(&server, "GET", "/method").await;
    assert!(
        tree.contains("::Shop<") && tree.ends_with(">.list"),
        "{tree}"
    );
}

#[tokio::test]
async fn a_named_handler_without_a_layer_works_and_warns() {
    let (logs, rig) = (LogCapture::start(), Rig::new(""));
    assert_eq!(serve(app(&rig)).await.send("GET", "/named/1").await.0, 200);
    logs.assert_logged("layers::handlers::show is not traced or metered");
}

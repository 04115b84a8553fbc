use axum::Router;
use axum::body::Body;
use helioscope_config::Config;
use helioscope_ui::Settings;
use http::Request;
use http_body_util::BodyExt;
use tower::ServiceExt;

use crate::support::{Outcome, Service, between};

#[tokio::test]
async fn a_page_that_is_off_is_absent() {
    assert!(!Settings::from_config(&Config::default()).unwrap().enabled);
    let service = Service::new(|settings| settings.enabled = false);
    assert_eq!(service.routes.paths().count(), 0);
    assert!(service.tracer.listener_names().is_empty());
}

#[tokio::test]
async fn links_work_under_a_prefix() {
    let service = Service::new(|_| {});
    let id = service.record("work", Outcome::Ordinary);
    let app = Router::new().nest("/admin", service.routes.into_router());
    let get = async |path: &str| {
        app.clone()
            .oneshot(Request::get(path).body(Body::empty()).unwrap())
            .await
            .unwrap()
    };
    for place in [
        "",
        "/",
        "/meters",
        "/traces",
        "/traces/",
        &format!("/traces/{id}"),
        "/no/such/page",
    ] {
        let path = format!("/admin/observe{place}");
        let page = get(&path)
            .await
            .into_body()
            .collect()
            .await
            .unwrap()
            .to_bytes();
        let links = between(str::from_utf8(&page).unwrap(), "href=\"", "\"");
        assert!(links.len() > 5);
        for link in links
            .into_iter()
            .filter(|link| !link.is_empty() && !link.starts_with(['#', '?']))
        {
            let mut target: Vec<_> = path.split('/').collect();
            target.pop();
            for segment in link.split('/') {
                match segment {
                    "." => {}
                    ".." => drop(target.pop()),
                    _ => target.push(segment),
                }
            }
            assert_eq!(
                get(&target.join("/")).await.status(),
                200,
                "{link} on {path}"
            );
        }
    }
}

#[tokio::test]
async fn it_is_read_only_and_has_a_strict_policy() {
    let service = Service::new(|_| {});
    let id = service.record("work", Outcome::Ordinary);
    for (method, status) in [("GET", 200), ("HEAD", 200), ("POST", 405), ("DELETE", 405)] {
        let request = Request::builder()
            .method(method)
            .uri(format!("/observe/traces/{id}"));
        let response = service
            .routes
            .respond(
                request
                    .header("accept", "application/json")
                    .body(())
                    .unwrap(),
            )
            .await;
        assert_eq!(response.status(), status);
        assert_eq!(
            response.headers()["content-type"] == "application/json",
            status == 200
        );
        let policy = response.headers()["content-security-policy"]
            .to_str()
            .unwrap();
        assert!(policy.starts_with("default-src 'none';") && !policy.contains("unsafe"));
    }
}

#[test]
fn a_bad_setting_is_refused_by_its_key() {
    for (key, value) in [
        ("observe.ui.max-traces", "0"),
        ("observe.ui.max-bytes", "100"),
        ("observe.ui.trace-url", "javascript:alert('{trace_id}')"),
        ("observe.ui.trace-url", "http://jaeger.test/trace/"),
        (
            "observe.ui.trace-url",
            "http://me:secret@jaeger.test/{trace_id}",
        ),
    ] {
        let error = Settings::from_config(&Config::default().with(key, value))
            .unwrap_err()
            .to_string();
        assert!(error.contains(key) && !error.contains("secret"), "{error}");
    }
}

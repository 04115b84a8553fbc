use helioscope_routes::{EndpointPath, Routes};
use http::{Request, Response};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::ask;

fn naming_itself(path: &'static str) -> Routes {
    Routes::from_fn(path.parse().unwrap(), move |_| Response::new(path.into()))
}

#[test]
fn paths_are_normalised_or_refused() {
    for text in ["a/b", "/a/b", "/a/b/"] {
        assert_eq!(text.parse::<EndpointPath>().unwrap().as_str(), "/a/b");
    }
    for text in [
        "", "//", "/a//b", "/a/..", "/a b", "/a?b", "/:id", "/{*x}", "/%41", "/é",
    ] {
        let error = text.parse::<EndpointPath>().unwrap_err().to_string();
        assert!(error.contains(&format!("{text:?}")), "{error}");
    }
}

#[test]
fn the_closest_endpoint_answers_through_a_router_too() {
    let routes = ["/", "/observe/health", "/observe"].map(naming_itself);
    let routes = routes
        .into_iter()
        .try_fold(Routes::default(), Routes::merge)
        .unwrap();
    let server =
        helioscope_routes::server::ObserveServer::bind("127.0.0.1:0", routes.into_router())
            .unwrap();
    for (path, endpoint) in [
        ("/", "/"),
        ("/observer", "/"),
        ("/observe/healthy", "/observe"),
        ("/observe/health/live", "/observe/health"),
    ] {
        assert_eq!(
            ask(server.local_addr(), &format!("GET {path}")).body,
            endpoint
        );
    }
}

#[test]
fn two_endpoints_cannot_share_a_path() {
    let error = naming_itself("/a").merge(naming_itself("a/")).unwrap_err();
    let expected = r#"cannot mount an endpoint at "/a": another endpoint has that path"#;
    assert_eq!(error.to_string(), expected);
}

#[tokio::test]
async fn head_keeps_the_length_and_an_endpoint_may_allow_caching() {
    let routes = Routes::from_fn("/asset".parse().unwrap(), |_| {
        let response = Response::builder().header("cache-control", "max-age=60");
        response.body("body".into()).unwrap()
    });
    let response = routes
        .respond(Request::head("/asset").body(()).unwrap())
        .await;
    assert_eq!(response.headers()["cache-control"], "max-age=60");
    assert_eq!(response.headers()["content-length"], "4");
    assert!(response.body().is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_path_that_parses_can_be_mounted(text in "[a/.~{*:%]{0,5}") {
        if let Ok(path) = text.parse::<EndpointPath>() {
            prop_assert_eq!(&path.as_str().parse::<EndpointPath>().unwrap(), &path);
            prop_assert_eq!(path.strip(path.as_str()), Some(""));
            let router = Routes::from_fn(path, |_| Response::default()).into_router::<()>();
            prop_assert!(router.has_routes());
        }
    }
}

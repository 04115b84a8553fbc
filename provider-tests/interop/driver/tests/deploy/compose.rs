use reqwest::Url;
use serde_json::Value;

use crate::greet::Greet;
use crate::samples::{documents, items, root, text};

const SERVICES: [&str; 2] = ["front", "back"];

fn service(name: &str) -> Value {
    let service = documents("compose.yaml")[0]["services"][name].clone();
    assert!(service.is_object(), "no service is named {name}");
    service
}

fn start(name: &str, backend: &str) -> Greet {
    let service = service(name);
    let build = |key: &str| service["<<"]["build"][key].as_str().unwrap();
    assert!(
        root()
            .join("examples/deploy")
            .join(build("context"))
            .join(build("dockerfile"))
            .is_file()
    );
    let expand = |value: &Value| {
        value
            .as_str()
            .unwrap()
            .replace("${BACKEND:-jaeger}", backend)
    };
    let variables = service["environment"].as_object().unwrap().iter();
    let variables: Vec<_> = variables
        .map(|(name, value)| (name.clone(), expand(value)))
        .collect();
    Greet::start(&text("application.yaml"), &variables)
}

#[test]
fn both_services_send_to_the_chosen_backend() {
    for backend in ["jaeger", "zipkin"] {
        for name in SERVICES {
            let tracing = &start(name, backend).settings["tracing"];
            assert_eq!(
                [&tracing["service"], &tracing["provider"], &tracing["host"]],
                [name, backend, backend]
            );
            assert!(items(&service(backend)["expose"]).contains(&tracing["port"]));
        }
    }
}

#[tokio::test]
async fn a_request_can_reach_the_front_and_then_the_back() {
    let front = start("front", "jaeger");
    let published = service("front");
    let (_, port) = published["ports"][0]
        .as_str()
        .unwrap()
        .rsplit_once(':')
        .unwrap();
    assert_eq!(
        front.get(port.parse().unwrap(), "/greet/outbound").await,
        200
    );

    let upstream = Url::parse(front.settings["app"]["upstream"].as_str().unwrap()).unwrap();
    let back = start(upstream.host_str().unwrap(), "jaeger");
    assert_eq!(back.settings["tracing"]["service"], "back");
    assert_eq!(
        back.get(upstream.port().unwrap().into(), upstream.path())
            .await,
        200
    );
}

#[tokio::test]
async fn prometheus_scrapes_both_services() {
    let job = &documents("prometheus.yml")[0]["scrape_configs"][0];
    let mut scraped = Vec::new();
    for target in items(&job["static_configs"][0]["targets"]) {
        let (name, port) = target.as_str().unwrap().split_once(':').unwrap();
        let path = job["metrics_path"].as_str().unwrap();
        assert_eq!(
            start(name, "jaeger").get(port.parse().unwrap(), path).await,
            200
        );
        scraped.push(name);
    }
    assert_eq!(scraped, SERVICES);
}

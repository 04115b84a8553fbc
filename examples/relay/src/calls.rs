use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::post;
use axum::{Json, Router};
use helioscope::Helioscope;
use helioscope::http::named;
use helioscope::http::reqwest_middleware::{self, ClientBuilder, ClientWithMiddleware};
use reqwest::Url;
use reqwest::redirect::Policy;
use serde::Deserialize;
use serde_json::{Value, json};

const MAX_CALLS: usize = 1000;

#[derive(Deserialize)]
struct Call {
    url: String,
    #[serde(default)]
    arguments: Value,
}

pub(crate) fn router(helioscope: &Helioscope) -> reqwest::Result<Router> {
    // A proxy, a redirect or a resolver could each lead a call away from loopback.
    let localhost = [
        SocketAddr::from((Ipv4Addr::LOCALHOST, 0)),
        SocketAddr::from((Ipv6Addr::LOCALHOST, 0)),
    ];
    let client = reqwest::Client::builder()
        .no_proxy()
        .redirect(Policy::none())
        .resolve_to_addrs("localhost", &localhost)
        .timeout(Duration::from_secs(10))
        .build()?;
    let client = ClientBuilder::new(client)
        .with(helioscope.client_layer())
        .build();
    Ok(Router::new()
        .route("/test", post(named(relay)))
        .with_state(client))
}

pub(crate) fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

async fn relay(
    State(client): State<ClientWithMiddleware>,
    body: Bytes,
) -> (StatusCode, Json<Value>) {
    let calls = match parse(&body) {
        Ok(calls) => calls,
        Err(reason) => return (StatusCode::BAD_REQUEST, Json(json!({ "error": reason }))),
    };
    let mut results = Vec::new();
    for call in calls {
        results.push(match send(&client, &call).await {
            Ok(status) => json!({ "url": call.url, "status": status.as_u16() }),
            Err(error) => json!({ "url": call.url, "error": error.to_string() }),
        });
    }
    (StatusCode::OK, Json(results.into()))
}

/// Checks every call before any is made.
fn parse(body: &[u8]) -> Result<Vec<Call>, String> {
    let calls: Vec<Call> = serde_json::from_slice(body)
        .map_err(|error| format!(r#"expected a JSON array of {{"url", "arguments"}}: {error}"#))?;
    if calls.len() > MAX_CALLS {
        return Err(format!(
            "at most {MAX_CALLS} calls are made for one request"
        ));
    }
    let is_allowed = |url: Url| url.scheme() == "http" && url.host_str().is_some_and(is_loopback);
    match calls
        .iter()
        .find(|call| !Url::parse(&call.url).is_ok_and(is_allowed))
    {
        Some(call) => Err(format!(
            "only http:// URLs on loopback are called, and not {:?}",
            call.url
        )),
        None => Ok(calls),
    }
}

async fn send(
    client: &ClientWithMiddleware,
    call: &Call,
) -> reqwest_middleware::Result<StatusCode> {
    let request = client
        .post(&call.url)
        .header(CONTENT_TYPE, "application/json")
        .body(call.arguments.to_string());
    let mut response = request.send().await?;
    while response.chunk().await?.is_some() {}
    Ok(response.status())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Through the parser alone, so that a broken guard could not make a call.
    #[test]
    fn only_loopback_urls_pass() {
        let passes = |url: &str| {
            parse(
                json!([{ "url": "http://127.0.0.1/" }, { "url": url }])
                    .to_string()
                    .as_bytes(),
            )
            .is_ok()
        };
        for url in ["http://LOCALHOST:1/a", "http://127.8.9.1", "http://[::1]:1"] {
            assert!(passes(url), "{url}");
        }
        for url in [
            "http://a.invalid",
            "http://localhost.invalid",
            "http://127.0.0.1@a.invalid",
            "http://192.0.2.1",
            "http://0.0.0.0",
            "ftp://localhost",
            "/a",
        ] {
            assert!(!passes(url), "{url}");
        }
    }
}

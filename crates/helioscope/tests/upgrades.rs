//! Connections that leave HTTP, as WebSockets do.

use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::{CONNECTION, UPGRADE};
use axum::response::IntoResponse;
use axum::routing::get;
use helioscope::config::Format;
use helioscope::metrics::Registry;
use helioscope::{Config, Helioscope};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::timeout;

const SETTINGS: &str = "
server: {port: 0, shutdown-grace-period: 1h}
tracing: {provider: local, global: false, print: false}";

async fn echo(request: Request) -> impl IntoResponse {
    tokio::spawn(async {
        let upgraded = hyper::upgrade::on(request).await.unwrap();
        let (mut reader, mut writer) = tokio::io::split(TokioIo::new(upgraded));
        tokio::io::copy(&mut reader, &mut writer).await
    });
    let headers = [(CONNECTION, "upgrade"), (UPGRADE, "echo")];
    (StatusCode::SWITCHING_PROTOCOLS, headers)
}

#[tokio::test]
async fn an_upgraded_connection_works_and_does_not_hold_up_shutdown() {
    let helioscope = Helioscope::builder(Config::parse(SETTINGS, Format::Yaml).unwrap())
        .registry(Registry::new())
        .start()
        .unwrap();
    let tracer = helioscope.tracer().clone();
    let listener = helioscope.bind().await.unwrap();
    let url = format!("http://{}/echo", listener.local_addr().unwrap());

    let mut connection = None;
    let upgrade_then_stop = async {
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        let request = (client.get(url).header(CONNECTION, "upgrade")).header(UPGRADE, "echo");
        connection = Some(request.send().await.unwrap().upgrade().await.unwrap());
    };
    let app = Router::new().route("/echo", get(echo));
    let served = helioscope.serve_until(listener, app, upgrade_then_stop);
    let served = timeout(Duration::from_secs(60), served).await;
    served.unwrap().unwrap();
    assert_eq!(tracer.stats().exported(), 2);

    let mut connection = connection.unwrap();
    connection.write_u8(7).await.unwrap();
    assert_eq!(connection.read_u8().await.unwrap(), 7);
}

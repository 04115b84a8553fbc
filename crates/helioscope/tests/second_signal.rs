//! In a process of its own, which it signals.
#![cfg(unix)]

use std::future::pending;

use axum::Router;
use axum::routing::get;
use helioscope::{Config, Helioscope};
use rustix::process::{Signal, getpid, kill_process};

#[tokio::test]
async fn a_second_signal_cancels_running_requests_and_exports_their_spans() {
    let config = Config::default()
        .with("tracing.provider", "local")
        .with("tracing.print", false)
        .with("server.port", 0)
        .with("server.drain-delay", "1h");
    let helioscope = Helioscope::builder(config).start().unwrap();
    let (listener, tracer) = (
        helioscope.bind().await.unwrap(),
        helioscope.tracer().clone(),
    );
    let url = format!("http://{}/", listener.local_addr().unwrap());
    // Two kinds, since two of one kind may arrive as one.
    let hang = async || {
        kill_process(getpid(), Signal::TERM).unwrap();
        kill_process(getpid(), Signal::INT).unwrap();
        pending::<()>().await;
    };
    let served = helioscope.serve_on(listener, Router::new().route("/", get(hang)));
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let (served, reply) = tokio::join!(served, client.get(url).send());
    served.unwrap();
    reply.unwrap_err();
    assert_eq!((tracer.stats().ended(), tracer.stats().exported()), (2, 2));
}

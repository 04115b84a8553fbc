//! In a process of its own, which it signals.
#![cfg(unix)]

use helioscope::health::{Kind, Status};
use helioscope::{Config, Helioscope};
use rustix::process::{Signal, getpid, kill_process};

#[tokio::test]
async fn the_shutdown_signal_completes_on_sigterm_with_readiness_down() {
    let config = Config::default()
        .with("tracing.provider", "local")
        .with("health.use-system-services", false);
    let helioscope = Helioscope::builder(config).start().unwrap();
    let stopping = tokio::spawn(helioscope.shutdown_signal().unwrap());
    let status = async |kind| helioscope.health().probe(kind).await.status();
    tokio::task::yield_now().await;
    assert_eq!(status(Kind::Readiness).await, Status::Up);
    assert!(!stopping.is_finished());

    kill_process(getpid(), Signal::TERM).unwrap();
    stopping.await.unwrap();
    assert_eq!(status(Kind::Readiness).await, Status::Down);
    assert_eq!(status(Kind::Liveness).await, Status::Up);
}

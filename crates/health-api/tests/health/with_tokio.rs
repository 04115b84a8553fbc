use std::time::Duration;

use health_api::{Check, Status};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{Builder, Handle, Runtime};

use crate::support::{BRIEF, Gate, eventually, health, status, summary};

fn runtime() -> Runtime {
    Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
        .unwrap()
}

async fn nap() -> bool {
    tokio::time::sleep(Duration::from_millis(1)).await;
    true
}

#[tokio::test]
async fn a_check_uses_the_sockets_timers_and_tasks_of_a_single_threaded_runtime() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move { listener.accept().await.unwrap().0.write_u8(7).await });
    let ping = async move || -> std::io::Result<bool> {
        let answer = TcpStream::connect(address).await?.read_u8().await?;
        Ok(answer == 7 && tokio::spawn(nap()).await?)
    };
    let health = health([
        Check::asynchronous("async", ping),
        Check::blocking("blocking", || Handle::current().block_on(nap())),
    ]);
    assert_eq!(
        summary(&health.probe_all().await),
        "UP: async UP, blocking UP"
    );
}

#[test]
fn a_check_uses_the_runtime_it_was_built_in_wherever_the_probe_comes_from() {
    let (application, other) = (runtime(), runtime());
    let id = application.handle().id();
    let check = Check::asynchronous("mine", async move || {
        nap().await && Handle::current().id() == id
    });
    let health = application.block_on(async { health([check]) });
    assert_eq!(status(&health), Status::Up);
    let report = other.block_on(async { health.probe_all().await });
    assert_eq!(report.status(), Status::Up);
}

#[test]
fn a_check_built_before_any_runtime_uses_that_of_the_probe() {
    let health = health([Check::asynchronous("early", nap)]);
    let report = runtime().block_on(async { health.probe_all().await });
    assert_eq!(report.status(), Status::Up);
}

#[test]
fn deadlines_hold_while_the_runtime_is_stuck() {
    let (application, gate) = (runtime(), Gate::default());
    let health = application.block_on(async {
        health([
            Check::asynchronous("needs it", nap).timeout(BRIEF),
            Check::asynchronous("does not", async || true),
        ])
    });
    let blocker = gate.clone();
    application.spawn(async move { blocker.pass() });
    eventually(|| gate.arrivals() == 1);
    let while_stuck = summary(&health.probe_all().wait());
    gate.set_open(true);
    assert_eq!(while_stuck, "DOWN: needs it DOWN, does not UP");
    eventually(|| status(&health) == Status::Up);
}

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, RwLock, mpsc};
use std::time::Duration;

use health_api::{Check, Kind};
use helioscope_config::{Config, Format};
use helioscope_routes::Routes;
use helioscope_routes::server::{ObserveServer, ObserveSettings};
use http::Response;

use crate::support::{Reply, ask, connect, eventually, health, routes, send, serve};

/// Whether the server has closed a connection on which it has nothing to say.
fn is_closed(mut stream: &TcpStream) -> bool {
    stream.set_nonblocking(true).unwrap();
    !matches!(stream.read(&mut [0]), Err(error) if error.kind() == std::io::ErrorKind::WouldBlock)
}

#[test]
fn probes_are_answered_while_the_applications_runtime_is_stuck() {
    let mut application = tokio::runtime::Builder::new_multi_thread();
    let application = application.worker_threads(1).enable_all().build().unwrap();
    let on_application = async || {
        tokio::time::sleep(Duration::from_millis(1)).await;
        tokio::spawn(async { true }).await
    };
    let server = application.block_on(async {
        let database = Check::asynchronous("database", on_application).kind(Kind::Readiness);
        let checks = [
            database.timeout(Duration::from_millis(200)),
            Check::blocking("fine", || true),
        ];
        serve(routes(health("health.details=true", checks)))
    });
    let address = server.local_addr();
    eventually(|| ask(address, "GET /health/ready").status == 200);

    let (stuck, is_stuck) = mpsc::channel();
    let (release, released) = mpsc::channel::<()>();
    application.spawn(async move {
        stuck.send(()).unwrap();
        released.recv()
    });
    is_stuck.recv().unwrap();
    assert_eq!(ask(address, "GET /health/live").status, 200);
    let ready = ask(address, "GET /health/ready/database");
    let expected =
        r#"{"name":"database","status":"DOWN","data":{"error":"timed out after 200ms"}}"#;
    assert_eq!((ready.status, &*ready.body), (503, expected));

    drop(release);
    eventually(|| ask(address, "GET /health/ready").status == 200);
}

#[test]
fn idle_and_slow_clients_make_way_for_probes() {
    let server = serve(routes(health("", [Check::blocking("fine", || true)])));
    let mut loiterers = Vec::new();
    for count in 0..320 {
        let mut stream = connect(server.local_addr());
        if count % 2 == 0 {
            stream.write_all(b"GET /health HTTP/1.1\r\nhost: ").unwrap();
        }
        loiterers.push(stream);
        if count % 32 == 31 {
            assert_eq!(ask(server.local_addr(), "GET /health").status, 204);
        }
    }
    // The last probe was accepted after them all, so the oldest have been closed by now.
    assert!(loiterers[..32].iter().all(is_closed));
    assert!(!is_closed(&loiterers[319]));
}

#[test]
fn an_endpoint_that_hangs_holds_a_few_threads_and_no_probe() {
    let (lock, entered) = (Arc::new(RwLock::new(())), Arc::new(AtomicUsize::new(0)));
    let held = lock.write().unwrap();
    let (wanted, entries) = (Arc::clone(&lock), Arc::clone(&entered));
    let hanging = Routes::from_fn("/metrics".parse().unwrap(), move |_| {
        entries.fetch_add(1, Ordering::SeqCst);
        drop(wanted.read());
        Response::default()
    });
    let server = serve(routes(health("", [])).merge(hanging).unwrap());
    let scrapes: Vec<_> = (0..20)
        .map(|_| send(server.local_addr(), "GET /metrics"))
        .collect();
    eventually(|| entered.load(Ordering::SeqCst) >= 4);
    assert_eq!(ask(server.local_addr(), "GET /health").status, 204);
    assert_eq!(entered.load(Ordering::SeqCst), 4);
    drop(held);
    assert!(scrapes.into_iter().all(|s| Reply::read(s).status == 200));
}

#[test]
fn bad_requests_and_a_panicking_endpoint_leave_the_server_up() {
    let panicking = Routes::from_fn("/broken".parse().unwrap(), |_| panic!("broken"));
    let server = serve(routes(health("", [])).merge(panicking).unwrap());
    assert_eq!(ask(server.local_addr(), "GET /broken").status, 500);
    assert_eq!(ask(server.local_addr(), "not http at all").status, 400);
    assert_eq!(ask(server.local_addr(), "GET /health").status, 204);
}

#[test]
fn a_client_that_has_finished_sending_still_gets_its_answer() {
    let server = serve(routes(health("", [Check::blocking("fine", || true)])));
    let stream = send(server.local_addr(), "GET /health");
    stream.shutdown(Shutdown::Write).unwrap();
    assert_eq!(Reply::read(stream).status, 204);
}

#[tokio::test]
async fn a_port_in_use_is_an_error_and_dropping_the_server_closes_its_connections() {
    let server = serve(Routes::default());
    let address = server.local_addr();
    let error = ObserveServer::bind(address, Routes::default()).unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::AddrInUse);
    assert!(error.to_string().contains(&address.to_string()), "{error}");

    let idle = connect(address);
    assert_eq!(ask(address, "GET /").status, 404);
    drop(server);
    assert!(is_closed(&idle));
}

#[test]
fn the_observe_section_gives_the_address() {
    let read = |text| {
        let config = Config::parse(text, Format::Properties).unwrap();
        let settings = ObserveSettings::from_config(&config);
        assert_eq!(config.warnings(), [""; 0]);
        settings
    };
    assert_eq!(read("observe.ui.enabled=true").unwrap().address(), None);
    assert_eq!(
        read("observe.port=9000").unwrap().address(),
        Some(("127.0.0.1", 9000))
    );
    assert_eq!(
        read("observe.port=1\nobserve.host=[::1]")
            .unwrap()
            .address(),
        Some(("::1", 1))
    );
    let error = read("observe.port=70000").unwrap_err().to_string();
    assert!(error.contains("observe.port"), "{error}");

    let settings = read("observe.port=0\nobserve.host=127.0.0.1").unwrap();
    let server = ObserveServer::bind(settings.address().unwrap(), routes(health("", []))).unwrap();
    assert_eq!(ask(server.local_addr(), "GET /health").status, 204);
}

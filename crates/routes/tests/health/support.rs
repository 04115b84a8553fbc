use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use health_api::{Check, Health, HealthBuilder, Settings};
use helioscope_config::{Config, Format};
use helioscope_routes::Routes;
use helioscope_routes::health::HealthEndpoint;
use helioscope_routes::server::ObserveServer;

/// Longer than a loaded machine needs for anything here.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// `properties` are added to a deadline that a loaded machine cannot miss.
pub(crate) fn health(properties: &str, checks: impl IntoIterator<Item = Check>) -> Health {
    let config = Config::parse(properties, Format::Properties).unwrap();
    let settings = Settings::from_config(&config.with("health.timeout", "60s")).unwrap();
    let builder = Health::builder().settings(settings);
    checks
        .into_iter()
        .fold(builder, HealthBuilder::check)
        .build()
        .unwrap()
}

pub(crate) fn routes(health: Health) -> Routes {
    HealthEndpoint::new(health).unwrap().into()
}

pub(crate) fn serve(routes: Routes) -> ObserveServer {
    ObserveServer::bind("127.0.0.1:0", routes).unwrap()
}

#[derive(Debug)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    head: String,
    pub(crate) body: String,
}

impl Reply {
    /// Everything up to the end of the connection, so that a body where none belongs shows.
    pub(crate) fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Self {
            status: head.split(' ').nth(1).unwrap().parse().unwrap(),
            head: head.to_owned(),
            body: body.to_owned(),
        }
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers
            .find(|header| header.0 == name)
            .map(|header| header.1)
    }
}

pub(crate) fn connect(address: SocketAddr) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

/// `request` is a method and a path.
pub(crate) fn send(address: SocketAddr, request: &str) -> TcpStream {
    let mut stream = connect(address);
    let head = format!("{request} HTTP/1.1\r\nhost: test\r\nconnection: close\r\n\r\n");
    stream.write_all(head.as_bytes()).unwrap();
    stream
}

pub(crate) fn ask(address: SocketAddr, request: &str) -> Reply {
    Reply::read(send(address, request))
}

#[track_caller]
pub(crate) fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "the condition never held");
        std::thread::sleep(Duration::from_millis(2));
    }
}

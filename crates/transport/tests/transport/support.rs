use std::time::Duration;

use helioscope_engine::{Config, Error, ExportError, Options};
use helioscope_transport::Client;

pub(crate) const METHOD: &str = "/test.Collector/Send";
/// Only a test that is about to fail waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wire {
    Http,
    Grpc,
}

pub(crate) fn wires() -> impl Iterator<Item = Wire> {
    [Wire::Http, Wire::Grpc]
        .into_iter()
        .filter(|wire| *wire == Wire::Http || cfg!(feature = "grpc"))
}

#[derive(serde::Deserialize)]
struct NoKeys {}

pub(crate) fn config(keys: &[(&str, &str)]) -> Config {
    keys.iter().fold(Config::default(), |config, (key, value)| {
        config.with(&format!("tracing.{key}"), value)
    })
}

pub(crate) fn try_client(wire: Wire, port: u16, config: &Config) -> Result<Client, Error> {
    let (mut setup, NoKeys {}) = Options::from_config(config).load("test", |_| {})?;
    match wire {
        Wire::Http => {
            let endpoint = setup.endpoint("127.0.0.1", port, "/spans")?;
            Client::http(&setup, &endpoint, "application/x-protobuf")
        }
        Wire::Grpc => {
            let endpoint = setup.endpoint("127.0.0.1", port, METHOD)?;
            Client::grpc(&setup, &endpoint, METHOD)
        }
    }
}

pub(crate) fn client(wire: Wire, port: u16, keys: &[(&str, &str)]) -> Client {
    try_client(wire, port, &config(keys)).unwrap()
}

pub(crate) fn send(client: &mut Client) -> Result<Vec<u8>, ExportError> {
    client.send(b"spans".to_vec(), PATIENCE)
}

/// The error of one request by a new client.
pub(crate) fn failure(wire: Wire, port: u16) -> ExportError {
    send(&mut client(wire, port, &[])).unwrap_err()
}

#[track_caller]
pub(crate) fn assert_retried(error: &ExportError, cause: &str) {
    assert_eq!(*error, ExportError::unavailable(error));
    assert!(error.to_string().contains(cause), "{error}");
}

#[track_caller]
pub(crate) fn assert_final(error: &ExportError, cause: &str) {
    assert_eq!(*error, ExportError::rejected(error));
    assert!(error.to_string().contains(cause), "{error}");
}

#[track_caller]
pub(crate) fn assert_delivered(error: &ExportError, warning: &str) {
    assert_eq!(*error, ExportError::partly_rejected(error, 0));
    assert!(error.to_string().contains(warning), "{error}");
}

/// A length-delimited protobuf field of under 128 bytes.
pub(crate) fn field(number: u8, content: &[u8]) -> Vec<u8> {
    assert!(content.len() < 128);
    [&[number << 3 | 2, content.len() as u8], content].concat()
}

use std::io::Write;
use std::time::Instant;

use bytes::Bytes;
use flate2::write::GzEncoder;
use helioscope_engine::{Compression, Endpoint, Error, Setup};
use http::header::{CONTENT_ENCODING, CONTENT_TYPE, HOST};
use http::{HeaderMap, HeaderValue, Method, Request, Uri};
use http_body_util::Full;
use hyper::client::conn::http1::{SendRequest, handshake};

use crate::connect::Connector;
use crate::failure::Failure;
use crate::{headers, reply};

/// Posts to one path over HTTP/1.1.
pub(crate) struct Http1 {
    target: Uri,
    headers: HeaderMap,
    gzip: bool,
    connection: Option<SendRequest<Full<Bytes>>>,
}

impl Http1 {
    pub(crate) fn new(
        setup: &Setup,
        endpoint: &Endpoint,
        content_type: &'static str,
        defaults: &[(&'static str, &'static str)],
    ) -> Result<Self, Error> {
        let uri = endpoint.uri();
        let mut headers = headers::configured(setup)?;
        for (name, value) in defaults {
            headers
                .entry(*name)
                .or_insert(HeaderValue::from_static(value));
        }
        if let Some(host) = uri
            .authority()
            .and_then(|authority| authority.as_str().parse().ok())
        {
            headers.entry(HOST).or_insert(host);
        }
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        let gzip = setup.settings().compression() == Compression::Gzip;
        if gzip {
            headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
        }
        Ok(Self {
            target: uri
                .path_and_query()
                .cloned()
                .map(Uri::from)
                .unwrap_or_default(),
            headers,
            gzip,
            connection: None,
        })
    }

    /// The message as it goes on the wire.
    pub(crate) fn body(&self, message: Vec<u8>) -> Bytes {
        if !self.gzip {
            return message.into();
        }
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let compressed = encoder.write_all(&message).and_then(|()| encoder.finish());
        compressed.expect("writing to memory does not fail").into()
    }

    pub(crate) fn disconnect(&mut self) {
        self.connection = None;
    }

    pub(crate) async fn post(
        &mut self,
        connector: &Connector,
        body: Bytes,
        deadline: Instant,
    ) -> Result<Vec<u8>, Failure> {
        let broken = |error| Failure::broken("no HTTP reply", &error);
        let connection = match &mut self.connection {
            Some(connection) => connection,
            none => {
                let (connection, driver) = handshake(connector.connect().await?)
                    .await
                    .map_err(broken)?;
                tokio::spawn(driver);
                none.insert(connection)
            }
        };
        let mut request = Request::new(Full::new(body));
        *request.method_mut() = Method::POST;
        *request.uri_mut() = self.target.clone();
        *request.headers_mut() = self.headers.clone();
        connection.ready().await.map_err(broken)?;
        let (head, body) = connection
            .send_request(request)
            .await
            .map_err(broken)?
            .into_parts();
        if !head.status.is_success() {
            return Err(reply::refusal(head, body, deadline).await);
        }
        reply::acceptance(head, body, deadline).await
    }
}

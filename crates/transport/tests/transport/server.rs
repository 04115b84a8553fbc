//! A server for HTTP/1.1 and HTTP/2 that answers as it is told, and one that speaks raw bytes.

use std::convert::Infallible;
use std::io::ErrorKind;
use std::net::{Ipv6Addr, Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use http::{HeaderMap, Request, Response};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::{Frame, Incoming};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use tokio::net::TcpSocket;
use tokio::runtime::Runtime;
use tokio_rustls::TlsAcceptor;

use crate::support::Wire;

pub(crate) type Reply = Response<UnsyncBoxBody<Bytes, Infallible>>;

pub(crate) struct Server {
    pub(crate) port: u16,
    seen: Arc<Mutex<Seen>>,
    _runtime: Runtime,
    _ipv6: Option<TcpSocket>,
}

#[derive(Default)]
struct Seen {
    requests: Vec<Request<Bytes>>,
    connections: Vec<TcpStream>,
    is_hasty: bool,
}

impl Server {
    pub(crate) fn start(reply: impl Fn() -> Reply + Send + Sync + 'static) -> Self {
        Self::start_with(None, reply)
    }

    /// It answers each request without reading its body.
    pub(crate) fn start_hasty(reply: impl Fn() -> Reply + Send + Sync + 'static) -> Self {
        let server = Self::start(reply);
        server.seen.lock().unwrap().is_hasty = true;
        server
    }

    pub(crate) fn start_with(
        tls: Option<TlsAcceptor>,
        reply: impl Fn() -> Reply + Send + Sync + 'static,
    ) -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let (listener, _ipv6) = runtime.block_on(listen());
        let port = listener.local_addr().unwrap().port();
        let (seen, reply) = (Arc::<Mutex<Seen>>::default(), Arc::new(reply));
        let log = Arc::clone(&seen);
        runtime.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let stream = stream.into_std().unwrap();
                log.lock()
                    .unwrap()
                    .connections
                    .push(stream.try_clone().unwrap());
                let stream = tokio::net::TcpStream::from_std(stream).unwrap();
                tokio::spawn(serve(
                    stream,
                    tls.clone(),
                    Arc::clone(&log),
                    Arc::clone(&reply),
                ));
            }
        });
        Self {
            port,
            seen,
            _runtime: runtime,
            _ipv6,
        }
    }

    pub(crate) fn requests(&self) -> Vec<Request<Bytes>> {
        self.seen.lock().unwrap().requests.clone()
    }

    pub(crate) fn connections(&self) -> usize {
        self.seen.lock().unwrap().connections.len()
    }

    pub(crate) fn close_connections(&self) {
        for connection in &self.seen.lock().unwrap().connections {
            let _ = connection.shutdown(Shutdown::Both);
        }
    }
}

/// Also reserves the port on `::1`, so that the name `localhost` cannot lead to another server.
async fn listen() -> (tokio::net::TcpListener, Option<TcpSocket>) {
    loop {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let twin = (Ipv6Addr::LOCALHOST, listener.local_addr().unwrap().port());
        match TcpSocket::new_v6().and_then(|socket| socket.bind(twin.into()).map(|()| socket)) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => {}
            reserved => return (listener, reserved.ok()),
        }
    }
}

async fn serve(
    stream: tokio::net::TcpStream,
    tls: Option<TlsAcceptor>,
    seen: Arc<Mutex<Seen>>,
    reply: Arc<impl Fn() -> Reply + Send + Sync + 'static>,
) {
    let service = hyper::service::service_fn(move |request: Request<Incoming>| {
        let (seen, reply) = (Arc::clone(&seen), Arc::clone(&reply));
        async move {
            if seen.lock().unwrap().is_hasty {
                return Ok(reply());
            }
            let (head, body) = request.into_parts();
            let request = Request::from_parts(head, body.collect().await?.to_bytes());
            seen.lock().unwrap().requests.push(request);
            Ok::<_, hyper::Error>(reply())
        }
    });
    let server = auto::Builder::new(TokioExecutor::new());
    let Some(tls) = tls else {
        let _ = server.serve_connection(TokioIo::new(stream), service).await;
        return;
    };
    if let Ok(stream) = tls.accept(stream).await {
        // As real servers do, it speaks HTTP/2 only if that was agreed in the handshake.
        let server = match stream.get_ref().1.alpn_protocol() {
            Some(b"h2") => server.http2_only(),
            _ => server.http1_only(),
        };
        let _ = server.serve_connection(TokioIo::new(stream), service).await;
    }
}

/// Runs `talk` on the first connection to the port that it returns.
pub(crate) fn raw(
    talk: impl FnOnce(TcpStream) + Send + 'static,
) -> (u16, std::thread::JoinHandle<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (
        port,
        std::thread::spawn(move || talk(listener.accept().unwrap().0)),
    )
}

pub(crate) fn reply(status: u16, headers: &[(&str, &str)], body: impl Into<Bytes>) -> Reply {
    let head = headers
        .iter()
        .fold(Response::builder().status(status), |head, (name, value)| {
            head.header(*name, *value)
        });
    head.body(Full::new(body.into()).boxed_unsync()).unwrap()
}

pub(crate) fn streamed(
    status: u16,
    frames: impl Stream<Item = Frame<Bytes>> + Send + 'static,
) -> Reply {
    reply(status, &[], "").map(|_| StreamBody::new(frames.map(Ok)).boxed_unsync())
}

pub(crate) fn success(wire: Wire, message: &[u8]) -> Reply {
    match wire {
        Wire::Http => reply(200, &[], message.to_vec()),
        Wire::Grpc => with_trailers(framed(0, message), &[("grpc-status", "0")]),
    }
}

pub(crate) fn with_trailers(body: Vec<u8>, trailers: &[(&str, &str)]) -> Reply {
    let trailers = trailers
        .iter()
        .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
    streamed(
        200,
        stream::iter([
            Frame::data(body.into()),
            Frame::trailers(HeaderMap::from_iter(trailers)),
        ]),
    )
}

/// A gRPC message with its prefix.
pub(crate) fn framed(compressed: u8, message: &[u8]) -> Vec<u8> {
    [
        &[compressed][..],
        &(message.len() as u32).to_be_bytes(),
        message,
    ]
    .concat()
}

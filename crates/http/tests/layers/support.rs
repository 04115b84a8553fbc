use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use helioscope_config::{Config, Format};
use helioscope_http::reqwest_middleware::{ClientBuilder, ClientWithMiddleware};
use helioscope_http::{ClientLayer, ServerLayer, ServerLayerBuilder, Settings};
use helioscope_testkit::TestTracer;
use http::{HeaderMap, Method};
use metrics_api::Registry;
use metrics_api::snapshot::Value;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;

pub(crate) const TRACEPARENT: &str = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
pub(crate) const OTEL: &str = "tracing: {conventions: otel}";
pub(crate) const DURATION: &str = "http.server.request.duration";

pub(crate) fn yaml(text: &str) -> Config {
    Config::parse(text, Format::Yaml).unwrap()
}

/// A tracer, a registry and settings of one test's own.
pub(crate) struct Rig {
    pub(crate) tracer: TestTracer,
    pub(crate) registry: Registry,
    settings: Settings,
}

impl Rig {
    pub(crate) fn new(text: &str) -> Self {
        Self::from_config(&yaml(text))
    }

    /// The in-flight gauge is always on, since it tells when a request has been recorded.
    pub(crate) fn from_config(config: &Config) -> Self {
        let mut meters = metrics_api::Settings::from_config(config).unwrap();
        meters.key_performance_indicators.extended = true;
        Self {
            tracer: TestTracer::new(),
            registry: Registry::from_settings(&meters).unwrap(),
            settings: Settings::from_config(config).unwrap(),
        }
    }

    pub(crate) fn builder(&self) -> ServerLayerBuilder {
        ServerLayer::builder()
            .tracer(self.tracer.tracer())
            .registry(self.registry.clone())
            .settings(self.settings.clone())
    }

    pub(crate) fn layer(&self) -> ServerLayer {
        self.builder().build().unwrap()
    }

    pub(crate) fn client_layer(&self) -> ClientLayer {
        let layer = ClientLayer::from_settings(&self.settings).unwrap();
        layer.with_tracer(self.tracer.tracer())
    }

    pub(crate) fn client(&self) -> ClientWithMiddleware {
        ClientBuilder::new(plain_client())
            .with(self.client_layer())
            .build()
    }

    pub(crate) async fn serve(&self, app: Router) -> Server {
        serve(app.layer(self.layer())).await
    }

    /// Waits until nothing is in flight and no span is open.
    pub(crate) async fn settle(&self) {
        until(|| self.total("requests.inFlight") == 0 && self.tracer.open_spans().is_empty()).await;
    }

    /// Makes one request, and returns the tree of its spans alone.
    pub(crate) async fn trace(&self, server: &Server, method: &str, path: &str) -> String {
        self.tracer.take_spans();
        server.send(method, path).await;
        self.settle().await;
        self.tracer.tree().trim_end().to_owned()
    }

    /// The count of each series of a meter, by the values of some tags.
    pub(crate) fn series(&self, name: &str, keys: &[&str]) -> BTreeMap<String, u64> {
        let (snapshot, mut counts) = (self.registry.snapshot(), BTreeMap::new());
        for series in snapshot
            .meter(name)
            .into_iter()
            .flat_map(|meter| meter.series())
        {
            let tags: Vec<_> = keys
                .iter()
                .map(|key| series.tag(key).unwrap_or("-"))
                .collect();
            *counts.entry(tags.join(" ")).or_default() += match series.value() {
                Value::Counter { count, .. } => *count,
                Value::Gauge(value) => {
                    assert!(*value >= 0.0, "{name} is {value}");
                    *value as u64
                }
                Value::Distribution(distribution) => distribution.count(),
                other => panic!("{name} is {other:?}"),
            };
        }
        counts
    }

    /// The `REST.request` series that have counted something. Every registry has idle ones for the
    /// named handlers of other tests.
    pub(crate) fn called(&self, meter: &str) -> BTreeMap<String, u64> {
        let mut series = self.series(meter, &["class", "method"]);
        series.retain(|_, count| *count > 0);
        series
    }

    pub(crate) fn total(&self, name: &str) -> u64 {
        self.series(name, &[]).into_values().sum()
    }
}

pub(crate) fn counts<const N: usize>(pairs: [(&str, u64); N]) -> BTreeMap<String, u64> {
    pairs.map(|(tags, count)| (tags.to_owned(), count)).into()
}

pub(crate) async fn until(condition: impl Fn() -> bool) {
    let waiting = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    let patience = Duration::from_secs(60);
    tokio::time::timeout(patience, waiting)
        .await
        .expect("the condition never held");
}

pub(crate) fn plain_client() -> reqwest::Client {
    reqwest::Client::builder().no_proxy().build().unwrap()
}

pub(crate) async fn listen() -> (TcpListener, Server) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, Server(address))
}

pub(crate) async fn serve(app: Router) -> Server {
    let (listener, server) = listen().await;
    let app = app.into_make_service_with_connect_info::<SocketAddr>();
    tokio::spawn(axum::serve(listener, app).into_future());
    server
}

#[derive(Clone, Copy)]
pub(crate) struct Server(pub(crate) SocketAddr);

impl Server {
    pub(crate) fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.0)
    }

    pub(crate) fn request(&self, method: &str, path: &str) -> reqwest::RequestBuilder {
        plain_client().request(method.parse::<Method>().unwrap(), self.url(path))
    }

    /// The status and the body.
    pub(crate) async fn send(&self, method: &str, path: &str) -> (u16, String) {
        let response = self.request(method, path).send().await.unwrap();
        (response.status().as_u16(), response.text().await.unwrap())
    }

    pub(crate) async fn write(&self, bytes: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.0).await.unwrap();
        stream.write_all(bytes.as_bytes()).await.unwrap();
        stream
    }
}

/// A handler that answers with the `traceparent` it was sent.
pub(crate) async fn echo_traceparent(headers: HeaderMap) -> String {
    let value = headers.get("traceparent");
    value
        .map_or("none", |value| value.to_str().unwrap())
        .to_owned()
}

pub(crate) type Chunk = Result<&'static str, std::io::Error>;

/// A body that the test feeds, and a handler that answers with it once.
pub(crate) fn fed_body() -> (mpsc::UnboundedSender<Chunk>, axum::routing::MethodRouter) {
    let (sender, mut receiver) = mpsc::unbounded_channel();
    let chunks = futures_util::stream::poll_fn(move |context| receiver.poll_recv(context));
    let body = std::sync::Arc::new(std::sync::Mutex::new(Some(Body::from_stream(chunks))));
    let respond = async move || body.lock().unwrap().take().unwrap();
    (sender, axum::routing::get(respond))
}

//! Endpoints as one tower service or axum router.

use std::cmp::Reverse;
use std::convert::Infallible;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::{Request, Response, StatusCode};
use http_body_util::Full;

use crate::path::cannot_mount;
use crate::{EndpointPath, Error, ErrorKind, reply};

type BoxFuture<T> = Pin<Box<dyn Future<Output = T> + Send>>;
type Handler = dyn Fn(Request<()>) -> BoxFuture<Response<Bytes>> + Send + Sync;

/// Any number of endpoints, each answering for its path and everything beneath it.
///
/// This is a tower service, and is cheap to clone. Responses are marked as never to be cached
/// unless they set `Cache-Control` themselves, HEAD gets the headers of GET, and a path outside
/// every endpoint gets 404. The default has no endpoints.
#[derive(Clone, Default)]
pub struct Routes {
    /// Longest path first, so that the first match is the closest.
    endpoints: Arc<[(EndpointPath, Arc<Handler>)]>,
}

impl Routes {
    /// One endpoint that computes its response. The function sees the request's whole path.
    ///
    /// Within a tokio runtime, and with the `axum` or `server` feature, it runs on a blocking
    /// thread, for at most four requests at once. Otherwise it runs on the caller's thread.
    pub fn from_fn(
        path: EndpointPath,
        respond: impl Fn(&Request<()>) -> Response<Bytes> + Send + Sync + 'static,
    ) -> Self {
        let respond = Arc::new(respond);
        #[cfg(any(feature = "axum", feature = "server"))]
        let offload = crate::offload::Offload::new();
        Self::from_async_fn(path, move |request| {
            let respond = Arc::clone(&respond);
            let work = move || respond(&request);
            #[cfg(any(feature = "axum", feature = "server"))]
            return offload.clone().run(work);
            #[cfg(not(any(feature = "axum", feature = "server")))]
            async move {
                work()
            }
        })
    }

    /// One endpoint that waits for its response. It must not block the thread.
    pub fn from_async_fn<F>(
        path: EndpointPath,
        respond: impl Fn(Request<()>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Response<Bytes>> + Send + 'static,
    {
        let handler: Arc<Handler> = Arc::new(move |request| Box::pin(respond(request)));
        let endpoints = Arc::from([(path, handler)]);
        Self { endpoints }
    }

    /// The endpoints of both. One may lie beneath another; two at the same path are an error.
    pub fn merge(self, other: impl Into<Routes>) -> Result<Self, Error> {
        let other = other.into();
        if let Some(path) = other
            .paths()
            .find(|&new| self.paths().any(|old| old == new))
        {
            let problem = "another endpoint has that path";
            return Err(cannot_mount(ErrorKind::Conflict, path.as_str(), problem));
        }
        let mut endpoints = [self.endpoints, other.endpoints].concat();
        endpoints.sort_by_key(|(path, _)| Reverse(path.as_str().len()));
        let endpoints = endpoints.into();
        Ok(Self { endpoints })
    }

    /// Where the endpoints are mounted.
    pub fn paths(&self) -> impl Iterator<Item = &EndpointPath> {
        self.endpoints.iter().map(|(path, _)| path)
    }

    /// Answers a request, for servers that are not built on tower. Its body is ignored.
    pub fn respond<B>(
        &self,
        request: Request<B>,
    ) -> impl Future<Output = Response<Bytes>> + Send + use<B> {
        self.dispatch(request.map(drop))
    }

    fn dispatch(&self, request: Request<()>) -> BoxFuture<Response<Bytes>> {
        let method = request.method().clone();
        let response = self
            .endpoints
            .iter()
            .find(|(path, _)| path.strip(request.uri().path()).is_some())
            .map(|(_, handler)| handler(request));
        Box::pin(async move {
            let response = match response {
                Some(response) => response.await,
                None => reply::empty(StatusCode::NOT_FOUND),
            };
            reply::finish(&method, response)
        })
    }

    /// An axum router to merge into, or nest in, the application's. It sets no fallback.
    #[cfg(feature = "axum")]
    pub fn into_router<S: Clone + Send + Sync + 'static>(self) -> axum::Router<S> {
        let mut router = axum::Router::new();
        for prefix in self.paths().map(EndpointPath::prefix) {
            let beneath = ["", "/", "/{*rest}"].map(|rest| format!("{prefix}{rest}"));
            for route in beneath.iter().filter(|route| !route.is_empty()) {
                router = router.route_service(route, self.clone());
            }
        }
        router
    }
}

impl<B> tower_service::Service<Request<B>> for Routes {
    type Response = Response<Full<Bytes>>;
    type Error = Infallible;
    type Future = BoxFuture<Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let response = self.dispatch(request.map(drop));
        Box::pin(async move { Ok(response.await.map(Full::new)) })
    }
}

impl fmt::Debug for Routes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.paths()).finish()
    }
}

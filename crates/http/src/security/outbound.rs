use std::fmt;
use std::sync::Arc;
use std::task::{Context, Poll};

use http::Request;
use http::request::Parts;
use tower_layer::Layer;
use tower_service::Service;
use tracing_api::provider::foreign::innermost_context;
use tracing_api::{InSpanExt, SpanContext};

use super::spans::Spans;
use super::{BoxFuture, Decision, OutboundProvider, ProviderError};
use crate::ClientLayer;
use crate::rules::names;

/// Has an [`OutboundProvider`] add credentials to each call, in the span `security:outbound`.
///
/// It is a tower layer and, with the `reqwest` feature, a `reqwest_middleware::Middleware`.
pub struct OutboundLayer<P> {
    provider: Arc<P>,
    client: ClientLayer,
}

impl<P: OutboundProvider> OutboundLayer<P> {
    /// A layer that follows the tracer and the settings of `client`. It makes no client span.
    pub fn new(client: &ClientLayer, provider: P) -> Self {
        Self {
            provider: Arc::new(provider),
            client: client.clone(),
        }
    }

    /// Takes the current span now, since the future may be polled elsewhere.
    fn secure(
        &self,
        mut head: Parts,
    ) -> impl Future<Output = Result<Parts, ProviderError>> + use<P> {
        let spans = Spans {
            tracer: self.client.tracer(&head.extensions).clone(),
            rules: self.client.rules(),
        };
        let parent = head.extensions.get::<SpanContext>().cloned();
        let span = spans.start(names::OUTBOUND, parent.unwrap_or_else(innermost_context));
        let provider = Arc::clone(&self.provider);
        let work = async move {
            let decision = provider.secure(&mut head).await;
            spans.log_decision(names::OUTBOUND, &decision);
            match decision? {
                Decision::Permit | Decision::Abstain => Ok(head),
                Decision::Deny => Err("outbound security denied the request".into()),
            }
        };
        work.in_span(span)
    }
}

impl<P> Clone for OutboundLayer<P> {
    fn clone(&self) -> Self {
        Self {
            provider: Arc::clone(&self.provider),
            client: self.client.clone(),
        }
    }
}

impl<P> fmt::Debug for OutboundLayer<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OutboundLayer").finish_non_exhaustive()
    }
}

impl<S, P> Layer<S> for OutboundLayer<P> {
    type Service = OutboundService<S, P>;

    fn layer(&self, inner: S) -> Self::Service {
        let layer = self.clone();
        OutboundService { inner, layer }
    }
}

/// A service inside an [`OutboundLayer`].
#[derive(Debug)]
pub struct OutboundService<S, P> {
    inner: S,
    layer: OutboundLayer<P>,
}

impl<S: Clone, P> Clone for OutboundService<S, P> {
    fn clone(&self) -> Self {
        self.layer.layer(self.inner.clone())
    }
}

impl<S, P, B> Service<Request<B>> for OutboundService<S, P>
where
    S: Service<Request<B>, Error: Into<ProviderError>, Future: Send> + Clone + Send + 'static,
    P: OutboundProvider,
    B: Send + 'static,
{
    type Response = S::Response;
    type Error = ProviderError;
    type Future = BoxFuture<Result<S::Response, ProviderError>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), ProviderError>> {
        self.inner.poll_ready(context).map_err(Into::into)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        // The service that was made ready is the one to call.
        let fresh = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, fresh);
        let (head, body) = request.into_parts();
        let secured = self.layer.secure(head);
        let call = async move {
            let request = Request::from_parts(secured.await?, body);
            inner.call(request).await.map_err(Into::into)
        };
        Box::pin(call.in_current_span())
    }
}

#[cfg(feature = "reqwest")]
#[async_trait::async_trait]
impl<P: OutboundProvider> reqwest_middleware::Middleware for OutboundLayer<P> {
    async fn handle(
        &self,
        mut request: reqwest::Request,
        extensions: &mut http::Extensions,
        next: reqwest_middleware::Next<'_>,
    ) -> reqwest_middleware::Result<reqwest::Response> {
        use reqwest_middleware::Error;

        let (mut head, ()) = Request::new(()).into_parts();
        head.method = request.method().clone();
        let uri: http::Uri = request.url().as_str().parse().map_err(Error::middleware)?;
        head.uri = uri.clone();
        head.headers = std::mem::take(request.headers_mut());
        head.extensions = extensions.clone();
        let secured = self.secure(head).await;
        let head = secured.map_err(|error| Error::middleware(std::io::Error::other(error)))?;
        if head.uri != uri {
            *request.url_mut() = head
                .uri
                .to_string()
                .parse::<reqwest::Url>()
                .map_err(Error::middleware)?;
        }
        *request.method_mut() = head.method;
        *request.headers_mut() = head.headers;
        *extensions = head.extensions;
        next.run(request, extensions).await
    }
}

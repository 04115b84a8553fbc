//! The client layer as reqwest middleware.

use std::fmt;

use helioscope_diagnostics::write_with_causes;
use http::Extensions;
use reqwest::{Body, Request, Response, ResponseBuilderExt, Url};
use reqwest_middleware::{Middleware, Next};

use super::{ClientLayer, Target};
use crate::ResponseFuture;

#[async_trait::async_trait]
impl Middleware for ClientLayer {
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> reqwest_middleware::Result<Response> {
        let mut headers = std::mem::take(request.headers_mut());
        let target = Target {
            method: request.method(),
            url: request.url(),
            host: request.url().host_str(),
            port: request.url().port_or_known_default(),
        };
        let guard = self.begin(&target, extensions, &mut headers);
        *request.headers_mut() = headers;
        let call = async {
            let response = next.run(request, extensions).await.map_err(RequestError)?;
            let url = url_extension(response.url().clone());
            let mut response = http::Response::<Body>::from(response);
            response.extensions_mut().extend(url);
            Ok(response)
        };
        match ResponseFuture::start(guard, || call).await {
            Ok(response) => Ok(response.map(Body::wrap).into()),
            Err(RequestError(error)) => Err(error),
        }
    }
}

/// What keeps a response's URL on the way through `http::Response`.
fn url_extension(url: Url) -> Extensions {
    let mut builder = http::Response::builder().url(url);
    builder
        .extensions_mut()
        .map(std::mem::take)
        .unwrap_or_default()
}

/// Shows an error with its causes, since reqwest's own message does not say what went wrong.
struct RequestError(reqwest_middleware::Error);

impl fmt::Display for RequestError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        write_with_causes(&mut text, &self.0)?;
        f.write_str(&text)
    }
}

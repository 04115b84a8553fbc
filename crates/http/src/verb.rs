//! Methods and versions as they appear in names and meters, where a peer must not invent values.

use http::{Method, Version};
use tracing_api::SpanRef;

#[derive(Debug, Default)]
pub(crate) struct KnownMethods(Option<Vec<String>>);

impl KnownMethods {
    pub(crate) fn new(in_place_of_standard: Option<Vec<String>>) -> Self {
        Self(in_place_of_standard)
    }

    #[inline]
    pub(crate) fn verb(&self, method: &Method) -> Verb {
        let name = method.as_str();
        let is_known = match &self.0 {
            Some(known) => known.iter().any(|known| known == name),
            None => matches!(
                name,
                "GET"
                    | "POST"
                    | "PUT"
                    | "DELETE"
                    | "HEAD"
                    | "OPTIONS"
                    | "PATCH"
                    | "CONNECT"
                    | "TRACE"
                    | "QUERY"
            ),
        };
        Verb(is_known.then(|| method.clone()))
    }
}

/// A known method, or any other.
#[derive(Clone, Debug)]
pub(crate) struct Verb(Option<Method>);

impl Verb {
    #[inline]
    pub(crate) fn label(&self) -> &str {
        self.0.as_ref().map_or("_OTHER", Method::as_str)
    }

    #[inline]
    pub(crate) fn in_name(&self) -> &str {
        self.0.as_ref().map_or("HTTP", Method::as_str)
    }

    /// Keeps a method that the label hides, as OpenTelemetry's conventions have it.
    #[inline]
    pub(crate) fn tag_original(&self, span: &SpanRef, original: &Method) {
        if self.0.is_none() {
            span.tag("http.request.method_original", original.as_str());
        }
    }
}

pub(crate) fn version_label(version: Version) -> &'static str {
    match version {
        Version::HTTP_09 => "0.9",
        Version::HTTP_10 => "1.0",
        Version::HTTP_2 => "2",
        Version::HTTP_3 => "3",
        _ => "1.1",
    }
}

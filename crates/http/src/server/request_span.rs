//! The name and the tags that a request's span starts with.

#[cfg(feature = "axum")]
use std::net::SocketAddr;
use std::time::SystemTime;

#[cfg(feature = "axum")]
use axum::extract::ConnectInfo;

use http::header::{FORWARDED, HOST, USER_AGENT};
use http::request::Parts;
use http::{HeaderMap, HeaderName, Method, Uri};
use tracing_api::{Kind, Span, SpanContext, Tracer};

use super::exchange::Setting;
use super::route::Route;
use crate::rules::names;
use crate::settings::Conventions;
use crate::verb::{Verb, version_label};
use crate::{redact, text};

static FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
static FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
static FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// A request as it arrives.
pub(super) struct Arrival<'a> {
    pub(super) head: &'a Parts,
    /// With any prefix that a router has stripped.
    pub(super) uri: &'a Uri,
    pub(super) verb: &'a Verb,
    pub(super) route: Option<&'a str>,
    pub(super) scheme: &'static str,
}

impl<'a> Arrival<'a> {
    #[inline]
    pub(super) fn new(
        head: &'a Parts,
        uri: &'a Uri,
        verb: &'a Verb,
        route: Option<&'a Route>,
    ) -> Self {
        Self {
            head,
            uri,
            verb,
            route: route.map(Route::as_str),
            scheme: scheme(&head.headers, uri),
        }
    }

    /// Starts the request's span or, if that is off, one that passes the caller's context on.
    pub(super) fn start_span(
        &self,
        setting: &Setting,
        caller: SpanContext,
        at: Option<SystemTime>,
    ) -> Span {
        let (tracer, rules) = (&setting.shared.tracer, setting.rules());
        if !rules.request || !tracer.is_enabled() {
            return Tracer::noop().span("").parent(caller).start();
        }
        let (method, version) = (&self.head.method, version_label(self.head.version));
        text::with_buffer(|name| match setting.shared.policy.conventions {
            Conventions::Classic => {
                match &rules.request_name {
                    Some(format) => format.write(name, method, self.uri),
                    None => name.push_str(names::REQUEST),
                }
                let span = ClassicSpan {
                    name,
                    kind: Kind::Server,
                    component: "web-server",
                    method,
                    uri: self.uri,
                };
                let span = span.start(tracer, caller, at);
                span.tag("http.version", version);
                tag_if_any(&span, "http.route", self.route);
                span
            }
            Conventions::Otel => {
                name.push_str(self.verb.in_name());
                if let Some(route) = self.route {
                    name.extend([" ", route]);
                }
                let mut span = (tracer.span(name).kind(Kind::Server).parent(caller))
                    .tag("http.request.method", self.verb.label())
                    .tag("url.path", self.uri.path())
                    .tag("url.scheme", self.scheme)
                    .tag("network.protocol.version", version);
                if let Some(route) = self.route {
                    span = span.tag("http.route", route);
                }
                if let Some(time) = at {
                    span = span.start_time(time);
                }
                let span = span.start();
                if span.is_recording() {
                    self.add_otel_details(&span);
                }
                span
            }
        })
    }

    fn add_otel_details(&self, span: &Span) {
        let headers = &self.head.headers;
        self.verb.tag_original(span, &self.head.method);
        if let Some(query) = self.uri.query() {
            let mut redacted = String::with_capacity(query.len());
            redact::push_query(&mut redacted, query);
            span.tag("url.query", redacted);
        }
        let authority = forwarded(headers, "host", &FORWARDED_HOST)
            .or_else(|| Some(self.uri.authority()?.as_str()))
            .or_else(|| header(headers, &HOST));
        if let Some((host, port)) = authority.map(host_and_port) {
            span.tag("server.address", host);
            if let Some(port) = port {
                span.tag("server.port", port);
            }
        }
        #[cfg(feature = "axum")]
        if let Some(ConnectInfo::<SocketAddr>(peer)) = self.head.extensions.get() {
            let address = peer.ip().to_string();
            span.tag("client.address", &address);
            span.tag("network.peer.address", address);
            span.tag("network.peer.port", peer.port());
        }
        let client = forwarded(headers, "for", &FORWARDED_FOR);
        tag_if_any(
            span,
            "client.address",
            client.map(|client| host_and_port(client).0),
        );
        tag_if_any(span, "user_agent.original", header(headers, &USER_AGENT));
    }
}

/// What the classic request and handler spans have in common.
pub(super) struct ClassicSpan<'a> {
    pub(super) name: &'a str,
    pub(super) kind: Kind,
    pub(super) component: &'a str,
    pub(super) method: &'a Method,
    pub(super) uri: &'a Uri,
}

impl ClassicSpan<'_> {
    pub(super) fn start(
        &self,
        tracer: &Tracer,
        parent: SpanContext,
        at: Option<SystemTime>,
    ) -> Span {
        let mut span = (tracer.span(self.name).kind(self.kind).parent(parent))
            .tag("component", self.component)
            .tag("http.method", self.method.as_str())
            .tag("http.url", self.uri.path());
        if let Some(time) = at {
            span = span.start_time(time);
        }
        span.start()
    }
}

/// `http` or `https`, whatever the client writes: this is a label of meters too.
#[inline]
fn scheme(headers: &HeaderMap, uri: &Uri) -> &'static str {
    match forwarded(headers, "proto", &FORWARDED_PROTO).or_else(|| uri.scheme_str()) {
        Some(scheme) if scheme.eq_ignore_ascii_case("https") => "https",
        _ => "http",
    }
}

#[inline]
fn tag_if_any(span: &Span, key: &str, value: Option<&str>) {
    if let Some(value) = value {
        span.tag(key, value);
    }
}

#[inline]
fn header<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// What the first proxy saw: a parameter of `Forwarded`, or else its older header.
#[inline]
fn forwarded<'a>(headers: &'a HeaderMap, parameter: &str, older: &HeaderName) -> Option<&'a str> {
    let first = |name| header(headers, name)?.split(',').next();
    let standard = first(&FORWARDED).and_then(|element| {
        let mut pairs = element.split(';').filter_map(|pair| pair.split_once('='));
        pairs.find_map(|(key, value)| key.trim().eq_ignore_ascii_case(parameter).then_some(value))
    });
    Some(standard.or_else(|| first(older))?.trim().trim_matches('"'))
}

/// Leaves out any credentials, and the brackets of an IPv6 address.
fn host_and_port(authority: &str) -> (&str, Option<u16>) {
    let authority = authority.rsplit('@').next().unwrap_or(authority);
    let (host, port) = match authority.rsplit_once(':') {
        Some((host, port)) if host.ends_with(']') || !host.contains(':') => {
            (host, port.parse().ok())
        }
        _ => (authority, None),
    };
    (host.trim_matches(['[', ']']), port)
}

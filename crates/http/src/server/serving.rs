//! The spans and meters of one request that is being served.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

use helioscope_diagnostics::lock;
use http::HeaderMap;
use http::request::Parts;
use http_body::Body;
use tracing_api::{Scope, Span, SpanContext, Tracer};

use super::Shared;
use super::endpoints::{Place, Verdict, is_export};
use super::exchange::{self, Exchange, Setting};
use super::handler::{self, HandlerSpan, Offer};
#[cfg(feature = "metrics")]
use super::meters::{Served, Started};
use super::request_body::{Reading, RequestBody};
use super::request_span::Arrival;
use super::route::{self, Route};
use crate::outcome::{End, Reply, Role};
use crate::rules::ambient;
use crate::settings::Conventions;
use crate::verb::Verb;

pub(crate) struct Serving {
    setting: Setting,
    /// The request's span, or one that only passes the caller's context on.
    span: Span,
    undecided: Option<Box<Undecided>>,
    handler: HandlerSpan,
    content_write: Option<Span>,
    exchange: Option<Arc<Exchange>>,
    verb: Verb,
    route: Option<Route>,
    #[cfg(feature = "metrics")]
    started: Option<Started>,
}

/// What it takes to start the span late, for a request that may be for a nested endpoint.
struct Undecided {
    key: Box<str>,
    head: Parts,
    caller: SpanContext,
    since: SystemTime,
}

impl Serving {
    pub(super) fn begin(shared: &Arc<Shared>, head: &mut Parts) -> Self {
        let original_uri = route::original_uri(head);
        let uri = original_uri.unwrap_or(&head.uri);
        let route =
            Route::from_router(&head.extensions).or_else(|| shared.templates.find(uri.path()));
        let verb = shared.policy.methods.verb(&head.method);
        let arrival = Arrival::new(head, uri, &verb, route.as_ref());
        let selection = shared.policy.select(&head.method, uri.path());
        let place = Place {
            path: uri.path(),
            local_path: head.uri.path(),
            template: arrival.route,
            is_routed: original_uri.is_some(),
        };
        let verdict = if selection.is_disabled || is_export(&head.method, &head.headers, &place) {
            Verdict::Untraced
        } else {
            shared.endpoints.judge(&place, selection.enabled_by)
        };
        let setting = Setting {
            shared: Arc::clone(shared),
            path_rules: selection.rules,
        };
        let caller = shared.tracer.extract(&head.headers);
        let undecided = match verdict {
            Verdict::Undecided(key) if shared.tracer.is_enabled() => Some(Box::new(Undecided {
                key: key.into(),
                head: head.clone(),
                caller: caller.clone(),
                since: SystemTime::now(),
            })),
            _ => None,
        };
        let span = match verdict {
            Verdict::Traced => arrival.start_span(&setting, caller, None),
            _ => Tracer::noop().span("").parent(caller).start_untraced(),
        };
        let (handler, offer) = match verdict {
            Verdict::Traced if shared.tracer.is_enabled() => {
                HandlerSpan::begin(&setting, &arrival, &span)
            }
            _ => (HandlerSpan::None, Offer::Off),
        };
        #[cfg(feature = "metrics")]
        let started = shared.meters.as_ref().map(|meters| {
            let _for_exemplars = match &handler {
                HandlerSpan::Started(handler) if !setting.rules().request => handler.activate(),
                _ => span.activate(),
            };
            meters.begin(&arrival)
        });
        let exchange = exchange::is_wanted().then(|| {
            let exchange = Arc::new(Exchange {
                setting: setting.clone(),
                request_span: span.handle(),
                offer,
                claim: OnceLock::new(),
                handler_span: Mutex::new(None),
            });
            head.extensions.insert(Arc::clone(&exchange));
            exchange
        });
        Self {
            setting,
            span,
            undecided,
            handler,
            content_write: None,
            exchange,
            verb,
            route,
            #[cfg(feature = "metrics")]
            started,
        }
    }

    pub(super) fn watch_body<B: Body>(&self, body: B) -> RequestBody<B> {
        let name = self.setting.rules().content_read.as_ref();
        let name = name.filter(|_| self.span.is_recording() && !body.is_end_stream());
        let reading = name.map(|name| Reading::NotYet {
            tracer: self.setting.shared.tracer.clone(),
            name: Arc::clone(name),
            parent: self.span.handle(),
        });
        RequestBody::new(body, reading)
    }

    #[inline]
    pub(crate) fn enter(&self) -> (Scope, Option<ambient::Entered>) {
        let span = match &self.handler {
            HandlerSpan::Started(handler) => handler,
            HandlerSpan::None | HandlerSpan::HeldBack(_) => &self.span,
        };
        (
            span.activate(),
            self.setting.path_rules.as_ref().map(ambient::enter),
        )
    }

    pub(crate) fn responded(&mut self, reply: Reply, headers: &HeaderMap, has_body: bool) {
        if let (Some(undecided), Some(status)) = (self.undecided.take(), reply.status)
            && self
                .setting
                .shared
                .endpoints
                .decide(&undecided.key, status, headers)
        {
            self.trace_after_all(*undecided);
        }
        self.end_handler(reply, &End::Complete);
        if let Some(name) = &self.setting.rules().content_write
            && has_body
            && self.span.is_recording()
        {
            let tracer = &self.setting.shared.tracer;
            self.content_write = Some(tracer.span(name).parent(&self.span).start());
        }
    }

    #[cold]
    fn trace_after_all(
        &mut self,
        Undecided {
            head,
            caller,
            since,
            ..
        }: Undecided,
    ) {
        let uri = route::original_uri(&head).unwrap_or(&head.uri);
        let arrival = Arrival::new(&head, uri, &self.verb, self.route.as_ref());
        self.span = arrival.start_span(&self.setting, caller, Some(since));
    }

    fn end_handler(&mut self, reply: Reply, end: &End) {
        let claimed = self
            .exchange
            .as_deref()
            .filter(|exchange| exchange.claim.get().is_some());
        let span = match (
            std::mem::replace(&mut self.handler, HandlerSpan::None),
            claimed,
        ) {
            (HandlerSpan::Started(span), _) => Some(span),
            (_, Some(exchange)) => lock(&exchange.handler_span).take(),
            (HandlerSpan::HeldBack(span), None) => Some(span.start(&self.setting, &self.span)),
            (HandlerSpan::None, None) => None,
        };
        if let (None, Some(route)) = (claimed, &self.route)
            && self.setting.rules().handler_class
        {
            handler::log_class(&self.span, route.as_str(), self.verb.label());
        }
        if let Some(span) = span {
            if !self.setting.rules().request {
                self.stand_in_for_the_request_span(&span);
            }
            reply.close(span, end, Role::Server, Conventions::Classic);
        }
    }

    /// Gives the handler's span the route, and makes exemplars and the body's spans refer to it.
    #[cold]
    fn stand_in_for_the_request_span(&mut self, handler: &Span) {
        if let Some(route) = &self.route {
            handler.tag("http.route", route.as_str());
        }
        self.span = Tracer::noop().span("").parent(handler.context()).start();
    }

    pub(crate) fn finish(mut self, reply: Reply, end: &End) {
        if reply.status.is_none() {
            // A probe that timed out is no more worth a trace than one that did not.
            if let Some(undecided) = self.undecided.take()
                && !matches!(end, End::Cancelled)
            {
                self.trace_after_all(*undecided);
            }
            self.end_handler(reply, end);
        }
        if let Some(span) = self.content_write.take() {
            end.close(span);
        }
        #[cfg(feature = "metrics")]
        self.measure(reply, end);
        // Its handle would make the span end by the slower, shared way.
        drop(self.exchange);
        reply.close(
            self.span,
            end,
            Role::Server,
            self.setting.shared.policy.conventions,
        );
    }

    #[cfg(feature = "metrics")]
    fn measure(&self, reply: Reply, end: &End) {
        let (Some(meters), Some(started)) = (&self.setting.shared.meters, &self.started) else {
            return;
        };
        let claim = self
            .exchange
            .as_ref()
            .and_then(|exchange| exchange.claim.get());
        let route = claim
            .and_then(|claim| claim.route.as_ref())
            .or(self.route.as_ref());
        let served = Served {
            verb: &self.verb,
            route: route.map(Route::as_str),
            handler: claim.map(|claim| claim.name),
        };
        let _for_exemplars = self.span.activate();
        meters.finish(started, &served, reply, end);
    }
}

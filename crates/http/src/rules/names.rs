//! The names by which a configuration refers to spans and events.

pub(crate) const REQUEST: &str = "HTTP Request";
pub(crate) const CONTENT_READ: &str = "content-read";
pub(crate) const CONTENT_WRITE: &str = "content-write";
pub(crate) const HANDLER_CLASS: &str = "handler.class";

pub(crate) const CLIENT_CALL: &str = "client-call";
pub(crate) const JERSEY_CLIENT_CALL: &str = "jersey-client-call";

pub(crate) const SECURITY: &str = "security";
pub(crate) const AUTHENTICATION: &str = "security:atn";
pub(crate) const AUTHORIZATION: &str = "security:atz";
pub(crate) const SECURITY_RESPONSE: &str = "security:response";
pub(crate) const OUTBOUND: &str = "security:outbound";
pub(crate) const STATUS: &str = "status";
pub(crate) const USER: &str = "security.user";
pub(crate) const SERVICE: &str = "security.service";

/// A component's spans, each with its events.
type Catalogue = &'static [(&'static str, &'static [&'static str])];

pub(crate) const OF_WEB_SERVER: Catalogue = &[
    (REQUEST, &[HANDLER_CLASS, CONTENT_READ, CONTENT_WRITE]),
    (CONTENT_READ, &[]),
    (CONTENT_WRITE, &[]),
];

pub(crate) const OF_SECURITY: Catalogue = &[
    (SECURITY, &[STATUS]),
    (AUTHENTICATION, &[STATUS, USER, SERVICE]),
    (AUTHORIZATION, &[STATUS]),
    (SECURITY_RESPONSE, &[]),
    (OUTBOUND, &[STATUS]),
];

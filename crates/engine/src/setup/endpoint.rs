use std::fmt;
use std::net::Ipv6Addr;

use helioscope_config::Secret;
use http::Uri;
use http::uri::{Authority, PathAndQuery};

use super::{Protocol, Settings};

/// A collector's address. It displays without its query, which may hold a token.
#[derive(Clone, PartialEq, Eq)]
pub struct Endpoint(Uri);

impl Endpoint {
    /// Fails with the key at fault and what it accepts.
    pub(super) fn new(settings: &Settings) -> Result<Self, (&'static str, &'static str)> {
        const HOST: (&str, &str) = (
            "host",
            "expected a host name or an IP address, without a protocol, port or path",
        );
        const PATH: (&str, &str) = (
            "path",
            "expected a URL path, with spaces and the like percent-encoded",
        );
        let host = settings.host.as_deref().unwrap_or_default().trim();
        let host = if host.parse::<Ipv6Addr>().is_ok() {
            format!("[{host}]")
        } else {
            host.to_owned()
        };
        if !host
            .parse::<Authority>()
            .is_ok_and(|parsed| parsed.host() == host)
        {
            return Err(HOST);
        }
        let port = settings
            .port
            .filter(|port| *port > 0)
            .map(|port| format!(":{port}"))
            .unwrap_or_default();
        let path = settings.path.as_deref().unwrap_or_default().trim();
        let query = settings.query.as_ref().map_or("", Secret::expose).trim();
        let path: PathAndQuery = format!("/{}{query}", path.strip_prefix('/').unwrap_or(path))
            .parse()
            .map_err(|_| PATH)?;
        let scheme = if settings.protocol == Protocol::Https {
            "https"
        } else {
            "http"
        };
        Uri::builder()
            .scheme(scheme)
            .authority(host + &port)
            .path_and_query(path)
            .build()
            .map(Self)
            .map_err(|_| HOST)
    }

    /// The whole address.
    pub fn uri(&self) -> &Uri {
        &self.0
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let authority = self.0.authority().map_or("", Authority::as_str);
        write!(
            f,
            "{}://{authority}{}",
            self.0.scheme_str().unwrap_or_default(),
            self.0.path()
        )
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Endpoint({self})")
    }
}

/// A URL as the values of `protocol`, `host`, `port` and `path`.
pub(super) struct UrlParts {
    pub(super) protocol: Protocol,
    pub(super) host: String,
    pub(super) port: i32,
    /// None if the URL has no path, or only `/`.
    pub(super) path: Option<String>,
}

impl UrlParts {
    /// The error never quotes the URL, which may hold a password.
    pub(super) fn parse(url: &str) -> Result<Self, &'static str> {
        const EXPECTED: &str = "expected a URL such as http://localhost:4318";
        let uri: Uri = url.trim().parse().map_err(|_| EXPECTED)?;
        let protocol = match uri.scheme_str() {
            Some("http") => Protocol::Http,
            Some("https") => Protocol::Https,
            _ => return Err(EXPECTED),
        };
        let authority = uri.authority().ok_or(EXPECTED)?;
        if authority.as_str().contains('@') {
            return Err("expected a URL without credentials; put those in `headers`");
        }
        if authority.port_u16().unwrap_or(0) == 0 && authority.host() != authority.as_str() {
            return Err("expected a port from 1 to 65535 in the URL");
        }
        Ok(Self {
            protocol,
            host: authority.host().to_owned(),
            port: authority.port_u16().map_or(-1, i32::from),
            path: uri
                .path_and_query()
                .map(ToString::to_string)
                .filter(|path| path != "/"),
        })
    }
}

//! What a request's headers say of who sent it, and to where.

use http::{HeaderMap, HeaderValue, Uri};

/// The first value of each header that tells.
#[derive(Default)]
pub(super) struct Origin<'a> {
    forwarded: Option<&'a HeaderValue>,
    forwarded_for: Option<&'a HeaderValue>,
    forwarded_host: Option<&'a HeaderValue>,
    forwarded_proto: Option<&'a HeaderValue>,
    host: Option<&'a HeaderValue>,
    user_agent: Option<&'a HeaderValue>,
}

impl<'a> Origin<'a> {
    /// One pass, which costs less than hashing each name.
    #[inline]
    pub(super) fn read(headers: &'a HeaderMap) -> Self {
        let mut origin = Self::default();
        for (name, value) in headers {
            let field = match name.as_str() {
                "forwarded" => &mut origin.forwarded,
                "x-forwarded-for" => &mut origin.forwarded_for,
                "x-forwarded-host" => &mut origin.forwarded_host,
                "x-forwarded-proto" => &mut origin.forwarded_proto,
                "host" => &mut origin.host,
                "user-agent" => &mut origin.user_agent,
                _ => continue,
            };
            field.get_or_insert(value);
        }
        origin
    }

    /// `http` or `https`, whatever the client writes: this is a label of meters too.
    #[inline]
    pub(super) fn scheme(&self, uri: &Uri) -> &'static str {
        let forwarded = self.at_first_proxy("proto", self.forwarded_proto);
        match forwarded.or_else(|| uri.scheme_str()) {
            Some(scheme) if scheme.eq_ignore_ascii_case("https") => "https",
            _ => "http",
        }
    }

    /// The host and the port that the client called.
    #[inline]
    pub(super) fn server(&self, uri: &'a Uri) -> Option<(&'a str, Option<u16>)> {
        self.at_first_proxy("host", self.forwarded_host)
            .or_else(|| Some(uri.authority()?.as_str()))
            .or_else(|| text(self.host))
            .map(host_and_port)
    }

    /// The client's address, if a proxy gives it.
    #[inline]
    pub(super) fn client(&self) -> Option<&'a str> {
        Some(host_and_port(self.at_first_proxy("for", self.forwarded_for)?).0)
    }

    #[inline]
    pub(super) fn user_agent(&self) -> Option<&'a str> {
        text(self.user_agent)
    }

    /// A parameter of `Forwarded`, or else its older header.
    #[inline]
    fn at_first_proxy(&self, parameter: &str, older: Option<&'a HeaderValue>) -> Option<&'a str> {
        self.forwarded.or(older)?;
        let first = |value| text(value)?.split(',').next();
        let standard = first(self.forwarded).and_then(|element| {
            let mut pairs = element.split(';').filter_map(|pair| pair.split_once('='));
            pairs.find_map(|(key, value)| {
                key.trim().eq_ignore_ascii_case(parameter).then_some(value)
            })
        });
        Some(standard.or_else(|| first(older))?.trim().trim_matches('"'))
    }
}

#[inline]
fn text(value: Option<&HeaderValue>) -> Option<&str> {
    value?.to_str().ok()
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

use helioscope_engine::{Error, Setup};
use http::header::USER_AGENT;
use http::{HeaderMap, HeaderName, HeaderValue};

const AGENT: &str = concat!("helioscope/", env!("CARGO_PKG_VERSION"));

/// These describe the body or the connection, so another value would corrupt the request.
const RESERVED: [&str; 11] = [
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "grpc-encoding",
    "grpc-timeout",
    "keep-alive",
    "proxy-connection",
    "te",
    "transfer-encoding",
    "upgrade",
];

/// The `headers` setting, checked, with our user agent unless it names another.
pub(crate) fn configured(setup: &Setup) -> Result<HeaderMap, Error> {
    let mut headers = HeaderMap::new();
    for (name, value) in &setup.settings().headers {
        let invalid = |problem| setup.invalid(&format!("headers.{name}"), problem);
        let name =
            HeaderName::from_bytes(name.trim().as_bytes()).map_err(|_| bad_name(setup, name))?;
        if RESERVED.contains(&name.as_str()) {
            return Err(invalid("the exporter sets this header itself"));
        }
        if headers.contains_key(&name) {
            return Err(invalid(
                "this header is also set in another letter case; spell both alike, so that one overrides the other",
            ));
        }
        // A token that was read from a file often ends in a line break.
        let mut value = HeaderValue::from_str(value.expose().trim()).map_err(|_| {
            invalid("expected a header value without line breaks or control characters")
        })?;
        value.set_sensitive(true);
        headers
            .try_insert(name, value)
            .map_err(|_| invalid("too many headers"))?;
    }
    headers
        .entry(USER_AGENT)
        .or_insert(HeaderValue::from_static(AGENT));
    Ok(headers)
}

/// Shows the name only as far as it is a token: `Authorization: Basic abc=`, read as `name=value`,
/// has the credential in its name.
fn bad_name(setup: &Setup, name: &str) -> Error {
    const PROBLEM: &str = "expected a header name of ASCII letters, digits and !#$%&'*+-.^_`|~";
    let is_token = |c: char| c.is_ascii_alphanumeric() || "!#$%&'*+-.^_`|~".contains(c);
    let trimmed = name.trim();
    let (shown, hidden) = trimmed.split_at(trimmed.find(|c| !is_token(c)).unwrap_or(trimmed.len()));
    let (key, short_key) = (format!("headers.{name}"), format!("headers.{shown}…"));
    // Only the whole key leads to the file or the variable that set it.
    let message = setup
        .invalid(&key, "")
        .to_string()
        .replace(&key, &short_key);
    // A variable may spell the name in its own, in another letter case and with other separators.
    if letters(&message).contains(&letters(hidden)) {
        return setup.invalid(&short_key, PROBLEM);
    }
    Error::Start(format!("{message}{PROBLEM}"))
}

fn letters(text: &str) -> String {
    text.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

//! Tells a web server's page from a collector's reply.

use http::HeaderMap;
use http::header::CONTENT_TYPE;

use crate::failure::Failure;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const OPENINGS: [&[u8]; 4] = [b"<!doctype html", b"<html", b"<head", b"<body"];
/// A page shows markup within this many bytes.
const EXAMINED_BYTES: usize = 1024;

/// Many servers answer any path with a page and a success status, and discard the request.
pub(crate) fn refuse(headers: &HeaderMap, body: &[u8]) -> Result<(), Failure> {
    let body = body
        .strip_prefix(BYTE_ORDER_MARK)
        .unwrap_or(body)
        .trim_ascii_start();
    let start = body[..body.len().min(EXAMINED_BYTES)].to_ascii_lowercase();
    // The content type is not enough: web frameworks give it to an empty body or a bare `OK` too.
    if OPENINGS.iter().any(|opening| start.starts_with(opening))
        || is_labelled_html(headers) && has_markup(&start)
    {
        return Err(Failure::Rejected(
            "the reply is an HTML page, which no collector sends; check `host`, `port` and `path`"
                .to_owned(),
        ));
    }
    Ok(())
}

fn is_labelled_html(headers: &HeaderMap) -> bool {
    let label = headers
        .get(CONTENT_TYPE)
        .and_then(|label| label.to_str().ok());
    label.is_some_and(|label| {
        let label = label.to_ascii_lowercase();
        label.starts_with("text/html") || label.starts_with("application/xhtml")
    })
}

fn has_markup(lower_case: &[u8]) -> bool {
    lower_case
        .windows(2)
        .any(|pair| matches!(pair, [b'<', b'a'..=b'z' | b'!' | b'/']))
}

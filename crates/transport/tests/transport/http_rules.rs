//! OTLP's rules for an HTTP status. They hold for gRPC too, when a proxy answers for the collector.

use std::time::{Duration, SystemTime};

use helioscope_engine::ExportError;

use crate::server::{Server, reply, success};
use crate::support::{Wire, assert_final, assert_retried, client, failure, field, send, wires};

fn error_for(wire: Wire, status: u16, headers: &[(&'static str, &str)]) -> ExportError {
    let headers: Vec<_> = headers
        .iter()
        .map(|(name, value)| (*name, value.to_string()))
        .collect();
    let server = Server::start(move || {
        let headers: Vec<_> = headers
            .iter()
            .map(|(name, value)| (*name, value.as_str()))
            .collect();
        reply(status, &headers, "the reason")
    });
    let error = failure(wire, server.port);
    assert_eq!(server.requests().len(), 1, "retrying is the engine's job");
    error
}

#[test]
fn any_success_status_is_a_success() {
    for status in [200, 202, 204] {
        let server = Server::start(move || reply(status, &[], ""));
        assert_eq!(
            send(&mut client(Wire::Http, server.port, &[])),
            Ok(Vec::new())
        );
    }
}

#[test]
fn a_success_that_is_an_html_page_is_final() {
    for wire in wires() {
        for (content_type, page) in [
            ("text/html", "<h1>It works</h1>"),
            (
                "Text/HTML; charset=utf-8",
                "Please <a href=/login>sign in</a>",
            ),
            ("application/xhtml+xml", "<?xml version='1.0'?><html/>"),
            (
                "text/plain",
                "\u{feff}\r\n <!DOCTYPE HTML><title>Home</title>",
            ),
            ("application/x-protobuf", "<html>Welcome</html>"),
        ] {
            let server = Server::start(move || reply(200, &[("content-type", content_type)], page));
            assert_final(
                &failure(wire, server.port),
                "check `host`, `port` and `path`",
            );
        }
    }
}

#[test]
fn a_success_that_only_resembles_a_page_is_a_success() {
    for (content_type, body) in [
        ("text/html", ""),
        ("text/html", "OK"),
        (
            "application/json",
            r#"{"errorMessage":"<html> is no name"}"#,
        ),
        // A partial success of 60 bytes begins with a line feed and `<`.
        ("application/x-protobuf", "\n<\x12:<html> is no name"),
    ] {
        let server = Server::start(move || reply(202, &[("content-type", content_type)], body));
        assert_eq!(
            send(&mut client(Wire::Http, server.port, &[])),
            Ok(body.into())
        );
    }
}

#[test]
fn only_four_statuses_are_retried() {
    for wire in wires() {
        for status in [429, 502, 503, 504] {
            assert_retried(&error_for(wire, status, &[]), &format!("HTTP {status}"));
        }
        for status in [400, 401, 403, 404, 408, 415, 500, 501, 505] {
            assert_final(
                &error_for(wire, status, &[("retry-after", "1")]),
                "the reason",
            );
        }
    }
}

#[test]
fn status_413_asks_for_a_smaller_batch() {
    for wire in wires() {
        let error = error_for(wire, 413, &[]);
        assert_eq!(error, ExportError::too_large(&error));
    }
}

#[test]
fn retry_after_is_read_as_seconds_or_as_a_date_on_the_collectors_clock() {
    for (value, seconds) in [
        ("7", 7),
        ("0", 0),
        ("99999999999999999999999", u64::MAX),
        ("Sun, 06 Nov 1994 08:50:07 GMT", 30),
        ("Sunday, 06-Nov-94 08:50:07 GMT", 30),
        ("Sun Nov  6 08:50:07 1994", 30),
    ] {
        let headers = [
            ("retry-after", value),
            ("date", "Sun, 06 Nov 1994 08:49:37 GMT"),
        ];
        let error = error_for(Wire::Http, 429, &headers);
        assert_eq!(
            error,
            ExportError::throttled(&error, Duration::from_secs(seconds)),
            "{value}"
        );
    }
}

#[test]
fn without_the_collectors_date_our_clock_is_used() {
    let in_an_hour = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(3600));
    let error = error_for(
        Wire::Http,
        503,
        &[("retry-after", &in_an_hour), ("date", "unknown")],
    );
    // The delay is known only to the second, and can be read only from here.
    assert!(
        format!("{error:?}").contains("retry_after: Some(35"),
        "{error:?}"
    );
}

#[test]
fn a_retry_after_that_is_past_or_senseless_leaves_the_back_off() {
    for value in ["", "-5", "soon", "Sun, 06 Nov 1994 08:49:37 GMT"] {
        assert_retried(
            &error_for(Wire::Http, 503, &[("retry-after", value)]),
            "503",
        );
    }
}

#[cfg(feature = "protobuf")]
#[test]
fn the_reason_is_read_from_a_protobuf_status() {
    let status = [vec![0x08, 3], field(2, b"no such tenant")].concat();
    let server = Server::start(move || {
        reply(
            400,
            &[("content-type", "application/x-protobuf")],
            status.clone(),
        )
    });
    assert_eq!(
        failure(Wire::Http, server.port).to_string(),
        "HTTP 400 Bad Request: no such tenant"
    );
}

#[test]
fn no_redirect_is_followed() {
    for wire in wires() {
        let elsewhere = Server::start(move || success(wire, b""));
        let location = format!("http://127.0.0.1:{}/spans", elsewhere.port);
        for status in [301, 302, 303, 307, 308] {
            assert_final(
                &error_for(wire, status, &[("location", &location)]),
                "redirects are not followed",
            );
        }
        assert_eq!(elsewhere.connections(), 0);
    }
}

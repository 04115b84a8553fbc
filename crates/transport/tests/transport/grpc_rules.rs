//! OTLP's rules for a gRPC status.

use std::io::Write;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use helioscope_engine::ExportError;

use crate::server::{Server, framed, reply, with_trailers};
use crate::support::{
    Wire, assert_final, assert_retried, client, config, failure, field, send, try_client,
};

/// The error for a status, which must be the same whether it comes in the headers or the trailers.
fn error_for(code: u8, message: &'static str, details: &str) -> ExportError {
    let [in_headers, in_trailers] = [false, true].map(|in_trailers| {
        let (code, details) = (code.to_string(), details.to_owned());
        let server = Server::start(move || {
            let status = [
                ("grpc-status", &*code),
                ("grpc-message", message),
                ("grpc-status-details-bin", &details),
            ];
            if in_trailers {
                with_trailers(Vec::new(), &status)
            } else {
                reply(200, &status, "")
            }
        });
        failure(Wire::Grpc, server.port)
    });
    assert_eq!(in_headers, in_trailers);
    in_headers
}

/// A `google.rpc.Status` with another detail, and then a `RetryInfo` of 2.000000005 seconds.
fn retry_info() -> String {
    let any = |name: &str, value: &[u8]| {
        let url = format!("type.googleapis.com/google.rpc.{name}");
        field(3, &[field(1, url.as_bytes()), field(2, value)].concat())
    };
    STANDARD_NO_PAD.encode(
        [
            any("ErrorInfo", &field(1, b"quota")),
            any("RetryInfo", &field(1, &[0x08, 2, 0x10, 5])),
        ]
        .concat(),
    )
}

#[test]
fn each_code_is_retried_or_final_as_otlp_says() {
    for code in [1, 4, 10, 11, 14, 15] {
        assert_retried(&error_for(code, "try%20later", ""), "try later");
    }
    for code in [2, 3, 5, 6, 7, 9, 12, 13, 16, 99] {
        assert_final(&error_for(code, "never", &retry_info()), "never");
    }
}

#[test]
fn retry_info_sets_the_delay_and_makes_resource_exhausted_retryable() {
    for code in [8, 14] {
        let error = error_for(code, "slow down", &retry_info());
        assert_eq!(error, ExportError::throttled(&error, Duration::new(2, 5)));
    }
}

#[test]
fn a_refusal_for_size_asks_for_a_smaller_batch() {
    for (code, message) in [
        (8, "grpc: received message larger than max (9 vs. 4)"),
        (
            8,
            "grpc: received message after decompression larger than max 4",
        ),
        (8, "gRPC message exceeds maximum size 4: 9"),
        (8, "Decompressed gRPC message exceeds maximum size 4"),
        (
            8,
            "Error decompressing: size limit, of 4 bytes, exceeded while decompressing message",
        ),
        (8, "over the maximum message size"),
        (8, "Payload Too Large"),
        (11, "Error, decoded message length too large: found 9 bytes"),
    ] {
        let error = error_for(code, message, "");
        assert_eq!(error, ExportError::too_large(&error));
    }
}

#[test]
fn any_other_exhausted_resource_is_final() {
    for message in [
        "",
        "quota exceeded",
        "rate limit of 1000 bytes exceeded",
        "queue size limit reached",
    ] {
        assert_final(&error_for(8, message, ""), "ResourceExhausted");
    }
}

#[test]
fn a_reply_that_claims_to_be_huge_says_nothing_of_the_batch() {
    let server = Server::start(|| with_trailers(vec![0, 0xff, 0, 0, 0], &[("grpc-status", "0")]));
    assert_final(&failure(Wire::Grpc, server.port), "too large");
}

#[test]
fn details_that_cannot_be_read_are_ignored() {
    for details in ["not base64!", "/////w"] {
        assert_retried(&error_for(14, "down", details), "down");
    }
}

#[test]
fn a_reply_that_is_not_grpc_is_no_success() {
    for body in [&b""[..], b"hello, world", &framed(0, b"no status follows")] {
        let body = body.to_vec();
        let server = Server::start(move || reply(200, &[], body.clone()));
        assert_final(&failure(Wire::Grpc, server.port), "gRPC");
    }
}

#[test]
fn a_compressed_reply_is_read_up_to_the_limit() {
    let call = |size: usize| {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(&vec![7; size]).unwrap();
        let body = framed(1, &gzip.finish().unwrap());
        let server = Server::start(move || {
            let mut reply = with_trailers(body.clone(), &[("grpc-status", "0")]);
            reply
                .headers_mut()
                .insert("grpc-encoding", "gzip".parse().unwrap());
            reply
        });
        send(&mut client(
            Wire::Grpc,
            server.port,
            &[("compression", "gzip")],
        ))
    };
    assert_eq!(call(3), Ok(vec![7; 3]));
    assert_final(&call(5 << 20).unwrap_err(), "size limit");
}

#[test]
fn a_path_earns_a_warning_and_is_not_used() {
    let config = config(&[("path", "/api/traces")]);
    let client = try_client(Wire::Grpc, 1, &config).unwrap();
    assert_eq!(
        client.destination(),
        "http://127.0.0.1:1/test.Collector/Send"
    );
    assert!(config.warnings()[0].contains("`path` is /api/traces"));
}

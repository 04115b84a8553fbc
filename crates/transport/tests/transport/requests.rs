//! What a request looks like, and the life of a connection.

use std::io::Read;

use crate::server::{Server, framed, reply, success};
use crate::support::{METHOD, PATIENCE, Wire, client, config, send, try_client, wires};

#[test]
fn a_message_goes_out_and_its_reply_comes_back() {
    for wire in wires() {
        let server = Server::start(move || success(wire, b"thanks"));
        assert_eq!(
            send(&mut client(wire, server.port, &[])).unwrap(),
            b"thanks"
        );

        let request = &server.requests()[0];
        let (path, content_type, body) = match wire {
            Wire::Http => ("/spans", "application/x-protobuf", b"spans".to_vec()),
            Wire::Grpc => (METHOD, "application/grpc", framed(0, b"spans")),
        };
        assert_eq!(
            (request.method().as_str(), request.uri().path()),
            ("POST", path)
        );
        assert_eq!(request.headers()["content-type"], content_type);
        assert_eq!(
            request.headers()["user-agent"],
            concat!("helioscope/", env!("CARGO_PKG_VERSION"))
        );
        assert_eq!(
            request.headers().contains_key("grpc-timeout"),
            wire == Wire::Grpc
        );
        assert_eq!(request.body(), &body);
    }
}

#[test]
fn a_name_is_looked_up_and_a_query_is_sent_but_not_shown() {
    let server = Server::start(|| success(Wire::Http, b""));
    let mut client = client(
        Wire::Http,
        server.port,
        &[("host", "localhost"), ("path", "/in?key=hunter22")],
    );
    send(&mut client).unwrap();

    let (request, authority) = (&server.requests()[0], format!("localhost:{}", server.port));
    assert_eq!(request.uri(), "/in?key=hunter22");
    assert_eq!(request.headers()["host"], authority);
    assert_eq!(client.destination(), format!("http://{authority}/in"));
    assert!(!format!("{client:?}").contains("hunter22"));
}

#[test]
fn configured_headers_are_sent() {
    for wire in wires() {
        let server = Server::start(move || success(wire, b""));
        let keys = [
            ("headers.Authorization", "Bearer abc=\n"),
            ("headers.user-agent", "mine"),
        ];
        send(&mut client(wire, server.port, &keys)).unwrap();

        let request = &server.requests()[0];
        assert_eq!(request.headers()["authorization"], "Bearer abc=");
        assert_eq!(
            Vec::from_iter(request.headers().get_all("user-agent")),
            [concat!("mine helioscope/", env!("CARGO_PKG_VERSION"))]
        );
    }
}

#[test]
fn a_bad_header_is_an_error_that_names_its_key_and_hides_its_value() {
    for wire in wires() {
        for (key, value, problem) in [
            ("headers.token", "hunter22\r\nx: y", "line breaks"),
            (
                "headers.Content-Length",
                "hunter22",
                "sets this header itself",
            ),
        ] {
            let error = try_client(wire, 1, &config(&[(key, value)]))
                .unwrap_err()
                .to_string();
            assert!(error.contains(key) && error.contains(problem), "{error}");
            assert!(!error.contains("hunter22"), "{error}");
        }
    }
}

#[test]
fn a_bad_header_name_is_shown_only_as_far_as_it_is_a_token() {
    for wire in wires() {
        for (key, value, shown) in [
            ("headers.api key", "hunter22", "api"),
            (
                "headers.Authorization: Basic hunter22",
                "=",
                "Authorization",
            ),
            ("headers.x-key: a.hunter22.b", "x", "x-key"),
            ("headers.cl\u{e9}hunter22", "x", "cl"),
            ("headers.:hunter22", "x", ""),
        ] {
            let error = try_client(wire, 1, &config(&[(key, value)])).unwrap_err();
            let expected = format!("tracing.headers.{shown}…: expected a header name");
            assert!(error.to_string().contains(&expected), "{error}");
            assert!(
                !format!("{error} {error:?}").contains("hunter22"),
                "{error:?}"
            );
        }
    }
}

#[test]
fn a_credential_that_the_collector_quotes_is_hidden() {
    for wire in wires() {
        let said = "bad token hunter22";
        let server = Server::start(move || match wire {
            Wire::Http => reply(401, &[], said),
            Wire::Grpc => reply(200, &[("grpc-status", "16"), ("grpc-message", said)], ""),
        });
        for key in [
            ("headers.authorization", "Bearer hunter22"),
            ("path", "/?key=hunter22"),
        ] {
            let error = send(&mut client(wire, server.port, &[key])).unwrap_err();
            assert!(error.to_string().ends_with("bad token <hidden>"), "{error}");
        }
    }
}

#[test]
fn gzip_shrinks_the_body_and_is_declared() {
    for wire in wires() {
        let server = Server::start(move || success(wire, b""));
        let message = b"a span ".repeat(10_000);
        client(wire, server.port, &[("compression", "gzip")])
            .send(message.clone(), PATIENCE)
            .unwrap();

        let request = &server.requests()[0];
        let (header, compressed) = match wire {
            Wire::Http => ("content-encoding", &request.body()[..]),
            Wire::Grpc => {
                assert_eq!(request.body(), &framed(1, &request.body()[5..]));
                ("grpc-encoding", &request.body()[5..])
            }
        };
        let mut inflated = Vec::new();
        flate2::read::GzDecoder::new(compressed)
            .read_to_end(&mut inflated)
            .unwrap();
        assert_eq!(request.headers()[header], "gzip");
        assert!(inflated == message && compressed.len() < message.len() / 10);
    }
}

#[test]
fn a_message_of_megabytes_arrives_whole() {
    for wire in wires() {
        let server = Server::start(move || success(wire, b""));
        let message: Vec<u8> = (0..=250).cycle().take(6 << 20).collect();
        client(wire, server.port, &[])
            .send(message.clone(), PATIENCE)
            .unwrap();
        assert!(server.requests()[0].body().ends_with(&message));
    }
}

#[test]
fn one_connection_is_opened_on_first_use_and_kept() {
    for wire in wires() {
        let server = Server::start(move || success(wire, b"ok"));
        let (mut client, _unused) = (
            client(wire, server.port, &[]),
            client(wire, server.port, &[]),
        );
        for _ in 0..5 {
            send(&mut client).unwrap();
        }
        assert_eq!((server.requests().len(), server.connections()), (5, 1));
    }
}

#[test]
fn a_stale_connection_costs_neither_an_error_nor_a_duplicate() {
    for wire in wires() {
        let server = Server::start(move || success(wire, b""));
        let mut client = client(wire, server.port, &[]);
        for _ in 0..5 {
            send(&mut client).unwrap();
            server.close_connections();
        }
        assert_eq!((server.requests().len(), server.connections()), (5, 5));
    }
}

#[test]
fn a_collector_may_close_the_connection_with_each_reply() {
    let server = Server::start(|| reply(202, &[("connection", "close")], ""));
    let mut client = client(Wire::Http, server.port, &[]);
    for _ in 0..3 {
        send(&mut client).unwrap();
    }
    assert_eq!(server.requests().len(), 3);
}

#[test]
fn a_used_client_can_be_dropped_in_async_code() {
    for wire in wires() {
        let server = Server::start(move || success(wire, b""));
        let mut client = client(wire, server.port, &[]);
        client.send(Vec::new(), std::time::Duration::MAX).unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap();
        assert!(
            runtime
                .block_on(runtime.spawn(async { drop(client) }))
                .is_ok()
        );
    }
}

#[test]
fn a_header_in_two_letter_cases_is_an_error_rather_than_a_guess() {
    let config = config(&[("headers.Token", "one"), ("headers.token", "two")]);
    let error = try_client(Wire::Http, 1, &config).unwrap_err().to_string();
    assert!(error.contains("another letter case"), "{error}");
}

#[test]
fn port_minus_one_is_left_out_of_the_address() {
    let client = client(Wire::Http, 1, &[("host", "::1"), ("port", "-1")]);
    assert_eq!(client.destination(), "http://[::1]/spans");
}

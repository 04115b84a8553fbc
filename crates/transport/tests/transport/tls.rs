use std::process::Command;

use crate::certificates::{Authority, Identity, server_config, tls_server};
use crate::server::raw;
use crate::support::{Wire, assert_retried, client, config, send, try_client, wires};

const HTTPS: (&str, &str) = ("protocol", "https");

fn mutual<'a>(trusted: &'a str, identity: &'a Identity) -> [(&'a str, &'a str); 4] {
    [
        HTTPS,
        ("trusted-cert-pem", trusted),
        ("client-cert-pem", &identity.certificate),
        ("private-key-pem", &identity.key),
    ]
}

#[test]
fn a_trusted_collector_is_reached_by_name_or_address() {
    let authority = Authority::new("ours");
    let bundle = Authority::new("another").pem() + &authority.pem();
    for wire in wires() {
        for host in ["localhost", "127.0.0.1"] {
            let server = tls_server(wire, &authority.issue(host), None);
            let mut client = client(
                wire,
                server.port,
                &[HTTPS, ("host", host), ("trusted-cert-pem", &bundle)],
            );
            for _ in 0..2 {
                assert_eq!(send(&mut client).unwrap(), b"ok");
            }
            server.close_connections();
            assert_eq!(send(&mut client).unwrap(), b"ok");
            assert_eq!(server.connections(), 2);
        }
    }
}

#[test]
fn a_wrong_certificate_gets_no_request() {
    let authority = Authority::new("ours");
    for wire in wires() {
        for (identity, cause) in [
            (Authority::new("theirs").issue("127.0.0.1"), "UnknownIssuer"),
            (authority.issue("other.test"), "not valid for name"),
            (authority.issue_until("127.0.0.1", 2001), "expired"),
            (authority.own_identity(), "CA:FALSE"),
        ] {
            let server = tls_server(wire, &identity, None);
            let mut client = client(
                wire,
                server.port,
                &[HTTPS, ("trusted-cert-pem", &authority.pem())],
            );
            assert_retried(&send(&mut client).unwrap_err(), cause);
            assert!(server.requests().is_empty());
        }
    }
}

#[test]
fn mutual_tls_needs_the_right_client_certificate() {
    let authority = Authority::new("ours");
    let (trusted, ours, theirs) = (
        authority.pem(),
        authority.issue("orders"),
        Authority::new("theirs").issue("orders"),
    );
    for wire in wires() {
        let server = tls_server(wire, &authority.issue("127.0.0.1"), Some(&authority));
        for (keys, cause) in [
            (&mutual(&trusted, &ours)[..2], "CertificateRequired"),
            (&mutual(&trusted, &theirs), "UnknownCA"),
        ] {
            assert_retried(
                &send(&mut client(wire, server.port, keys)).unwrap_err(),
                cause,
            );
        }
        assert!(server.requests().is_empty());
        assert_eq!(
            send(&mut client(wire, server.port, &mutual(&trusted, &ours))).unwrap(),
            b"ok"
        );
    }
}

#[test]
fn a_refused_client_learns_the_cause_even_if_the_alert_is_lost() {
    let authority = Authority::new("ours");
    let (trusted, theirs) = (authority.pem(), Authority::new("theirs").issue("orders"));
    for wire in wires() {
        for (keys, cause) in [
            (
                &mutual(&trusted, &theirs)[..2],
                "none is set in `client-cert-pem`",
            ),
            (
                &mutual(&trusted, &theirs),
                "may have refused `client-cert-pem`",
            ),
        ] {
            let config = server_config(&authority.issue("127.0.0.1"), Some(&authority));
            let (port, server) = raw(|mut stream| {
                let mut tls = rustls::ServerConnection::new(config).unwrap();
                while tls.read_tls(&mut stream).unwrap() > 0 && tls.process_new_packets().is_ok() {
                    while tls.wants_write() {
                        tls.write_tls(&mut stream).unwrap();
                    }
                }
            });
            assert_retried(&send(&mut client(wire, port, keys)).unwrap_err(), cause);
            server.join().unwrap();
        }
    }
}

#[test]
fn pem_files_load_as_people_save_them() {
    let savers: [fn(&str) -> Vec<u8>; 4] = [
        |pem| format!("\u{feff}{}", pem.replace('\n', "\r\n")).into(),
        |pem| {
            format!("\u{feff}{pem}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |pem| format!("  {}", pem.replace('\n', " \n  ")).into(),
        |pem| format!("Bag Attributes\nsubject=CN = Café\n{}", pem.trim_end()).into(),
    ];
    let (authority, folder) = (Authority::new("ours"), tempfile::tempdir().unwrap());
    let identity = authority.issue("orders");
    let server = tls_server(Wire::Http, &authority.issue("127.0.0.1"), Some(&authority));
    for save in savers {
        let file = |name: &str, pem: &str| {
            let path = folder.path().join(name);
            std::fs::write(&path, save(pem)).unwrap();
            path.display().to_string()
        };
        let files = Identity {
            certificate: file("client.pem", &identity.certificate),
            key: file("client.key", &identity.key),
        };
        let mut client = client(
            Wire::Http,
            server.port,
            &mutual(&file("ca.pem", &authority.pem()), &files),
        );
        assert_eq!(send(&mut client).unwrap(), b"ok");
    }
}

#[test]
fn missing_or_bad_pem_is_an_error_that_names_its_key() {
    let (authority, folder) = (Authority::new("ours"), tempfile::tempdir().unwrap());
    let (trusted, identity, other) = (
        authority.pem(),
        authority.issue("orders"),
        authority.issue("other"),
    );
    let missing = folder.path().join("missing.pem").display().to_string();
    let not_der = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
    let key_text = identity.key.lines().nth(1).unwrap();
    let cases = [
        ("trusted-cert-pem", &*missing, "missing.pem"),
        (
            "trusted-cert-pem",
            &identity.key,
            "expected one or more certificates",
        ),
        ("trusted-cert-pem", not_der, "unusable certificate"),
        ("client-cert-pem", &missing, "missing.pem"),
        (
            "client-cert-pem",
            &identity.certificate[..100],
            "expected one or more certificates",
        ),
        ("client-cert-pem", not_der, "unusable certificate"),
        ("private-key-pem", &missing, "missing.pem"),
        (
            "private-key-pem",
            &identity.key.replace("PRIVATE", "ENCRYPTED PRIVATE"),
            "unencrypted",
        ),
        (
            "private-key-pem",
            &not_der.replace("CERTIFICATE", "PRIVATE KEY"),
            "unusable key",
        ),
        ("private-key-pem", &other.key, "not the key of"),
    ];
    for wire in wires() {
        for (key, value, problem) in cases {
            let config =
                config(&mutual(&trusted, &identity)).with(&format!("tracing.{key}"), value);
            let error = try_client(wire, 1, &config).unwrap_err();
            assert_eq!(
                error.kind() == helioscope_engine::ErrorKind::Io,
                value == missing,
                "{error}"
            );
            let error = error.to_string();
            assert!(
                error.contains(&format!("tracing.{key}")) && error.contains(problem),
                "{key}: {error}"
            );
            assert!(!error.contains(key_text), "{error}");
        }
    }
}

#[test]
fn certificates_without_https_earn_a_warning() {
    let config = config(&[("trusted-cert-pem", &Authority::new("ours").pem())]);
    try_client(Wire::Http, 1, &config).unwrap();
    assert!(config.warnings()[0].contains("in the clear"));
}

/// The roots come from the environment, so the client runs in a copy of this test.
#[test]
fn the_systems_roots_are_trusted_unless_others_are_set() {
    const PORT: &str = "TEST_COLLECTOR_PORT";
    if let Ok(port) = std::env::var(PORT) {
        let (port, other) = (port.parse().unwrap(), Authority::new("another").pem());
        send(&mut client(Wire::Http, port, &[HTTPS])).unwrap();
        let error = send(&mut client(
            Wire::Http,
            port,
            &[HTTPS, ("trusted-cert-pem", &other)],
        ))
        .unwrap_err();
        return assert_retried(&error, "UnknownIssuer");
    }
    let (authority, roots) = (
        Authority::new("the system's"),
        tempfile::NamedTempFile::new().unwrap(),
    );
    std::fs::write(&roots, authority.pem()).unwrap();
    let server = tls_server(Wire::Http, &authority.issue("127.0.0.1"), None);
    let output = Command::new(std::env::current_exe().unwrap())
        .args([
            "--exact",
            "tls::the_systems_roots_are_trusted_unless_others_are_set",
        ])
        .env("SSL_CERT_FILE", roots.path())
        .env(PORT, server.port.to_string())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(server.requests().len(), 1);
}

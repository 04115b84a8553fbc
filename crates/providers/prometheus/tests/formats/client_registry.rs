use std::fmt;
use std::sync::{Arc, Mutex, RwLock};

use helioscope_testkit::{LogCapture, LogMatcher};
use metrics_api::Registry;
use metrics_api::snapshot::Query;
use metrics_provider_prometheus::Prometheus;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::DescriptorEncoder;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::registry::{Registry as Client, Unit};

use crate::support::encode;

fn ours() -> Registry {
    let registry = Registry::new();
    registry.counter("jobs").register_or_warn();
    registry
}

/// What follows our own three lines.
fn theirs(provider: &Prometheus, content_type: &str) -> String {
    let text = encode(provider, content_type, &ours(), &Query::default());
    text.split_once("jobs_total{scope=\"application\"} 0\n")
        .unwrap()
        .1
        .to_owned()
}

fn labelled(
    labels: &[(&'static str, &'static str)],
) -> Family<Vec<(&'static str, &'static str)>, Counter> {
    let family = Family::<_, Counter>::default();
    family.get_or_create(&labels.to_vec()).inc();
    family
}

#[test]
fn a_name_in_several_sub_registries_is_one_family_without_repeats() {
    let mut client = Client::default();
    client.register("queries", "Queries", labelled(&[("op", "read")]));
    client.register("waits", "Waits", Counter::<u64>::default());
    for pool in ["primary", "replica", "primary", ""] {
        let pool = client.sub_registry_with_label(("pool".into(), pool.into()));
        pool.register("queries", "Queries", labelled(&[("op", "read")]));
        pool.register("waits", "Waits", Counter::<u64>::default());
    }
    let provider = Prometheus::new().with_registry(client);
    for content_type in [Prometheus::TEXT, Prometheus::OPEN_METRICS] {
        let text = theirs(&provider, content_type);
        let samples = text.lines().filter(|line| !line.starts_with('#'));
        assert_eq!(
            samples.collect::<Vec<_>>(),
            [
                r#"queries_total{op="read"} 1"#,
                r#"queries_total{pool="primary",op="read"} 1"#,
                r#"queries_total{pool="replica",op="read"} 1"#,
                "waits_total 0",
                r#"waits_total{pool="primary"} 0"#,
                r#"waits_total{pool="replica"} 0"#,
            ]
        );
        assert_eq!(text.matches("# TYPE").count(), 2);
    }
}

#[test]
fn an_existing_registry_is_served_in_both_formats() {
    let client = Arc::new(RwLock::new(Client::default()));
    let provider = Prometheus::new().with_registry(client.clone());
    let sent = labelled(&[("a", "x\",1=\"\\"), ("b", "}")]);
    client
        .write()
        .unwrap()
        .register_with_unit("sent", "Two \"short\"\nlines", Unit::Bytes, sent);

    let sample = r#"sent_bytes_total{a="x\",1=\"\\",b="}"} 1"#;
    assert_eq!(
        theirs(&provider, Prometheus::TEXT),
        format!(
            "# HELP sent_bytes_total Two \"short\"\\nlines.\n# TYPE sent_bytes_total counter\n{sample}\n"
        )
    );
    let help = r#"# HELP sent_bytes Two \"short\"\nlines."#;
    assert_eq!(
        theirs(&provider, Prometheus::OPEN_METRICS),
        format!("{help}\n# TYPE sent_bytes counter\n# UNIT sent_bytes bytes\n{sample}\n# EOF\n")
    );
    let selected = encode(
        &provider,
        Prometheus::TEXT,
        &ours(),
        &Query::default().name("jobs"),
    );
    assert!(!selected.contains("sent"));
}

#[test]
fn what_would_fail_the_scrape_is_left_out_with_a_warning() {
    for content_type in [Prometheus::TEXT, Prometheus::OPEN_METRICS] {
        let mut client = Client::default();
        for name in ["jobs", "a.b", "two words", "two\nlines", "kept", "kept"] {
            client.register(name, "Help", labelled(&[]));
        }
        client.register("dashed", "Help", labelled(&[("a-b", "1")]));
        client.register("doubled", "Help", labelled(&[("a", "1"), ("a", "2")]));

        let logs = LogCapture::start();
        let text = theirs(&Prometheus::new().with_registry(client), content_type);
        assert_eq!(
            text.lines()
                .filter(|line| !line.starts_with('#'))
                .collect::<Vec<_>>(),
            ["kept_total 1"]
        );
        let warning = logs
            .assert_logged(LogMatcher::warning().on_this_thread())
            .message;
        for name in ["\"jobs", "\"a.b", "\"kept", "\"dashed", "\"doubled"] {
            assert!(warning.contains(name), "{warning}");
        }
    }
}

#[test]
fn a_panicking_collector_costs_only_its_registry() {
    #[derive(Debug)]
    struct Panics;
    impl Collector for Panics {
        fn encode(&self, _: DescriptorEncoder) -> fmt::Result {
            panic!("no reading")
        }
    }
    let client = Arc::new(Mutex::new(Client::default()));
    client.lock().unwrap().register_collector(Box::new(Panics));
    let logs = LogCapture::start();
    assert_eq!(
        theirs(
            &Prometheus::new().with_registry(client.clone()),
            Prometheus::OPEN_METRICS
        ),
        "# EOF\n"
    );
    logs.assert_logged(
        LogMatcher::warning()
            .on_this_thread()
            .containing("a collector failed"),
    );
    assert!(!client.is_poisoned());
}

use std::time::Duration;

use metrics_api::provider::Provider;
use metrics_api::snapshot::Query;
use metrics_api::{Registry, TimeUnit};
use metrics_provider_prometheus::Prometheus;

use crate::support::{encode, registry, traced};

fn scrape(registry: &Registry, content_type: &str) -> String {
    encode(
        &Prometheus::new(),
        content_type,
        registry,
        &Query::default(),
    )
}

fn samples(registry: &Registry) -> Vec<String> {
    let text = scrape(registry, Prometheus::OPEN_METRICS);
    let samples = text.lines().filter(|line| !line.starts_with('#'));
    samples
        .map(|line| line.replace(r#"scope="application""#, "S"))
        .collect()
}

fn one_of_each() -> Registry {
    let registry = Registry::new();
    registry
        .counter("jobs")
        .description("Jobs \"done\"\nso far")
        .register_or_warn()
        .add(3);
    let query = registry
        .timer("query")
        .unit(TimeUnit::Milliseconds)
        .description("Q");
    let query = query
        .buckets([Duration::from_secs(1)])
        .percentiles([0.5])
        .register_or_warn();
    query.record(Duration::from_millis(250));
    registry
}

#[test]
fn prometheus_text_is_as_expected() {
    let expected = r#"# HELP jobs_total Jobs "done"\nso far
# TYPE jobs_total counter
jobs_total{scope="application"} 3
# HELP query_seconds Q
# TYPE query_seconds histogram
query_seconds_bucket{scope="application",le="1"} 1
query_seconds_bucket{scope="application",le="+Inf"} 1
query_seconds_sum{scope="application"} 0.25
query_seconds_count{scope="application"} 1
# HELP query_seconds_max Q
# TYPE query_seconds_max gauge
query_seconds_max{scope="application"} 0.25
# HELP query_seconds_min Q
# TYPE query_seconds_min gauge
query_seconds_min{scope="application"} 0.25
# HELP query_seconds_percentiles Q
# TYPE query_seconds_percentiles summary
query_seconds_percentiles{scope="application",quantile="0.5"} 0.25
"#;
    assert_eq!(scrape(&one_of_each(), Prometheus::TEXT), expected);
}

#[test]
fn open_metrics_is_as_expected() {
    let expected = r#"# TYPE jobs counter
# HELP jobs Jobs \"done\"\nso far
jobs_total{scope="application"} 3
# TYPE query_seconds histogram
# HELP query_seconds Q
query_seconds_bucket{scope="application",le="1.0"} 1
query_seconds_bucket{scope="application",le="+Inf"} 1
query_seconds_count{scope="application"} 1
query_seconds_sum{scope="application"} 0.25
# TYPE query_seconds_percentiles summary
# HELP query_seconds_percentiles Q
query_seconds_percentiles{scope="application",quantile="0.5"} 0.25
# TYPE query_seconds_max gauge
# HELP query_seconds_max Q
query_seconds_max{scope="application"} 0.25
# TYPE query_seconds_min gauge
# HELP query_seconds_min Q
query_seconds_min{scope="application"} 0.25
# EOF
"#;
    assert_eq!(scrape(&one_of_each(), Prometheus::OPEN_METRICS), expected);
}

#[test]
fn names_keep_their_case_and_repeat_no_suffix() {
    for (name, unit, expected) in [
        ("counterFor.Greetings", "", "counterFor_Greetings_total"),
        ("sent", "bytes", "sent_bytes_total"),
        ("sent.bytes.total", "bytes", "sent_bytes_total"),
        ("rule:hits", "none", "rule:hits_total"),
        (
            "5xx",
            "furlongs/fortnight",
            "m_5xx_furlongs_fortnight_total",
        ),
    ] {
        let registry = Registry::new();
        registry.counter(name).unit(unit).register().unwrap();
        assert_eq!(samples(&registry), [format!("{expected}{{S}} 0")]);
    }
}

#[test]
fn labels_are_sorted_and_a_tag_gives_way_to_a_taken_name() {
    let registry = registry(|settings| {
        settings.scoping.tag_name = "mp_scope".to_owned();
        settings.tags.insert("zone".to_owned(), "north".to_owned());
    });
    let tags = [
        ("zone", "own"),
        ("le", "1"),
        ("scope", "mine"),
        ("a.b", "\\\"\n"),
        ("a0", "x"),
    ];
    registry.gauge("g").tags(tags).register().unwrap();
    assert_eq!(
        samples(&registry),
        [
            r#"g{a0="x",a_b="\\\"\n",exported_le="1",exported_zone="own",mp_S,scope="mine",zone="north"} 0.0"#
        ]
    );
}

#[test]
fn bounds_are_in_canonical_form() {
    let registry = Registry::new();
    registry
        .histogram("h")
        .buckets([0.0, 1e-5, 1e-4, 100_000.0, 1e6, 1.5e21])
        .register()
        .unwrap();
    let samples = samples(&registry);
    let bounds = samples.iter().filter_map(|line| line.split('"').nth(1));
    assert_eq!(
        bounds.collect::<Vec<_>>(),
        [
            "0.0", "1e-05", "0.0001", "100000.0", "1e+06", "1.5e+21", "+Inf"
        ]
    );
}

#[test]
fn without_buckets_a_histogram_is_a_summary() {
    let registry = Registry::new();
    registry
        .histogram("h")
        .buckets([])
        .percentiles([0.5])
        .register()
        .unwrap();
    let expected = [
        r#"h{S,quantile="0.5"} NaN"#,
        "h_count{S} 0",
        "h_sum{S} 0.0",
        "h_max{S} 0.0",
        "h_min{S} 0.0",
    ];
    assert_eq!(samples(&registry), expected);
}

#[test]
fn aggregates_carry_exemplars_only_when_not_strict() {
    for strict in [true, false] {
        let registry = registry(|settings| settings.exemplars.strict = strict);
        let sizes = registry
            .histogram("h")
            .buckets([10.0])
            .percentiles([0.5])
            .register_or_warn();
        let call = registry.simple_timer("t").register_or_warn();
        let [three, four, eight] =
            [3.0, 4.0, 8.0].map(|size| (traced(|| sizes.record(size)), size));
        let latest = (traced(|| call.record(Duration::from_secs(2))), 2.0);

        let mut expected = vec![("h_bucket", &eight), ("t_total", &latest)];
        if !strict {
            expected.splice(
                1..1,
                [
                    ("h_percentiles", &four),
                    ("h_max", &eight),
                    ("h_min", &three),
                    ("h_mean", &four),
                ],
            );
            let gauges = [
                "t_elapsedTime_seconds",
                "t_maxTimeDuration_seconds",
                "t_minTimeDuration_seconds",
            ];
            expected.extend(gauges.map(|name| (name, &latest)));
        }
        let mut lines = samples(&registry);
        lines.retain(|line| line.contains(" # "));
        assert_eq!(lines.len(), expected.len(), "{lines:#?}");
        for (line, (name, ((trace, span), value))) in lines.iter().zip(expected) {
            let (rest, time) = line.rsplit_once(' ').unwrap();
            let exemplar = format!(r#" # {{span_id="{span}",trace_id="{trace}"}} {value:?}"#);
            assert!(
                rest.starts_with(&format!("{name}{{")) && rest.ends_with(&exemplar),
                "{line}"
            );
            assert_eq!(time.split('.').map(str::len).collect::<Vec<_>>(), [10, 3]);
        }
        assert!(!scrape(&registry, Prometheus::TEXT).contains("trace_id"));
    }
}

#[test]
fn another_content_type_is_an_error() {
    let outcome =
        Prometheus::new().encode(&Registry::new().snapshot(), "text/html", &mut Vec::new());
    assert!(outcome.unwrap_err().to_string().contains("text/html"));
}

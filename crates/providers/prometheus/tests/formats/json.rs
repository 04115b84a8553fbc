use std::time::Duration;

use metrics_api::snapshot::Query;
use metrics_api::{Registry, TimeUnit};
use metrics_provider_prometheus::Json;
use serde_json::{Value, from_str, json};

use crate::support::{encode, registry, traced};

fn application() -> Query {
    Query::default().scope("application")
}

fn values(registry: &Registry, query: &Query) -> Value {
    from_str(&encode(&Json::new(), Json::CONTENT_TYPE, registry, query)).unwrap()
}

fn one_of_each() -> Registry {
    let registry = Registry::new();
    for (queue, count) in [("a", 3), ("b;c", 4)] {
        registry
            .counter("jobs")
            .description("Jobs")
            .tag("queue", queue)
            .register_fn(move || count)
            .unwrap();
    }
    registry.gauge("ratio").register_or_warn().set(f64::NAN);
    let load = registry
        .histogram("load")
        .unit("bytes")
        .buckets([5.0])
        .percentiles([0.5])
        .family_or_warn(["db"]);
    load.with(["a"]).record(2.0);
    load.with(["b"]);
    registry
        .timer("query")
        .unit("ms")
        .buckets([Duration::from_millis(75)])
        .register_or_warn()
        .record(Duration::from_millis(70));
    registry
        .simple_timer("call")
        .scope("base")
        .register_or_warn()
        .record(Duration::from_millis(1500));
    registry
}

#[test]
fn values_have_helidons_shapes() {
    let expected = json!({
        "application": {
            "jobs;queue=a": 3,
            "jobs;queue=b\\;c": 4,
            "ratio": null,
            "load": {
                "count;db=a": 1, "total;db=a": 2.0, "min;db=a": 2.0, "mean;db=a": 2.0, "max;db=a": 2.0,
                "p0.5;db=a": 2.0, "b5.0;db=a": 1,
                "count;db=b": 0, "total;db=b": 0.0, "min;db=b": 0.0, "mean;db=b": 0.0, "max;db=b": 0.0,
                "p0.5;db=b": 0.0, "b5.0;db=b": 0,
            },
            "query": {"count": 1, "elapsedTime": 70.0, "min": 70.0, "mean": 70.0, "max": 70.0, "b75.0": 1},
        },
        "base": {"call": {"count": 1, "elapsedTime": 1.5, "minTimeDuration": 1.5, "maxTimeDuration": 1.5}},
    });
    assert_eq!(values(&one_of_each(), &Query::default()), expected);
}

#[test]
fn metadata_has_types_units_and_every_set_of_tags() {
    let expected = json!({
        "application": {
            "jobs": {"type": "counter", "description": "Jobs", "tags": [["queue=a"], ["queue=b_c"]]},
            "ratio": {"type": "gauge"},
            "load": {"type": "distribution_summary", "unit": "bytes", "tags": [["db=a"], ["db=b"]]},
            "query": {"type": "timer", "unit": "MILLISECONDS"},
        },
        "base": {"call": {"type": "simpletimer", "unit": "SECONDS"}},
    });
    assert_eq!(
        from_str::<Value>(&Json::new().metadata(&one_of_each().snapshot())).unwrap(),
        expected
    );
}

#[test]
fn a_timer_is_in_its_own_unit_or_the_default_or_seconds() {
    for (own, default, expected, name) in [
        ("", None, 90.0, "SECONDS"),
        ("minutes", None, 1.5, "MINUTES"),
        ("", Some(TimeUnit::Nanoseconds), 90e9, "NANOSECONDS"),
        ("ms", Some(TimeUnit::Nanoseconds), 90e3, "MILLISECONDS"),
    ] {
        let registry = registry(|settings| settings.timers.json_units_default = default);
        registry
            .timer("t")
            .unit(own)
            .register()
            .unwrap()
            .record(Duration::from_secs(90));
        registry
            .histogram("h")
            .unit("minutes")
            .register()
            .unwrap()
            .record(90.0);
        let read = values(&registry, &application());
        assert_eq!(
            (&read["t"]["elapsedTime"], &read["h"]["total"]),
            (&json!(expected), &json!(90.0))
        );
        let described: Value =
            from_str(&Json::new().metadata(&registry.select(&application()))).unwrap();
        assert_eq!(described["t"]["unit"], name);
    }
}

#[test]
fn exemplars_are_served_on_request_in_the_timers_unit() {
    let registry = Registry::new();
    let timer = registry
        .timer("t")
        .unit("ms")
        .percentiles([0.5])
        .register_or_warn();
    let [three, four, eight] = [3, 4, 8].map(|millis| {
        (
            traced(|| timer.record(Duration::from_millis(millis))),
            f64::from(millis as u32),
        )
    });
    assert_eq!(values(&registry, &application())["t"]["mean"], 5.0);

    let read = &values(&registry, &application().exemplars(true))["t"];
    assert_eq!(
        (&read["mean"]["value"], &read["count"]),
        (&json!(5.0), &json!({"value": 3}))
    );
    for (field, ((trace, span), value)) in [
        ("min", &three),
        ("mean", &four),
        ("p0.5", &four),
        ("max", &eight),
        ("b10.0", &eight),
    ] {
        let exemplar = &read[field]["exemplar"];
        let found = json!([exemplar["trace_id"], exemplar["span_id"], exemplar["value"]]);
        assert_eq!(found, json!([trace, span, value]), "{field}");
    }
}

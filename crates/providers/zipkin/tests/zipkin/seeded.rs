//! Any text and any times, read back with a JSON parser.

use std::time::{Duration, UNIX_EPOCH};

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::support::{VERSIONS, annotations, builder, tags, upload};

const TEXT: &str = "(?s).{0,12}";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(9411),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn both_versions_say_what_was_recorded(
        spans in vec((TEXT, 1000..1_u64 << 62, 0..1_u64 << 40, btree_map(TEXT, TEXT, 0..5), vec(TEXT, 0..4), any::<i64>()), 1..12),
    ) {
        for version in VERSIONS {
            let mut ids = Vec::new();
            let upload = upload(builder(version), |tracer| {
                for (name, start, duration, texts, list, number) in &spans {
                    let start = UNIX_EPOCH + Duration::from_nanos(*start);
                    let span = tracer.span(name).start_time(start).start();
                    texts.iter().for_each(|(key, value)| span.tag(&format!("text.{key}"), value));
                    span.tag("list", list.clone());
                    span.tag("number", *number);
                    span.event_with(name, &[("list", list.clone().into())]);
                    ids.push(json!([span.context().trace_id().to_string(), span.context().span_id().to_string()]));
                    span.end_at(start + Duration::from_nanos(*duration));
                }
            });
            prop_assert_eq!(upload.spans.len(), spans.len());
            for ((span, ids), (name, start, duration, texts, list, number)) in upload.spans.iter().zip(ids).zip(&spans) {
                prop_assert_eq!(json!([span["traceId"], span["id"]]), ids);
                prop_assert_eq!(span["name"].as_str().unwrap_or_default(), name.to_lowercase());
                prop_assert_eq!(json!([span["timestamp"], span["duration"]]), json!([start / 1000, (duration / 1000).max(1)]));
                let mut expected = json!({"list": json!(list).to_string(), "number": number.to_string()});
                texts.iter().for_each(|(key, value)| expected[format!("text.{key}")] = json!(value));
                prop_assert_eq!(tags(span), expected);
                let event: serde_json::Value = serde_json::from_str(&format!("{{{}}}", annotations(span)[0].1)).unwrap();
                prop_assert_eq!(event, json!({name: {"list": list}}));
            }
        }
    }
}

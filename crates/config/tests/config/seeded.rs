use std::time::Duration;

use helioscope_config::{Config, Format};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::encodings::SAMPLES;
use crate::settings::*;

const FORMATS: [Format; 4] = [Format::Yaml, Format::Properties, Format::Toml, Format::Json];

fn escaped(text: &str) -> String {
    text.encode_utf16()
        .map(|unit| format!("\\u{unit:04x}"))
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_tags_survive_json_and_properties(tags in btree_map("[a-cA.é_0 \\[\\]-]{1,8}", "(?s).{0,12}", 0..6)) {
        let json = json!({"tracing": {"tags": tags}}).to_string();
        prop_assert_eq!(&read(&Config::parse(&json, Format::Json).unwrap()).tags, &tags);
        let lines = tags.iter().map(|(name, value)| format!("tracing.tags.{}={}\n", escaped(name), escaped(value)));
        prop_assert_eq!(&read(&properties(&lines.collect::<String>())).tags, &tags);
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(edits in vec((any::<Index>(), "[\\]\\[{}:=,.\"'\\\\&*#\n é0-]{0,2}"), 1..4)) {
        for ((_, sample), format) in SAMPLES.into_iter().zip(FORMATS) {
            let mut text: Vec<char> = sample.chars().collect();
            for (at, replacement) in &edits {
                let at = at.index(text.len());
                text.splice(at..=at, replacement.chars());
            }
            let config = Config::parse(&String::from_iter(text), format);
            if let Err(error) = config.and_then(|config| try_read(&config)) {
                assert_has(&error.to_string(), " text, line ");
            }
        }
    }

    #[test]
    fn any_variable_is_read_or_refused_by_name(name in "TRACING(_(PATHS|TAGS|COMPONENTS|SPANS|PORT|PRIVATE_KEY_PEM|0|é|\\[1\\]|\\.|)){1,5}", value in "[a1=, ]{0,4}") {
        if let Err(error) = try_read(&variables(&[(&name, &value)])) {
            assert_has(&error.to_string(), &format!("environment variable {name}: tracing."));
        }
    }

    #[test]
    fn durations_read_back_as_written(amount in 0..3_000_000_000u64, power in 0..10u32) {
        let schedule_delay = Some(Duration::from_nanos(amount * 10u64.pow(power)));
        let written = json!({"tracing": Tracing { schedule_delay, ..Tracing::default() }}).to_string();
        prop_assert_eq!(read(&Config::parse(&written, Format::Json).unwrap()).schedule_delay, schedule_delay);
    }
}

//! How much of something is used, and how that is written.

use health_api::Outcome;

const UNITS: [&str; 5] = ["KB", "MB", "GB", "TB", "PB"];

/// UP while `used` is at most `threshold_percent` of `capacity`, with `percentFree` as data.
pub(crate) fn judge(used: u64, capacity: u64, threshold_percent: f64) -> Outcome {
    let allowed = (threshold_percent * capacity as f64 / 100.0) as u64;
    let free = capacity.saturating_sub(used);
    Outcome::from(used <= allowed).with("percentFree", percent(free, capacity))
}

/// Adds a size twice: as text under `key`, and as a number under `key` followed by `Bytes`.
pub(crate) fn with_size(outcome: Outcome, key: &str, bytes: u64) -> Outcome {
    outcome
        .with(key, size(bytes))
        .with(format!("{key}Bytes"), bytes)
}

fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog(1024) as usize).min(UNITS.len());
    match power.checked_sub(1) {
        None => format!("{bytes} bytes"),
        Some(unit) => format!(
            "{} {}",
            two_decimals(bytes.into(), 1 << (10 * power)),
            UNITS[unit]
        ),
    }
}

fn percent(part: u64, whole: u64) -> String {
    let ratio = two_decimals(u128::from(part) * 100, whole.max(1).into());
    format!("{ratio}%")
}

/// Rounds half up, as Java does; Rust's formatter would round ties to even.
fn two_decimals(numerator: u128, denominator: u128) -> String {
    let hundredths = (numerator * 200 + denominator) / (denominator * 2);
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn sizes_are_written_as_helidon_writes_them() {
        for (bytes, text) in [
            (0, "0 bytes"),
            (1023, "1023 bytes"),
            (1024, "1.00 KB"),
            (1152, "1.13 KB"),
            (242_085_696, "230.87 MB"),
            (349_543_358_464, "325.54 GB"),
            (3 << 39, "1.50 TB"),
            (u64::MAX, "16384.00 PB"),
        ] {
            assert_eq!(size(bytes), text);
        }
    }

    #[test]
    fn percentages_have_two_decimals_and_are_never_nan() {
        assert_eq!(percent(349_543_358_464, 499_963_174_912), "69.91%");
        assert_eq!(percent(1, 800), "0.13%");
        assert_eq!(percent(u64::MAX, u64::MAX), "100.00%");
        assert_eq!(percent(0, 0), "0.00%");
    }

    #[test]
    fn use_equal_to_the_threshold_is_up() {
        assert_eq!(
            judge(29, 100, 29.0),
            Outcome::up().with("percentFree", "71.00%")
        );
        assert_eq!(
            judge(30, 100, 29.0),
            Outcome::down().with("percentFree", "70.00%")
        );
        assert_eq!(
            judge(101, 100, 100.0),
            Outcome::down().with("percentFree", "0.00%")
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(4),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_size_reads_back_to_within_its_rounding(bits: u64, shift in 0..54u32) {
            let bytes = (bits >> shift).max(1024);
            let text = size(bytes);
            let (number, unit) = text.split_once(' ').unwrap();
            let power = UNITS.iter().position(|known| *known == unit).unwrap() + 1;
            let exact = bytes as f64 / 1024f64.powi(power as i32);
            prop_assert!(exact >= 1.0);
            prop_assert!((number.parse::<f64>().unwrap() - exact).abs() < 0.00501);
        }
    }
}

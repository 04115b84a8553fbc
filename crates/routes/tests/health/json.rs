use health_api::{Check, Outcome};
use helioscope_routes::health::HealthEndpoint;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::support::health;

fn read_back(name: &str, outcome: Outcome) -> Value {
    let check = Check::blocking(name, move || outcome.clone());
    let endpoint = HealthEndpoint::new(health("health.details=true", [check])).unwrap();
    let response = endpoint.respond_blocking(&http::Request::get("/health").body(()).unwrap());
    serde_json::from_slice::<Value>(response.body()).unwrap()["checks"][0].take()
}

#[test]
fn numbers_that_json_cannot_write_become_text() {
    let outcome = Outcome::up()
        .with("a", f64::NAN)
        .with("b", f64::NEG_INFINITY)
        .with("c", 1e300);
    assert_eq!(
        read_back("x", outcome)["data"],
        json!({"a": "NaN", "b": "-inf", "c": 1e300})
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_name_and_data_read_back(
        [name, key, text] in prop::array::uniform3(r#"([\x00-\x1f"\\<]|\PC){0,12}"#),
        signed: i64,
        unsigned: u64,
        flag: bool,
    ) {
        let outcome = Outcome::up().with("i", signed).with("u", unsigned).with("b", flag);
        let mut data = json!({"i": signed, "u": unsigned, "b": flag});
        data[&key] = json!(text);
        prop_assert_eq!(
            read_back(&name, outcome.with(key, text)),
            json!({"name": name, "status": "UP", "data": data})
        );
    }
}

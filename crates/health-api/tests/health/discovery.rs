use health_api::{Check, CheckRegistration, Error, Health, Settings, inventory};

use crate::support::{settings, summary};

inventory::submit! { CheckRegistration::new(|| Check::blocking("zebra", || true)) }
inventory::submit! { CheckRegistration::new(|| Check::blocking("yak", || true)) }
inventory::submit! {
    CheckRegistration::built_in("stock", |settings| match settings.details {
        true => Err(Error::of_setting("health.details", "refused by the test")),
        false => Ok(Check::blocking("stock", || true)),
    })
}

fn found(explicit: &str, adjust: impl FnOnce(&mut Settings)) -> Result<String, Error> {
    let mut settings = settings();
    settings.use_system_services = true;
    adjust(&mut settings);
    let builder = Health::builder().settings(settings);
    let health = builder.check(Check::blocking(explicit, || false)).build()?;
    Ok(summary(&health.probe_all().wait()))
}

#[test]
fn discovered_checks_follow_explicit_ones_by_name() {
    assert_eq!(
        found("own", |_| {}).unwrap(),
        "DOWN: own DOWN, yak UP, zebra UP, stock UP"
    );
}

#[test]
fn discovery_or_only_the_built_in_checks_can_be_turned_off() {
    assert_eq!(
        found("own", |s| s.use_system_services = false).unwrap(),
        "DOWN: own DOWN"
    );
    assert_eq!(
        found("own", |s| s.disable_default_procedures = true).unwrap(),
        "DOWN: own DOWN, yak UP, zebra UP"
    );
}

#[test]
fn an_explicit_check_replaces_a_built_in_one() {
    assert_eq!(
        found("stock", |_| {}).unwrap(),
        "DOWN: stock DOWN, yak UP, zebra UP"
    );
}

#[test]
fn a_built_in_check_that_cannot_be_made_fails_the_build_unless_excluded() {
    let error = found("own", |s| s.details = true).unwrap_err();
    assert_eq!(error.to_string(), "health.details: refused by the test");
    let excluded = found("own", |s| {
        s.details = true;
        s.exclude = ["stock", "own", "yak"].map(String::from).into();
    });
    assert_eq!(excluded.unwrap(), "UP: zebra UP");
}

//! The meters and checks of `backends/helidon`, statement for statement.

use std::time::Duration;

use helioscope::Helioscope;
use helioscope::health::{self, Check, Kind};

use crate::Outcome;

pub(crate) fn register(helioscope: &Helioscope) -> Outcome {
    let registry = helioscope.registry();
    let orders = registry
        .counter("orders")
        .description("Orders taken")
        .family(["shop"])?;
    orders.with(["north"]).add(3);
    orders.with(["south"]).add(4);
    registry
        .counter("cacheHits")
        .description("Cache hits")
        .register_fn(|| 7)?;
    registry
        .counter("jobs.done")
        .description("Jobs done")
        .scope("batch")
        .register()?
        .increment();
    registry
        .gauge("pool.size")
        .description("Pool size")
        .unit("bytes")
        .register_fn(|| 2.5)?;

    let sizes = registry
        .histogram("sizes")
        .description("Sizes")
        .unit("bytes");
    let sizes = sizes.buckets([5.0, 10.0]).percentiles([0.5]).register()?;
    let plain = registry
        .histogram("plain")
        .description("Defaults")
        .register()?;
    for value in [1.0, 3.0, 5.0, 7.0, 9.0] {
        sizes.record(value);
        plain.record(value);
    }
    let query = registry
        .timer("db.query")
        .description("Queries")
        .unit("milliseconds");
    let query = query
        .tag("table", "a")
        .buckets([])
        .percentiles([0.5])
        .register()?;
    for millis in [125, 250, 375] {
        query.record(Duration::from_millis(millis));
    }

    let alive = || {
        health::Outcome::from(true)
            .with("open", 3)
            .with("mode", "fast")
            .with("warm", true)
    };
    for check in [
        Check::blocking("alive", alive).kind(Kind::Liveness),
        Check::blocking("database", || false).kind(Kind::Readiness),
        Check::blocking("broken", || -> bool { panic!("a secret") }).kind(Kind::Startup),
    ] {
        helioscope.health().register(check);
    }
    Ok(())
}

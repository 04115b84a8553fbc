//! Meters that strain the text formats. `checks/test_prometheus.py` has what they must become.

use std::time::Duration;

use helioscope::Helioscope;

use crate::Outcome;
use crate::spans::AWKWARD_TEXT;

pub(crate) fn register(helioscope: &Helioscope) -> Outcome {
    let registry = helioscope.registry();
    let span = helioscope.tracer().span("updates").start();
    let _scope = span.activate();

    for name in [
        "9 lives",
        "größe",
        "a\"b\nc{d}",
        "_hidden",
        "ns:rule",
        "done_total",
        "# EOF",
    ] {
        registry
            .counter(name)
            .description(AWKWARD_TEXT)
            .register()?
            .add(3);
    }
    let keys = [
        "a.b", "1st", "__name__", "le", "quantile", "scope", "k:\"é\"",
    ];
    registry
        .counter("keys")
        .tags(keys.map(|key| (key, key)))
        .register()?
        .increment();
    registry.counter("huge").register()?.add(u64::MAX);
    registry
        .counter("scoped")
        .scope(AWKWARD_TEXT)
        .register()?
        .increment();
    registry
        .counter("sent")
        .unit("kilo bytes/s")
        .register()?
        .increment();

    let texts = registry.counter("texts").family(["value"])?;
    for value in [
        AWKWARD_TEXT,
        "ends in \\",
        "\\n",
        "\r",
        "} 1 # {a=\"b\"} 2",
        " ",
    ] {
        texts.with([value]).increment();
    }
    let capped = registry.counter("capped").max_series(1).family(["id"])?;
    for id in ["1", "2", "3"] {
        capped.with([id]).increment();
    }

    let extremes = registry.gauge("extremes").family(["value"])?;
    for value in ["NaN", "inf", "-inf", "1e300", "5e-324", "-0.5"] {
        extremes.with([value]).set(value.parse()?);
    }
    registry.gauge("gauge.total").register()?.set(1.0);

    let sizes = registry.histogram("sizes").unit("bytes").tag("le", "own");
    let sizes = sizes
        .buckets([1e-9, 1.0, 1e21])
        .percentiles([0.0, 0.5, 1.0])
        .register()?;
    let summary = registry.histogram("summary").tag("quantile", "own");
    let summary = summary.buckets([]).percentiles([0.5]).register()?;
    for value in [0.0, 1.0, 7.0, 1e30] {
        sizes.record(value);
        summary.record(value);
    }
    registry
        .timer("waits")
        .unit("ms")
        .register()?
        .record(Duration::from_millis(30));
    registry
        .simple_timer("simple")
        .register()?
        .record(Duration::from_millis(30));
    registry.timer("idle").percentiles([0.5]).register()?;
    registry.simple_timer("idle.simple").register()?;
    Ok(())
}

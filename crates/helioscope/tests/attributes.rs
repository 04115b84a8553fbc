//! The attributes through the facade. They use the globals, so this is a process of its own.

use helioscope::metrics::Registry;
use helioscope::{counted, simply_timed, timed, traced};
use helioscope_testkit::TestTracer;

struct Till;

#[traced]
impl Till {
    #[counted(name = "sales")]
    #[timed(name = "sale.duration")]
    #[simply_timed(name = "sale.time")]
    async fn sell(&self) {}
}

#[tokio::test]
async fn all_four_reach_the_global_tracer_and_registry() {
    let tracer = TestTracer::new();
    tracer.install_global().unwrap();
    Till.sell().await;

    tracer.assert_tree("attributes::Till::sell");
    let registry = Registry::global();
    assert_eq!(registry.counter("sales").register().unwrap().count(), 1);
    assert_eq!(
        registry.timer("sale.duration").register().unwrap().count(),
        1
    );
    assert_eq!(
        registry
            .simple_timer("sale.time")
            .register()
            .unwrap()
            .count(),
        1
    );
}

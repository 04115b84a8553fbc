use std::hint::black_box;

use tracing_api::{Span, SpanListener, SpanView, Tracer};

use super::sinks::{Arrivals, our_tracer};
use super::{CHILDREN, contender, repeat};
use crate::harness::Contender;

struct Reader;

impl SpanListener for Reader {
    fn started(&self, span: &SpanView<'_>) {
        black_box(span.kind());
    }

    fn ended(&self, span: &SpanView<'_>) {
        black_box(span.elapsed());
    }
}

pub(super) fn plain(sampled: bool) -> Contender<'static, 2> {
    build(sampled, 0)
}

pub(super) fn with_listeners(listeners: usize) -> Contender<'static, 2> {
    build(true, listeners)
}

fn build(sampled: bool, listeners: usize) -> Contender<'static, 2> {
    let arrivals = Arrivals::default();
    let tracer = our_tracer(sampled, &arrivals);
    (0..listeners).for_each(|_| tracer.register(Reader));
    let flushed = tracer.clone();
    let flush = move || flushed.flush().expect("nothing is dropped");
    contender(
        "helioscope",
        arrivals,
        sampled,
        move || repeat(|| trace(&tracer)),
        flush,
    )
}

fn trace(tracer: &Tracer) {
    let root = start(tracer, "root", black_box(CHILDREN));
    let _scope = root.activate();
    for index in 0..CHILDREN {
        start(tracer, "child", black_box(index)).end();
    }
}

fn start(tracer: &Tracer, name: &'static str, index: i64) -> Span {
    tracer
        .span(name)
        .tag("component", "benchmark")
        .tag("db.system", "postgresql")
        .tag("index", index)
        .tag("cached", index % 2 == 0)
        .start()
}

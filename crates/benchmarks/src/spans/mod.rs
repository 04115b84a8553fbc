//! S1 to S3: a root span, activated, with nine children, and four tags on each.

mod ours;
mod peers;
pub(crate) mod sinks;

use std::time::Duration;

use sinks::Arrivals;

use crate::harness::{Contender, Row, Selection, nanos_each, process_cpu, race, thread_cpu};

const CHILDREN: i64 = 9;
const SPANS_PER_TRACE: usize = 1 + CHILDREN as usize;
const TRACES_PER_ROUND: usize = 200;
const ROUNDS: usize = 40;

pub(crate) fn run(selection: &Selection) -> Vec<Row> {
    let mut rows = Vec::new();
    if ["S1-caller", "S1-process", "S3"]
        .iter()
        .any(|id| selection.wants(id))
    {
        let [caller, process] = race(vec![
            ours::with_listeners(3),
            ours::plain(true),
            peers::fastrace(true),
            peers::sdk(true),
            peers::tracing_opentelemetry(true),
        ]);
        rows.push(Row::new("S1-caller", 1.0, &caller[1..]));
        rows.push(Row::new("S1-process", 0.25, &process[1..]));
        rows.push(Row::new("S3", 1.5, &[caller[0], ("our S1", caller[1].1)]));
    }
    if selection.wants("S2") {
        let [caller, _] = race(vec![
            ours::plain(false),
            peers::fastrace(false),
            peers::sdk(false),
        ]);
        rows.push(Row::new("S2", 1.0, &caller));
    }
    rows.sort_by_key(|row| row.id);
    rows
}

/// Measures caller and process time per span, and checks that exactly the sampled spans arrived.
///
/// `round` makes [`TRACES_PER_ROUND`] traces. The flush counts as process time only, since some
/// peers start a thread for it.
fn contender(
    name: &'static str,
    arrivals: Arrivals,
    sampled: bool,
    round: impl Fn() + 'static,
    flush: impl Fn() + 'static,
) -> Contender<'static, 2> {
    Contender::new(name, move || {
        let (process_start, mut caller) = (process_cpu(), Duration::ZERO);
        for _ in 0..ROUNDS {
            let start = thread_cpu();
            round();
            caller += thread_cpu() - start;
            flush();
        }
        let process = process_cpu() - process_start;
        let spans = ROUNDS * TRACES_PER_ROUND * SPANS_PER_TRACE;
        assert_eq!(
            arrivals.take(),
            if sampled { spans } else { 0 },
            "spans that arrived from {name}"
        );
        [nanos_each(caller, spans), nanos_each(process, spans)]
    })
}

fn repeat(trace: impl Fn()) {
    (0..TRACES_PER_ROUND).for_each(|_| trace());
}

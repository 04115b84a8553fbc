//! Model checks of Helioscope's lock-free code. Run them with `.ci/loom`.
//!
//! The files under test are the product's own, brought in by path. They use loom because `std`
//! here is the crate in `../std`.

#![cfg(test)]
// Only parts of those files are used, and their crates' features do not exist here.
#![allow(dead_code, unexpected_cfgs, unused_imports)]
// The models stripe a cell at its first collision, so a threshold is 0.
#![allow(clippy::absurd_extreme_comparisons)]

#[path = "../../crates/engine/src/export/mod.rs"]
mod export;
#[path = "../../crates/metrics-api/src/snapshot/distribution.rs"]
mod snapshot;
#[path = "../../crates/metrics-api/src/family/table.rs"]
mod table;

mod cells;
mod export_models;
mod table_models;

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use export_models::{Settings, SpanProcessorType};
use tracing_api::{Error, ErrorKind};

fn spawn_with<S: Send + Sync + 'static>(shared: &Arc<S>, work: fn(&S)) -> JoinHandle<()> {
    let shared = Arc::clone(shared);
    thread::spawn(move || work(&shared))
}

fn join_all(threads: impl IntoIterator<Item = JoinHandle<()>>) {
    threads.into_iter().for_each(|it| it.join().unwrap());
}

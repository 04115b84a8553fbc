use crate::greet::Greet;
use crate::samples::{config_path, instruction, text};

#[tokio::test]
async fn it_exposes_the_ports_that_are_served() {
    assert_eq!(
        instruction("COPY examples/deploy/application.yaml"),
        [config_path()]
    );
    let greet = Greet::start(&text("application.yaml"), &[]);
    let exposed: Vec<u64> = instruction("EXPOSE")
        .iter()
        .map(|port| port.parse().unwrap())
        .collect();

    assert_eq!(exposed.len(), 2);
    assert_eq!(greet.get(exposed[0], "/greet").await, 200);
    assert_eq!(greet.get(exposed[1], "/metrics").await, 200);
    assert_eq!(greet.get(exposed[0], "/metrics").await, 404);
}

#[test]
fn it_builds_with_the_workspaces_compiler() {
    let version = instruction("FROM rust:").remove(0);
    assert_eq!(
        version.split('-').next(),
        Some(env!("CARGO_PKG_RUST_VERSION"))
    );
}

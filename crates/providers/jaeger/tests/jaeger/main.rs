//! What is particular to this provider. The conformance suite covers what all providers share.

#[cfg(feature = "grpc")]
mod collector;
mod header;
#[cfg(all(feature = "grpc", feature = "tls"))]
mod settings;

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(14250),
        failure_persistence: None,
        ..Default::default()
    }
}

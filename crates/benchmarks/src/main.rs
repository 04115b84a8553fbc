//! Helioscope's workloads, measured beside its peers.

fn main() {}

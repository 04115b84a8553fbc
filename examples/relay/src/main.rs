//! An example service that relays calls on loopback, to test propagation.

fn main() {}

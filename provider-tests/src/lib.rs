//! The conformance suite for Helioscope providers.

//! Liveness, readiness and startup checks.

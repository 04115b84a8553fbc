//! The `/health` endpoint.

//! Provider-neutral meters with automatic exemplars.

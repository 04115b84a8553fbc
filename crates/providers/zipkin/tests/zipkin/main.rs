//! What is particular to this provider. The conformance suite covers what all providers share.

mod json;
mod seeded;
mod settings;
mod support;

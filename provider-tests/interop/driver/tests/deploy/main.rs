//! The samples under examples/deploy agree with what `greet` does. No container is involved.

mod compose;
mod greet;
mod image;
mod kubernetes;
mod samples;

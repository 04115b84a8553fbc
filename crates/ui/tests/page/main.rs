//! The page, through its routes.

mod mounting;
mod overview;
mod retention;
mod support;
mod traces;

use helioscope_macros::{counted, timed, traced};

#[traced]
struct NotAFunction;

trait Declared {
    #[timed]
    fn without_a_body();
}

#[counted]
const fn constant() {}

#[traced]
#[traced(kind = "client")]
fn twice() {}

#[timed(name = "orders")]
#[counted(name = "orders")]
fn one_name() {}

fn main() {}

use helioscope_macros::{timed, traced};

struct Opaque;

#[traced(tags(_value))]
fn unprintable(_value: Opaque) {}

#[traced(tags(missing))]
fn no_such_argument() {}

#[traced]
#[timed]
fn wrong_type() -> u32 {
    "text"
}

#[traced]
async fn wrong_type_later() -> u32 {
    "text"
}

fn main() {}

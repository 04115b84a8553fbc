use helioscope_macros::{counted, timed, traced};

#[traced(nmae = "x")]
fn unknown_option() {}

#[traced("x")]
fn bare_name() {}

#[traced(name = 3)]
fn not_text() {}

#[traced(name = " ")]
fn blank() {}

#[traced(name = "a", name = "b")]
fn twice() {}

#[traced(kind = "servant")]
fn unknown_kind() {}

#[traced(tags(a = 1, a = 2))]
fn same_tag() {}

#[traced(tags(%a = 1))]
fn misplaced_format() {}

#[timed(kind = "server")]
fn kind_of_a_meter() {}

#[counted(tags(_user))]
fn unbounded_series(_user: &str) {}

#[counted(tags(error = "no"))]
fn reserved_tag() {}

fn main() {
    unknown_option();
}

use helioscope_testkit::TestTracer;
use tracing_api::{Baggage, ErrorKind, Span};

#[test]
fn keys_must_be_tokens() {
    for key in ["", "two words", "a=b", "a,b", "é", "a\r\nb"] {
        assert_eq!(
            Baggage::new().set(key, "v").unwrap_err().kind(),
            ErrorKind::Invalid,
            "{key:?}"
        );
    }
}

#[test]
fn a_refused_value_leaves_the_old_one() {
    let mut baggage = Baggage::new();
    baggage.set("k", &"v".repeat(8191)).unwrap();
    assert_eq!(
        baggage.set("k", &"w".repeat(8192)).unwrap_err().kind(),
        ErrorKind::Full
    );
    assert_eq!(baggage.get("k").unwrap().len(), 8191);
    baggage.remove("k");
    assert_eq!(baggage, Baggage::new());
}

#[test]
fn it_holds_180_entries() {
    let mut baggage = Baggage::new();
    (0..180).for_each(|index| baggage.set(&format!("k{index}"), "").unwrap());
    assert_eq!(baggage.set("more", "").unwrap_err().kind(), ErrorKind::Full);
    assert_eq!(baggage.set("k7", "replaced"), Ok(()));
}

#[test]
fn changes_pass_to_later_children_only() {
    let tracer = TestTracer::new();
    let parent = tracer.span("parent").start();
    parent.set_baggage("tenant", "a").unwrap();
    let _scope = parent.activate();
    let early = tracer.span("early").start();
    Span::current().set_baggage("tenant", "b").unwrap();
    let late = tracer.span("late").start();
    late.remove_baggage("tenant");

    let tenants =
        [&early, &parent, &late].map(|span| span.baggage().get("tenant").map(str::to_owned));
    assert_eq!(tenants, [Some("a".into()), Some("b".into()), None]);
    assert!(tracer.span("root").root().start().baggage().is_empty());
}

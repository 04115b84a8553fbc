use std::fmt;

use helioscope_macros::traced;
use tracing_api::{Kind, Sampling, Span, SpanContext, SpanId, Status, TraceId};

use crate::{TRACER, block_on, spans_of};

#[test]
fn calls_nest_and_take_the_name_and_kind_given() {
    #[traced(name = "outer work", kind = "server")]
    fn outer() -> u8 {
        inner() + 1
    }
    #[traced(name = "inner work")]
    fn inner() -> u8 {
        Span::current().tag("inside", true);
        1
    }
    let [inner, outer] = spans_of(|| assert_eq!(outer(), 2));
    assert_eq!((&*outer.name, &*inner.name), ("outer work", "inner work"));
    outer.assert_kind(Kind::Server).assert_status(Status::Unset);
    inner
        .assert_kind(Kind::Internal)
        .assert_child_of(&outer)
        .assert_tag("inside", true);
}

struct Cart<T>(T);

trait Priced {
    fn price(&self) {}

    #[traced]
    fn provided(&self) {}
}

trait Blanket {
    fn anything(&self);
}

impl<T> Blanket for T {
    #[traced]
    fn anything(&self) {}
}

#[traced]
fn free<T>(_: T) {}

impl<T> Cart<T> {
    #[traced]
    async fn total(&self) {}
}

impl<T> Priced for Cart<T> {
    #[traced]
    fn price(&self) {}
}

mod elsewhere {
    impl super::Cart<fn() -> u8> {
        #[helioscope_macros::traced]
        pub(super) fn apart() {}
    }
}

#[test]
fn the_default_name_is_the_path_without_generics() {
    let spans: [_; 6] = spans_of(|| {
        free(1);
        block_on(Cart(1).total());
        Cart(1).price();
        Cart(1).provided();
        Cart::apart();
        1.anything();
    });
    let expected = [
        "free",
        "Cart::total",
        "Cart::price",
        "Priced::provided",
        "Cart::apart",
        "Blanket::anything",
    ];
    assert_eq!(
        spans.map(|span| span.name),
        expected.map(|name| format!("attributes::spans::{name}"))
    );
}

#[test]
fn a_methods_attribute_replaces_its_blocks() {
    struct Shop;
    #[traced(name = "shop", kind = "client", tags(tier = "gold"))]
    impl Shop {
        const fn constant() {}
        fn plain(&self) {}
        #[traced(name = "renamed")]
        fn own(&self) {}
        #[traced(off)]
        fn silent(&self) {}
        #[cfg_attr(test, helioscope_macros::traced(off))]
        fn silent_in_tests(&self) {}
    }
    let [plain, own] = spans_of(|| {
        Shop::constant();
        Shop.plain();
        Shop.own();
        Shop.silent();
        Shop.silent_in_tests();
    });
    assert_eq!((&*plain.name, &*own.name), ("shop::plain", "renamed"));
    plain.assert_kind(Kind::Client).assert_tag("tier", "gold");
    own.assert_kind(Kind::Internal).assert_no_tag("tier");
}

struct Shown(&'static str);

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        assert_ne!(self.0, "panic");
        f.write_str(self.0)
    }
}

#[test]
fn tags_keep_their_types_and_fall_back_to_display_then_debug() {
    #[traced(tags(id, share, text, owned, shown, maybe))]
    fn take(id: u64, share: &f64, text: &str, owned: String, shown: Shown, maybe: Option<u8>) {
        drop((owned, shown));
    }
    let [span] = spans_of(|| take(7, &0.5, "a", "b".into(), Shown("c"), Some(1)));
    span.assert_tag("id", 7)
        .assert_tag("share", 0.5)
        .assert_tag("text", "a");
    span.assert_tag("owned", "b")
        .assert_tag("shown", "c")
        .assert_tag("maybe", "Some(1)");
}

#[test]
fn tags_can_be_expressions_with_any_key_and_a_chosen_format() {
    struct Order {
        id: u32,
    }
    impl Order {
        #[traced(tags(order.id = self.id, "a key" = 1 + 1, ?text, %r#type, as_text = %self.id, other.id, sizes))]
        fn ship(&self, text: &str, r#type: impl fmt::Display, other: &Self, sizes: &[u8]) {}
    }
    let [span] = spans_of(|| Order { id: 4 }.ship("x", 'y', &Order { id: 5 }, &[1, 2]));
    span.assert_tag("order.id", 4)
        .assert_tag("a key", 2)
        .assert_tag("text", "\"x\"");
    span.assert_tag("type", "y")
        .assert_tag("as_text", "4")
        .assert_tag("other.id", 5);
    span.assert_tag("sizes", [1, 2]);
}

#[test]
fn an_unsampled_span_formats_neither_tags_nor_errors() {
    struct Counting<'a>(&'a std::cell::Cell<u8>);
    impl fmt::Display for Counting<'_> {
        fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0.update(|count| count + 1);
            Ok(())
        }
    }
    #[traced(tags(value))]
    fn fail(value: Counting<'_>) -> Result<(), Counting<'_>> {
        Err(value)
    }
    let formatted = |sampling| {
        let (trace, span) = (TraceId::from_u128(9), SpanId::from_u64(9));
        let caller = SpanContext::new(trace, span).with_sampling(sampling);
        let parent = TRACER.span("parent").parent(caller).start();
        let _scope = parent.activate();
        let count = 0.into();
        assert!(fail(Counting(&count)).is_err());
        count.get()
    };
    assert_eq!(formatted(Sampling::NotSampled), 0);
    assert_eq!(formatted(Sampling::Sampled), 2);
}

#[test]
fn a_tag_that_panics_while_formatted_leaves_the_call_alone() {
    #[traced(tags(shown))]
    fn take(shown: Shown) -> u8 {
        3
    }
    let [span] = spans_of(|| assert_eq!(take(Shown("panic")), 3));
    span.assert_tag("shown", "<formatting failed>")
        .assert_status(Status::Unset);
}

#[test]
fn a_declarative_macro_can_write_the_function() {
    macro_rules! define {
        ($name:ident, $label:literal, $argument:ident, $output:ty, $body:expr) => {
            #[traced(name = $label, tags($argument))]
            #[helioscope_macros::counted(tags(label = $label))]
            fn $name($argument: u8) -> $output {
                $body
            }
        };
    }
    define!(made, "made", size, Result<(), u8>, Err(size));
    let [span] = spans_of(|| assert_eq!(made(2), Err(2)));
    span.assert_tag("size", 2).assert_status(Status::Error);
}

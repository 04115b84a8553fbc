//! The API's own behaviour. `provider-tests` checks it again on each provider, from the wire.

mod baggage;
mod carriers;
mod futures;
mod hostile;
mod record;

#[test]
fn a_listener_cannot_steer_a_span() {
    trybuild::TestCases::new().compile_fail("tests/forbidden/*.rs");
}

#[test]
fn a_scope_is_not_send_while_spans_are() {
    // The call is ambiguous, and so does not compile, for a type that is `Send`.
    trait OnlyIfNotSend<Marker> {
        const HOLDS: bool = true;
    }
    impl<T> OnlyIfNotSend<()> for T {}
    impl<T: Send> OnlyIfNotSend<u8> for T {}
    const { assert!(<tracing_api::Scope as OnlyIfNotSend<_>>::HOLDS) };

    const { assert!(<tracing_api::EnteredSpan as OnlyIfNotSend<_>>::HOLDS) };

    fn shareable<T: Send + Sync>() {}
    shareable::<(
        tracing_api::Tracer,
        tracing_api::Span,
        tracing_api::SpanRef,
        tracing_api::SpanBuilder<'_>,
        tracing_api::TaggedBuilder,
    )>();
}

/// Something that a wire format, or a library that a provider wraps, cannot express.
///
/// Declaring a gap skips no case: the cases then require the degraded form that is given here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gap {
    /// Every tag is text: booleans, numbers and arrays are written as JSON.
    TextTags,
    /// Arrays are text, written as JSON.
    TextArrays,
    /// The names of spans and services are lower-cased.
    LowerCaseNames,
    /// Times and durations are whole microseconds, less than two from the truth.
    Microseconds,
    /// A span with links arrives whole, without them.
    NoLinks,
    /// Links arrive without their tags.
    NoLinkTags,
    /// The tags of the service are on each of its spans.
    ServiceTagsOnSpans,
    /// Spans arrive without `tracestate`, which still passes through headers.
    NoTraceState,
    /// Spans do not say whether their parent is in another service.
    NoRemoteFlag,
    /// Another library applies the default limits. What `span-limits` leave out before that is
    /// counted in the tags `otel.dropped_{attributes,events,links}_count`.
    DroppedCountsAsTags,
    /// Another library queues the spans, and each counts as exported once that library has it.
    CountsAtHandOver,
    /// A parent has both ids and a decision, or neither. Ids alone count as sampled, and a request
    /// for sampling without ids is left to the sampler.
    NoPartialParents,
}

impl Gap {
    /// The gaps of Zipkin's JSON, in both versions. Links are read from tags named `otel.link.N`;
    /// a provider that writes none adds [`NoLinks`](Self::NoLinks).
    pub const ZIPKIN: &[Self] = &[
        Self::TextTags,
        Self::LowerCaseNames,
        Self::Microseconds,
        Self::ServiceTagsOnSpans,
        Self::NoTraceState,
        Self::NoRemoteFlag,
    ];

    /// The gaps of Jaeger's own protobuf model.
    pub const JAEGER: &[Self] = &[Self::TextArrays, Self::NoLinkTags, Self::NoRemoteFlag];
}

use std::fmt::Display;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;
use tracing_api::{Span, SpanRef, Tracer};

use crate::outcome::End;

pin_project! {
    /// A request's body, unchanged. The span `content-read` lasts from its first read to its end.
    #[derive(Debug)]
    pub struct RequestBody<B> {
        #[pin]
        body: B,
        reading: Option<Reading>,
    }
}

#[derive(Debug)]
pub(super) enum Reading {
    NotYet {
        tracer: Tracer,
        name: Arc<str>,
        parent: SpanRef,
    },
    Begun(Span),
}

impl<B> RequestBody<B> {
    #[inline]
    pub(super) fn new(body: B, reading: Option<Reading>) -> Self {
        Self { body, reading }
    }
}

impl<B: Body<Error: Display>> Body for RequestBody<B> {
    type Data = B::Data;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, B::Error>>> {
        let mut this = self.project();
        if let Some(Reading::NotYet {
            tracer,
            name,
            parent,
        }) = this.reading
        {
            *this.reading = Some(Reading::Begun(tracer.span(name).parent(&*parent).start()));
        }
        let next = ready!(this.body.as_mut().poll_frame(context));
        let is_over = |_: &mut Reading| match &next {
            Some(Ok(frame)) => frame.is_trailers() || this.body.is_end_stream(),
            Some(Err(_)) | None => true,
        };
        if let Some(Reading::Begun(span)) = this.reading.take_if(is_over) {
            match &next {
                Some(Err(error)) => End::failed(error).close(span),
                _ => span.end(),
            }
        }
        Poll::Ready(next)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

use std::error::Error;
use std::panic::catch_unwind;
use std::pin::Pin;
use std::rc::Rc;

use async_trait::async_trait;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use helioscope_macros::{counted, timed, traced};
use tracing_api::{Span, Status};

use crate::{TRACER, block_on, pause, poll, spans_of};

#[traced(name = "work", tags(text))]
async fn work(text: &str) -> Result<u8, Box<dyn Error + Send + Sync>> {
    pause().await;
    TRACER.span("child").start().end();
    assert_ne!(text, "panic");
    Ok(text.parse::<u8>()?)
}

#[test]
fn the_span_is_current_during_polls_alone_on_any_thread() {
    let [child, work] = spans_of(|| {
        let (outside, mut future) = (Span::current().context(), Box::pin(work("x")));
        assert!(poll(future.as_mut()).is_pending());
        assert_eq!(Span::current().context(), outside);
        assert!(
            std::thread::spawn(|| block_on(future))
                .join()
                .unwrap()
                .is_err()
        );
    });
    child.assert_child_of(&work);
    work.assert_tag("text", "x")
        .assert_status(Status::Error)
        .assert_no_tag("cancelled");
}

#[test]
fn a_dropped_future_is_cancelled_and_one_never_polled_leaves_no_span() {
    let [span] = spans_of(|| {
        drop(work("never"));
        assert!(poll(Box::pin(work("1")).as_mut()).is_pending());
    });
    span.assert_tag("cancelled", true)
        .assert_status(Status::Unset);
}

#[test]
fn a_panic_in_a_poll_marks_the_span() {
    let [_, span] = spans_of(|| assert!(catch_unwind(|| block_on(work("panic"))).is_err()));
    span.assert_status(Status::Error).assert_no_tag("cancelled");
}

#[test]
fn a_future_is_send_exactly_as_before() {
    #[traced(tags(cell = ?Rc::new(cell.get())))]
    #[timed]
    async fn sendable(cell: std::cell::Cell<u8>) -> Result<Rc<u8>, Box<dyn Error>> {
        pause().await;
        Ok(Rc::new(cell.get()))
    }
    #[traced]
    async fn local(shared: Rc<u8>) -> u8 {
        pause().await;
        *shared
    }
    fn send<T: Send>(value: T) -> T {
        value
    }
    assert_eq!(*block_on(send(sendable(1.into()))).unwrap(), 1);
    assert_eq!(block_on(local(Rc::new(2))), 2);
}

#[test]
fn a_large_future_is_not_held_twice() {
    #[traced]
    #[timed]
    async fn large() -> u8 {
        let buffer = [1_u8; 10_000];
        pause().await;
        std::hint::black_box(&buffer)[0]
    }
    assert!((10_000..10_500).contains(&size_of_val(&large())));
}

#[async_trait]
trait Store {
    async fn load(&self, pair: (u8, u8)) -> Result<u8, String>;
    async fn clear(&mut self);
}

struct Inside(u8);
struct Above;

#[async_trait]
#[traced(name = "inside")]
impl Store for Inside {
    #[traced(name = "load", tags(first, own = self.0))]
    async fn load(&self, (first, _): (u8, u8)) -> Result<u8, String> {
        pause().await;
        TRACER.span("child").start().end();
        Err(format!("{}", first + self.0))
    }

    async fn clear(&mut self) {
        self.0 = 0;
    }
}

#[traced(name = "above")]
#[counted]
#[async_trait]
impl Store for Above {
    async fn load(&self, _: (u8, u8)) -> Result<u8, String> {
        Err("above")?
    }

    async fn clear(&mut self) {}
}

#[test]
fn async_trait_methods_are_traced_while_they_run() {
    let [child, load, clear, above] = spans_of(|| {
        let mut store: Box<dyn Store> = Box::new(Inside(2));
        assert_eq!(block_on(store.load((1, 0))), Err("3".into()));
        block_on(store.clear());
        assert!(block_on(Above.load((0, 0))).is_err());
    });
    child.assert_child_of(&load);
    load.assert_tag("first", 1)
        .assert_tag("own", 2)
        .assert_status(Status::Error);
    assert_eq!(
        (&*clear.name, &*above.name),
        ("inside::clear", "above::load")
    );
    above.assert_status(Status::Error);
}

#[test]
fn a_returned_async_block_is_traced_while_it_runs() {
    type Boxed = Pin<Box<dyn Future<Output = Result<(), ()>> + Send>>;
    #[traced(tags(text))]
    fn opaque(text: &str) -> impl Future<Output = Result<(), ()>> + use<> {
        let length = text.len();
        async move {
            TRACER.span("child").start().end();
            length.checked_sub(9).ok_or(())?;
            Ok(())
        }
    }
    #[traced(tags(text))]
    #[timed]
    fn aliased(text: &str) -> Boxed {
        Box::pin(async {
            Err(())?;
            Ok(())
        })
    }
    let [child, opaque, aliased] = spans_of(|| {
        assert!(block_on(opaque("a")).is_err() && block_on(aliased("b")).is_err());
    });
    child.assert_child_of(&opaque);
    opaque.assert_tag("text", "a").assert_status(Status::Error);
    aliased.assert_tag("text", "b").assert_status(Status::Error);
}

#[test]
fn each_boxed_future_that_a_function_can_return_is_traced() {
    type Boxed = Pin<Box<dyn Future<Output = Result<(), &'static str>> + Send>>;
    #[traced(tags(way))]
    #[counted]
    fn call(way: u8) -> Boxed {
        let is_early = |way| {
            if way == 0 {
                return true;
            }
            way > 100
        };
        if is_early(way) {
            return Box::pin(async { Err("denied") });
        }
        match way {
            1 => Box::pin(std::future::ready(Err("at once"))),
            2 | 3 => {
                if way == 2 {
                    Box::pin(async { Err("later") })
                } else {
                    Box::pin(async { Ok(()) })
                }
            }
            _ => unreachable!(),
        }
    }
    let spans: [_; 4] = spans_of(|| (0..4).for_each(|way| _ = block_on(call(way))));
    for (way, span) in (0..).zip(spans) {
        let status = if way < 3 {
            Status::Error
        } else {
            Status::Unset
        };
        span.assert_tag("way", way).assert_status(status);
    }
}

#[test]
fn an_opaque_future_is_traced_from_a_branch_too() {
    #[traced]
    fn bare(way: u8) -> impl Future<Output = Result<(), &'static str>> {
        match way {
            0 => async { Err("late") },
            _ => unreachable!(),
        }
    }
    #[traced]
    fn boxed(way: u8) -> impl Future<Output = Result<(), &'static str>> + Unpin {
        if way == 0 {
            Box::pin(async { Err("late") })
        } else {
            unreachable!()
        }
    }
    let spans: [_; 2] = spans_of(|| _ = (block_on(bare(0)), block_on(boxed(0))));
    for span in spans {
        span.assert_status(Status::Error);
    }
}

#[test]
fn meters_cover_the_call_that_chooses_among_futures() {
    #[counted(name = "chosen")]
    fn choose(way: u8) -> Pin<Box<dyn Future<Output = ()>>> {
        match way {
            0 => Box::pin(async {}),
            _ => panic!("no such way"),
        }
    }
    let endings = || {
        let snapshot = metrics_api::Registry::global().snapshot();
        let mut meters = snapshot.meters().iter();
        let chosen = meters.find(|meter| meter.name().ends_with("chosen"));
        chosen.map_or(0, |meter| meter.series().count())
    };
    let mut finished = choose(0);
    assert_eq!(endings(), 0);
    assert!(poll(Pin::new(&mut finished)).is_ready());
    assert_eq!(endings(), 1, "counted at its end, and not when dropped");
    assert!(catch_unwind(|| drop(choose(1))).is_err());
    assert_eq!(endings(), 2, "failed");
    drop(choose(0));
    assert_eq!(endings(), 3, "cancelled");
}

#[test]
fn a_function_with_several_futures_is_tagged_at_its_start_and_traced_once() {
    type Boxed<'a> = Pin<Box<dyn Future<Output = usize> + Send + 'a>>;
    fn other() -> Boxed<'static> {
        Box::pin(async { 0 })
    }
    #[traced(tags(id, alias))]
    fn find(id: usize, alias: Option<String>, known: &[usize]) -> Boxed<'_> {
        if id == 0 {
            drop(alias);
            return other();
        }
        match alias {
            Some(id) => Box::pin(async move { id.len() + known.len() }),
            None => panic!("no alias"),
        }
    }
    let [early, found, panicked] = spans_of(|| {
        assert_eq!(block_on(find(0, None, &[])), 0);
        assert_eq!(block_on(find(7, Some("ab".into()), &[1])), 3);
        assert!(std::panic::catch_unwind(|| drop(find(1, None, &[]))).is_err());
    });
    early.assert_tag("id", 0);
    found.assert_tag("id", 7).assert_status(Status::Unset);
    panicked.assert_status(Status::Error);
}

#[test]
fn an_async_function_may_return_a_closure_with_typed_arguments() {
    #[traced]
    #[timed]
    async fn measurer() -> impl Fn(&str) -> usize {
        |text: &str| text.len()
    }
    let [_] = spans_of(|| assert_eq!(block_on(measurer())("abc"), 3));
}

#[test]
fn an_axum_handler_stays_one() {
    use tower::ServiceExt as _;

    #[timed]
    #[traced(tags(id))]
    async fn order(State(known): State<u32>, Path(id): Path<u32>) -> impl IntoResponse {
        if id != known {
            return Err(StatusCode::NOT_FOUND);
        }
        Ok("found")
    }
    let router = axum::Router::new()
        .route("/{id}", axum::routing::get(order))
        .with_state(1);
    let status = |path| {
        let request = axum::http::Request::get(path).body(axum::body::Body::empty());
        block_on(router.clone().oneshot(request.unwrap()))
            .unwrap()
            .status()
    };
    let [found, missing] = spans_of(|| assert_eq!([status("/1"), status("/2")], [200, 404]));
    found.assert_tag("id", 1).assert_status(Status::Unset);
    missing.assert_tag("id", 2).assert_status(Status::Error);
}

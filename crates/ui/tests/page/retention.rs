use tracing_api::{Sampling, SpanContext, SpanId, TraceId};

use crate::support::Outcome::{Failed, Ordinary, Slow};
use crate::support::{Service, assert_shows};

#[tokio::test]
async fn a_flood_evicts_only_its_own_kind_and_older_ordinary_traces() {
    for (flood, early_held, flood_held) in [
        (Ordinary, [false, true, true], 18),
        (Slow, [false, false, true], 19),
        (Failed, [false, true, false], 19),
    ] {
        let service = Service::new(|settings| settings.max_traces = 20);
        let early = [Ordinary, Slow, Failed].map(|outcome| service.record("early", outcome));
        let flood: Vec<_> = (0..200).map(|_| service.record("flood", flood)).collect();
        assert_eq!(service.held(&early).await, early_held);
        assert_eq!(
            service.held(&flood).await,
            [vec![false; 200 - flood_held], vec![true; flood_held]].concat()
        );
    }
}

#[tokio::test]
async fn a_recent_ordinary_trace_is_kept_amid_a_flood_of_failures() {
    let service = Service::new(|settings| settings.max_traces = 20);
    let fail = |count| (0..count).for_each(|_| _ = service.record("flood", Failed));
    fail(200);
    let recent = service.record("recent", Ordinary);
    fail(10);
    assert_eq!(service.held(&[recent]).await, [true]);
}

#[tokio::test]
async fn a_running_trace_keeps_its_early_spans_through_a_flood() {
    let service = Service::new(|settings| settings.max_traces = 20);
    let root = service.tracer.span("root").start();
    let id = root.context().trace_id();
    service
        .tracer
        .span("early")
        .parent(root.context())
        .start()
        .end();
    for _ in 0..200 {
        service.record("flood", Ordinary);
    }
    root.end();
    assert_eq!(service.json(id).await["spans"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn bytes_are_bounded() {
    let service = Service::new(|settings| settings.max_bytes = 100_000);
    let ids: Vec<_> = (0..200)
        .map(|_| service.record(&"x".repeat(2000), Failed))
        .collect();
    let held = service
        .held(&ids)
        .await
        .into_iter()
        .filter(|held| *held)
        .count();
    // Each has its name twice, so it takes over 4,000 bytes.
    assert!((8..25).contains(&held), "{held}");
}

#[tokio::test]
async fn a_huge_trace_is_cut_short_and_says_so() {
    let service = Service::new(|settings| settings.max_bytes = 200_000);
    let other = service.record("other", Ordinary);
    let root = service.tracer.span("root").start();
    let id = root.context().trace_id();
    service
        .tracer
        .span("giant")
        .parent(root.context())
        .tag("text", "x".repeat(60_000))
        .start()
        .end();
    for _ in 0..10_000 {
        service
            .tracer
            .span("child")
            .parent(root.context())
            .start()
            .end();
    }
    root.end();

    let json = service.json(id).await;
    let (spans, omitted) = (
        json["spans"].as_array().unwrap(),
        json["omittedSpans"].as_u64().unwrap(),
    );
    assert_eq!(spans.len() as u64 + omitted, 10_002);
    assert!(spans.len() < 1000);
    assert_eq!(
        [&spans[0]["name"], &spans[spans.len() - 1]["name"]],
        ["child", "root"]
    );
    assert_shows(
        &service.get(&format!("/traces/{id}")).await.1,
        &["outgrew its share"],
    );
    assert_eq!(service.held(&[other]).await, [true]);
}

#[tokio::test]
async fn unsampled_spans_are_not_kept() {
    let service = Service::new(|_| {});
    let ids = [1, 2].map(TraceId::from_u128);
    for (id, sampling) in ids
        .into_iter()
        .zip([Sampling::NotSampled, Sampling::Sampled])
    {
        let parent = SpanContext::new(id, SpanId::from_u64(1)).with_sampling(sampling);
        service.tracer.span("work").parent(parent).start().end();
    }
    assert_eq!(service.held(&ids).await, [false, true]);
}

#[tokio::test]
async fn no_span_is_lost_while_the_trace_is_read() {
    let service = Service::new(|_| {});
    let root = service.tracer.span("root").start().context();
    let writers = [(); 3].map(|()| {
        let (tracer, root) = (service.tracer.clone(), root.clone());
        std::thread::spawn(move || {
            (0..500).for_each(|_| tracer.span("child").parent(root.clone()).start().end())
        })
    });
    while !writers.iter().all(|writer| writer.is_finished()) {
        assert_eq!(service.get("/traces").await.0, 200);
    }
    assert_eq!(
        service.json(root.trace_id()).await["spans"]
            .as_array()
            .unwrap()
            .len(),
        1501
    );
}

#[tokio::test]
async fn a_missing_trace_is_explained() {
    let service = Service::new(|settings| {
        settings.max_traces = 1;
        settings.trace_url = Some("http://zipkin.test/zipkin/traces/{trace_id}".to_owned());
    });
    let [first, _] = ["first", "second"].map(|name| service.record(name, Ordinary));
    let (status, page) = service.get(&format!("/traces/{first}")).await;
    assert_eq!(status, 404);
    assert_shows(
        &page,
        &[
            "was evicted",
            &format!("http://zipkin.test/zipkin/traces/{first}"),
        ],
    );
    let (status, page) = service.get("/traces/nonsense").await;
    assert_eq!(status, 404);
    assert_shows(&page, &["hexadecimal"]);
}

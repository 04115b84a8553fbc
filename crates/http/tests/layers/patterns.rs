//! Path patterns and name formats, judged by the spans that come out.

use std::convert::Infallible;
use std::future::ready;

use helioscope_http::settings::{PathSettings, SpanSettings};
use helioscope_http::{Error, ServerLayer, Settings};
use helioscope_testkit::TestTracer;
use http::{Request, Response};
use metrics_api::Registry;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tower::{Layer, Service, service_fn};

/// The names of the spans of one request to each address.
fn span_names(settings: Settings, uris: &[String]) -> Result<Vec<Option<String>>, Error> {
    let tracer = TestTracer::new();
    let layer = ServerLayer::builder()
        .tracer(tracer.tracer())
        .registry(Registry::new());
    let inner = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(String::new()))));
    let mut service = layer.settings(settings).build()?.layer(inner);
    let name_for = |uri| {
        drop(service.call(Request::put(uri).body(String::new()).unwrap()));
        tracer.take_spans().pop().map(|span| span.name)
    };
    Ok(uris.iter().map(name_for).collect())
}

fn matches(pattern: &str, paths: &[String]) -> Result<Vec<bool>, Error> {
    let (mut settings, mut entry) = (Settings::default(), PathSettings::new(pattern));
    entry.enabled = Some(false);
    settings.paths.push(entry);
    Ok(span_names(settings, paths)?
        .iter()
        .map(Option::is_none)
        .collect())
}

fn formatted(format: &str, uri: &str) -> Result<String, Error> {
    let (mut settings, mut span) = (Settings::default(), SpanSettings::new("HTTP Request"));
    span.new_name = Some(format.to_owned());
    settings.components.web_server.spans.push(span);
    Ok(span_names(settings, &[uri.to_owned()])?.remove(0).unwrap())
}

#[test]
fn each_form_of_pattern_matches_what_it_should() {
    for (pattern, matching, others) in [
        ("/a", "/a /a?x=1 /%61", "/a/ /a/b /A /ab"),
        ("a", "/a", "/b"),
        ("/a.b", "/a.b", "/axb"),
        ("/a/*", "/a /a/ /a/b/c", "/ab /b/a"),
        ("a/*", "/a /a/b", "/ab"),
        ("/*", "/ /a/b", ""),
        ("/{x}/*", "/a/ /a/b/c", "/a"),
        ("*.css", "/a/b.css /.css /%0A.css", "/a.cssx /axcss"),
        ("/a{*}", "/a /ab/c", "/b"),
        ("/a/{}", "/a/b", "/a/ /a/b/c"),
        ("/a/{+rest}", "/a/b /a/b/c", "/a/"),
        (r"/{id:\d{2}|x}/b", "/12/b /x/b", "/1/b /123/b /12"),
        (r"/{:a\}}", "/a%7D", "/a"),
        (r"/{:\d\D}", "/1a /1%D9%A1", "/%D9%A1a /11"),
        (r"/{:\w{1,64}}", "/a_1", "/%C3%A9 /a-1"),
        (r"/{:\s\S\W}", "/%20a%C3%A9", "/%C2%A0a- /%20aa"),
        (r"/{:\\w}", "/%5Cw", "/%5Ca"),
        (r"/{:[^\d]\p{L}}", "/a%C3%A9", "/1a"),
        (
            r"/{:[\w-]{36}}",
            "/0f8fad5b-d9cb-469f-a165-70867728950e",
            "/0f8fad5b",
        ),
        (r"/{:[.-\w]+}", "/a-b.c /12", "/A%5D /a,b"),
        (r"/{:[\w-.]+}", "/a-b.c", "/a,b"),
        (r"/{:a-\d\-\d}", "/a-1-2", "/a1-2"),
        (r"/{:[\w--\d]}", "/a", "/1 /-"),
        ("/a[/{id}]", "/a /a/1", "/a/ /a/1/2"),
        (r"/a\*\[", "/a*%5B", "/ab%5B"),
        ("/é/{x}", "/%C3%A9/%FF", "/e/1"),
    ] {
        for (paths, expected) in [(matching, true), (others, false)] {
            let paths: Vec<_> = paths.split_whitespace().map(str::to_owned).collect();
            let found = matches(pattern, &paths).unwrap();
            assert_eq!(found, vec![expected; paths.len()], "{pattern} on {paths:?}");
        }
    }
}

#[test]
fn formats_take_arguments_by_position_or_in_sequence() {
    assert_eq!(
        formatted("%3$s|%s|%%|%s|%1$s", "/a%20b?q=1").unwrap(),
        "q=1|PUT|%|/a%20b|PUT"
    );
    assert_eq!(formatted("[%3$s]", "/a").unwrap(), "[]");
    for bad in ["%", "%d", "%0$s", "%1$d", "%s%s%s%s", "%é"] {
        assert!(formatted(bad, "/").is_err(), "{bad}");
    }
}

#[derive(Clone, Debug)]
enum Part {
    Literal(char),
    Anything,
    Segment,
    Something,
    Optional(Vec<Part>),
}

fn part() -> impl Strategy<Value = Part> {
    let simple = || {
        prop_oneof![
            4 => prop::sample::select(&['a', '/', '.', '*', '+'][..]).prop_map(Part::Literal),
            1 => Just(Part::Anything),
            1 => Just(Part::Segment),
            1 => Just(Part::Something),
        ]
    };
    prop_oneof![4 => simple(), 1 => vec(simple(), 1..3).prop_map(Part::Optional)]
}

fn written(parts: &[Part]) -> String {
    let write = |part: &Part| match part {
        Part::Literal('*') => r"\*".to_owned(),
        Part::Literal(c) => c.to_string(),
        Part::Anything => "{*}".to_owned(),
        Part::Segment => "{name}".to_owned(),
        Part::Something => "{+}".to_owned(),
        Part::Optional(parts) => format!("[{}]", written(parts)),
    };
    parts.iter().map(write).collect()
}

/// A matcher that tries every split, and knows nothing of regular expressions.
fn model(parts: &[Part], path: &str) -> bool {
    let Some((first, rest)) = parts.split_first() else {
        return path.is_empty();
    };
    (0..=path.len())
        .map(|at| path.split_at(at))
        .any(|(taken, left)| {
            let fits = match first {
                Part::Literal(c) => taken.chars().eq([*c]),
                Part::Anything => true,
                Part::Segment => !taken.is_empty() && !taken.contains('/'),
                Part::Something => !taken.is_empty(),
                Part::Optional(parts) => taken.is_empty() || model(parts, taken),
            };
            fits && model(rest, left)
        })
}

proptest! {
    #![proptest_config(Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn patterns_agree_with_a_naive_matcher(parts in vec(part(), 0..4), paths in vec("/[a/.*+]{0,4}", 24)) {
        let expected: Vec<_> = paths.iter().map(|path| model(&parts, &path[1..])).collect();
        prop_assert_eq!(matches(&format!("/{}", written(&parts)), &paths), Ok(expected));
    }

    #[test]
    fn any_pattern_compiles_or_is_refused_by_key(pattern in r"[/a{}\[\]*+:\\()é]{0,10}") {
        if let Err(error) = matches(&pattern, &["/a".to_owned()]) {
            prop_assert!(error.to_string().starts_with("tracing.paths.0.path: "));
        }
    }

    #[test]
    fn a_format_is_its_pieces_in_order(
        pieces in vec(("[a-z$1 é]{0,3}", 0..4_usize), 0..6),
        path in "/(%1\\$s|[a-z/]){0,4}",
        query in "(%s|[x=&]){0,4}",
    ) {
        let (mut format, mut expected) = (String::new(), String::new());
        for (text, which) in &pieces {
            format.extend([text, ["%%", "%1$s", "%2$s", "%3$s"][*which]]);
            expected.extend([text, ["%", "PUT", &path, &query][*which]]);
        }
        prop_assert_eq!(formatted(&format, &format!("{path}?{query}")), Ok(expected));
    }

    #[test]
    fn any_format_compiles_or_is_refused_by_key(format in "[%$s14é]{0,8}") {
        match formatted(&format, "/") {
            Ok(name) => prop_assert!(format.contains('%') || name == format),
            Err(error) => prop_assert!(error.to_string().contains("spans.0.new-name: ")),
        }
    }

    #[test]
    fn a_signature_never_reaches_a_name(
        before in "([a-c]=[a-c=?]{0,2}&){0,2}",
        key in "sig|SIG|%73ig|Signature|X-Amz-Security-Token|access_token",
        after in "(&[a-c]{0,2}){0,2}",
    ) {
        let name = formatted("%3$s", &format!("/?{before}{key}=hu=sh{after}"));
        prop_assert_eq!(name, Ok(format!("{before}{key}=REDACTED{after}")));
    }
}

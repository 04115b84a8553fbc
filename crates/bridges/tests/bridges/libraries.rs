//! The spans of a real library: `h2`, which hyper and tonic run on.

use helioscope_bridges::LogFormat;
use helioscope_testkit::TestTracer;
use tracing_api::InSpanExt;

use crate::{Bridge, settings};

/// One HTTP/2 request, to a server in the same task.
pub(crate) async fn exchange() {
    let (near, far) = tokio::io::duplex(4096);
    let server = async {
        let mut connection = h2::server::handshake(far).await.unwrap();
        while let Some(Ok((_, mut reply))) = connection.accept().await {
            reply.send_response(http::Response::new(()), true).unwrap();
        }
    };
    let client = async {
        let (mut sender, connection) = h2::client::handshake(near).await.unwrap();
        let request = http::Request::get("http://localhost/").body(()).unwrap();
        let (response, _) = sender.send_request(request, true).unwrap();
        tokio::select! {
            response = response => assert_eq!(response.unwrap().status(), 200),
            closed = connection => panic!("{closed:?}"),
        }
    };
    tokio::join!(server, client);
}

#[tokio::test]
async fn a_librarys_spans_join_the_trace_when_asked_for() {
    for (filter, is_asked_for) in [("info", false), ("info,h2=trace", true)] {
        let bridge = Bridge::with(
            TestTracer::new(),
            &settings("off", filter, LogFormat::Plain),
        );
        exchange().in_span(bridge.tracer.span("call").start()).await;
        bridge.tracer.assert_all_ended();
        if is_asked_for {
            let handshake = bridge.tracer.finished("server_handshake");
            handshake
                .assert_child_of(&bridge.tracer.finished("call"))
                .assert_tag("target", "h2::server");
            assert_eq!(bridge.tracer.spans_named("Connection").len(), 2);
        } else {
            bridge.tracer.assert_tree("call");
        }
    }
}

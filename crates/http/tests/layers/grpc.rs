//! tonic at both ends.

use futures_util::stream::{self, BoxStream, StreamExt};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Server};
use tonic::{Code, Request, Response, Status};
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::health_server::{Health, HealthServer};
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};
use tower::Layer;
use tracing_api::Status::{Error, Unset};

use crate::support::{DURATION, OTEL, Rig, listen};

/// Ends each call with the code that the request names.
struct Scripted;

fn outcome(request: &Request<HealthCheckRequest>) -> Result<HealthCheckResponse, Status> {
    match Code::from_i32(request.get_ref().service.parse().unwrap()) {
        Code::Ok => Ok(HealthCheckResponse::default()),
        code => Err(Status::new(code, "as scripted")),
    }
}

#[async_trait::async_trait]
impl Health for Scripted {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        outcome(&request).map(Response::new)
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        Ok(Response::new(
            stream::iter([Ok(HealthCheckResponse::default()), outcome(&request)]).boxed(),
        ))
    }
}

#[tokio::test]
async fn the_status_is_read_from_trailers_and_from_headers() {
    let rig = Rig::new(OTEL);
    let (listener, server) = listen().await;
    let routes = [
        "/grpc.health.v1.Health/Check",
        "/grpc.health.v1.Health/Watch",
    ];
    let layer = rig.builder().routes(routes).build().unwrap();
    let serving = Server::builder()
        .layer(layer)
        .add_service(HealthServer::new(Scripted));
    tokio::spawn(serving.serve_with_incoming(TcpIncoming::from(listener)));
    let channel = Channel::from_shared(server.url(""))
        .unwrap()
        .connect()
        .await
        .unwrap();
    let mut client = HealthClient::new(rig.client_layer().layer(channel));

    for (code, on_server, on_client) in [(0, Unset, Unset), (5, Unset, Error), (13, Error, Error)] {
        for route in routes {
            let request = HealthCheckRequest {
                service: code.to_string(),
            };
            let failure = if route.ends_with("Check") {
                client.check(request).await.err()
            } else {
                let replies = client.watch(request).await.unwrap().into_inner();
                replies.collect::<Vec<_>>().await.pop().unwrap().err()
            };
            assert_eq!(failure.map_or(0, |status| status.code() as i32), code);
            rig.settle().await;

            let call = rig.tracer.finished("POST");
            call.assert_status(on_client)
                .assert_tag("rpc.grpc.status_code", code);
            (rig.tracer.finished(&format!("POST {route}")))
                .assert_child_of(&call)
                .assert_status(on_server)
                .assert_tag("rpc.grpc.status_code", code)
                .assert_tag("network.protocol.version", "2")
                .assert_no_tag("cancelled");
            rig.tracer.take_spans();
        }
    }
    assert_eq!(
        rig.series(DURATION, &["error.type"]),
        crate::support::counts([("-", 4), ("INTERNAL", 2)])
    );
}

# From the repository's root: docker build -f examples/deploy/Dockerfile -t greet:0.1.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked -p greet

FROM debian:bookworm-slim
# The roots that verify a collector behind TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/target/release/greet /usr/local/bin/greet
COPY examples/deploy/application.yaml /etc/greet/application.yaml
USER 65532:65532
EXPOSE 8080 9000
# No shell stands in between, so SIGTERM reaches greet, which drains and flushes its spans.
ENTRYPOINT ["greet", "--config", "/etc/greet/application.yaml"]

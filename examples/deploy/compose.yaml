# docker compose up --build, or with BACKEND=zipkin before it. Then: curl localhost:8080/greet/outbound
name: helioscope

x-greet: &greet
  build:
    context: ../..
    dockerfile: examples/deploy/Dockerfile
  depends_on: [jaeger, zipkin]
  stop_grace_period: 30s

services:
  front:
    <<: *greet
    ports: ["127.0.0.1:8080:8080"]
    environment:
      TRACING_SERVICE: front
      TRACING_PROVIDER: ${BACKEND:-jaeger}
      TRACING_HOST: ${BACKEND:-jaeger}
      APP_UPSTREAM: http://back:8080/greet

  back:
    <<: *greet
    environment:
      TRACING_SERVICE: back
      TRACING_PROVIDER: ${BACKEND:-jaeger}
      TRACING_HOST: ${BACKEND:-jaeger}
      APP_GREETING: Hello from the back

  jaeger:
    image: jaegertracing/jaeger:2.12.0
    environment:
      JAEGER_LISTEN_HOST: 0.0.0.0
    expose: [4317]
    ports: ["127.0.0.1:16686:16686"]

  zipkin:
    image: openzipkin/zipkin:3.5.1
    expose: [9411]
    ports: ["127.0.0.1:9411:9411"]

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --enable-feature=exemplar-storage
    volumes: ["./prometheus.yml:/etc/prometheus/prometheus.yml:ro"]
    ports: ["127.0.0.1:9090:9090"]

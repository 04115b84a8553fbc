# An OpenTelemetry Collector (contrib) in front of Jaeger. It keeps every failed or slow trace, and a tenth of the rest.
receivers:
  otlp:
    protocols:
      grpc:
        endpoint: 0.0.0.0:4317
      http:
        endpoint: 0.0.0.0:4318

processors:
  # Past the limit it answers "try again", and services retry from their own queues.
  memory_limiter:
    check_interval: 1s
    limit_mib: 1500
  tail_sampling:
    # Longer than a slow request plus the services' `tracing.schedule-delay`.
    decision_wait: 10s
    # At least the new traces a second times `decision_wait`.
    num_traces: 100000
    policies:
      - name: failed
        type: status_code
        status_code: { status_codes: [ERROR] }
      - name: slow
        type: latency
        latency: { threshold_ms: 1000 }
      - name: the-rest
        type: probabilistic
        probabilistic: { sampling_percentage: 10 }
  batch:
    send_batch_size: 1024
    send_batch_max_size: 2048

exporters:
  otlp:
    endpoint: jaeger:4317
    tls:
      insecure: true

service:
  pipelines:
    traces:
      receivers: [otlp]
      processors: [memory_limiter, tail_sampling, batch]
      exporters: [otlp]

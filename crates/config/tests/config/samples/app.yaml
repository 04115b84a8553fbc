# The same settings as the other samples.
tracing:
  service: "café"
  enabled: true
  port: 9411
  sampler-param: 0.25
  schedule-delay: PT2S
  propagation: [B3_SINGLE, W3C]
  tags:
    deployment.environment: prod
    version: 1.10
  paths:
    - path: "/ready"
      enabled: false
  components:
    web-server:
      spans:
        - name: "HTTP Request"
          new-name: "%1$s %2$s"

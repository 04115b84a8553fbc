# The image's configuration. Variables override it, and a mount at /etc/greet replaces it.
server:
  host: 0.0.0.0
  port: 8080

# /health and /metrics, on a port that need not be published.
observe:
  port: 9000

tracing:
  service: greet
  provider: local

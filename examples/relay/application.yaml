# relay's built-in configuration. `--config FILE` replaces it, and variables override either:
# TRACING_PROPAGATION=b3, SERVER_PORT=9090.
server:
  host: 127.0.0.1
  port: 5000

tracing:
  service: relay
  local:
    print: true

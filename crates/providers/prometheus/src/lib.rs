//! Prometheus text and OpenMetrics formats for metrics-api.

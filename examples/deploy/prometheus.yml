global:
  scrape_interval: 15s

scrape_configs:
  - job_name: greet
    metrics_path: /metrics
    static_configs:
      - targets: ["front:9000", "back:9000"]

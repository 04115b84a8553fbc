"""The deployment samples that a backend here can read itself."""

import json
import random
from pathlib import Path

import yaml

from harness import ours
from harness.jaeger import Jaeger, binary
from harness.processes import ROOT, free_ports, serving
from harness.prometheus import promtool
from harness.web import LOOPBACK, call

SAMPLES = ROOT / "examples/deploy"


def test_promtool_accepts_the_scrape_configuration() -> None:
    status, output = promtool("check", "config", SAMPLES / "prometheus.yml")
    assert status == 0, output


def test_the_collector_keeps_failures_and_some_of_the_rest(tmp_path: Path, jaeger: Jaeger) -> None:
    """Jaeger 2 is a build of the Collector, with every component that the sample names."""
    config = yaml.safe_load((SAMPLES / "collector.yaml").read_text())
    grpc, http = free_ports(2)
    for protocol, port in [("grpc", grpc), ("http", http)]:
        config["receivers"]["otlp"]["protocols"][protocol]["endpoint"] = f"{LOOPBACK}:{port}"
    config["exporters"]["otlp"]["endpoint"] = f"{LOOPBACK}:{jaeger.plain['grpc']}"
    config["service"]["telemetry"] = {"metrics": {"level": "none"}}
    (tmp_path / "collector.yaml").write_text(json.dumps(config))
    # The collector's 404 makes /greet/outbound fail.
    settings = ours.exporting("otel", http, conventions="otel") | {"APP_UPSTREAM": f"http://{LOOPBACK}:{http}/missing"}
    ids = random.Random(1)

    with (
        serving([binary(), "--config", "collector.yaml"], tmp_path / "collector.log", ports=2),
        ours.service("greet", tmp_path / "greet.log", settings) as greet,
    ):

        def request(path: str, status: int) -> str:
            trace_id = ids.randbytes(16).hex()
            assert call(greet, path, {"traceparent": f"00-{trace_id}-00f067aa0ba902b7-01"}).status == status
            return trace_id

        ordinary = [request("/greet", 200) for _ in range(200)]
        for failed in [request("/greet/outbound", 502) for _ in range(20)]:
            jaeger.spans(failed, 2)
        assert 5 <= sum(bool(jaeger.stored(trace_id)) for trace_id in ordinary) <= 50

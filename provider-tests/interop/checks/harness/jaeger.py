"""Jaeger, with in-memory storage and each receiver twice: plain, and behind mutual TLS."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import trustme

from harness.processes import free_ports, installed, serving
from harness.web import LOOPBACK, call, eventually

RECEIVERS = ("grpc", "http/protobuf", "jaeger-grpc", "zipkin")


@dataclass(frozen=True)
class Jaeger:
    query: int
    plain: dict[str, int]
    secure: dict[str, int]
    folder: Path

    @property
    def client_certificates(self) -> dict[str, str]:
        names = {"trusted_cert_pem": "ca.pem", "client_cert_pem": "client.pem", "private_key_pem": "client.key"}
        return {key: str(self.folder / name) for key, name in names.items()}

    def stored(self, trace_id: str) -> list[dict[str, Any]]:
        """The trace's spans so far, each with its `process`."""
        reply = call(self.query, f"/api/traces/{trace_id}")
        if reply.status == 404:
            return []
        assert reply.status == 200, reply.text
        [trace] = reply.json["data"]
        return [span | {"process": trace["processes"][span["processID"]]} for span in trace["spans"]]

    def spans(self, trace_id: str, count: int) -> list[dict[str, Any]]:
        """The trace's spans, once there are at least `count`."""
        return eventually(
            f"{count} spans of {trace_id} in Jaeger",
            lambda: spans if len(spans := self.stored(trace_id)) >= count else None,
        )


def tags(fields: list[dict[str, Any]]) -> dict[str, tuple[str, Any]]:
    """Each tag's type and value."""
    by_key = {field["key"]: (field["type"], field["value"]) for field in fields}
    assert len(by_key) == len(fields), f"a key is repeated in {fields}"
    return by_key


def parent(span: dict[str, Any]) -> str | None:
    parents = [reference["spanID"] for reference in span["references"] if reference["refType"] == "CHILD_OF"]
    assert len(parents) <= 1, span
    return parents[0] if parents else None


def kind(span: dict[str, Any]) -> str:
    """Jaeger's own model has no tag for an internal span."""
    return next((tag["value"] for tag in span["tags"] if tag["key"] == "span.kind"), "internal")


def binary() -> Path:
    return installed("INTEROP_JAEGER") / "jaeger"


@contextmanager
def start(folder: Path) -> Iterator[Jaeger]:
    query, query_grpc, *ports = free_ports(2 + 2 * len(RECEIVERS))
    plain, secure = (dict(zip(RECEIVERS, ports[first::2], strict=True)) for first in (0, 1))
    receivers = _receivers("plain", plain, {}) | _receivers("secure", secure, {"tls": _issue_certificates(folder)})
    config = {
        "receivers": receivers,
        "exporters": {"jaeger_storage_exporter": {"trace_storage": "memory"}},
        "extensions": {
            "jaeger_storage": {"backends": {"memory": {"memory": {"max_traces": 10_000}}}},
            "jaeger_query": {
                "storage": {"traces": "memory"},
                "enable_tracing": False,
                "http": {"endpoint": f"{LOOPBACK}:{query}"},
                "grpc": {"endpoint": f"{LOOPBACK}:{query_grpc}"},
            },
        },
        "service": {
            "extensions": ["jaeger_storage", "jaeger_query"],
            "pipelines": {"traces": {"receivers": list(receivers), "exporters": ["jaeger_storage_exporter"]}},
            "telemetry": {"metrics": {"level": "none"}},
        },
    }
    (folder / "jaeger.yaml").write_text(json.dumps(config))
    with serving([binary(), "--config", "jaeger.yaml"], folder / "jaeger.log", ports=2 + len(ports)):
        yield Jaeger(query, plain, secure, folder)


def _receivers(name: str, ports: dict[str, int], options: dict[str, object]) -> dict[str, object]:
    at = {receiver: {"endpoint": f"{LOOPBACK}:{port}", **options} for receiver, port in ports.items()}
    return {
        f"otlp/{name}": {"protocols": {"grpc": at["grpc"], "http": at["http/protobuf"]}},
        f"jaeger/{name}": {"protocols": {"grpc": at["jaeger-grpc"]}},
        f"zipkin/{name}": at["zipkin"],
    }


def _issue_certificates(folder: Path) -> dict[str, str]:
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name, identity in [("server", LOOPBACK), ("client", "client.test")]:
        issued = authority.issue_cert(identity)
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    return {"cert_file": "server.pem", "key_file": "server.key", "client_ca_file": "ca.pem"}

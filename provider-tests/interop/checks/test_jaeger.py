"""Every transport of the jaeger and otel providers, read back through Jaeger's query API."""

import json
from dataclasses import dataclass
from typing import Any

import pytest

import sample
from harness.jaeger import Jaeger, kind, parent, tags
from harness.ours import drive, exporting

TRANSPORTS = [
    ("jaeger", "grpc"),
    ("jaeger", "http/protobuf"),
    ("jaeger", "jaeger-grpc"),
    ("otel", "grpc"),
    ("otel", "http/protobuf"),
]
TYPES = {str: "string", bool: "bool", int: "int64", float: "float64"}


@dataclass(frozen=True)
class Delivery:
    report: dict[str, Any]
    spans: dict[str, dict[str, Any]]


@pytest.fixture(
    scope="module",
    params=[(*transport, wire) for transport in TRANSPORTS for wire in ("plain", "gzip", "mutual-tls")],
    ids="-".join,
)
def sent(request: pytest.FixtureRequest, jaeger: Jaeger) -> Delivery:
    provider, transport, wire = request.param
    port, settings = {
        "plain": (jaeger.plain, {}),
        "gzip": (jaeger.plain, {"compression": "gzip"}),
        "mutual-tls": (jaeger.secure, {"protocol": "https", **jaeger.client_certificates}),
    }[wire]
    report = drive(exporting(provider, port[transport], exporter_type=transport, **settings, **sample.SERVICE), "trace")
    spans = jaeger.spans(report["trace"], len(sample.TREE))
    assert len(spans) == len(sample.TREE)
    return Delivery(report, {span["operationName"]: span for span in spans})


def test_ids_and_parents(sent: Delivery, jaeger: Jaeger) -> None:
    found = {name: (span["spanID"], parent(span)) for name, span in sent.spans.items()}
    assert found == sample.ids_and_parents(sent.report)
    assert {span["traceID"] for span in sent.spans.values()} == {sent.report["trace"]}
    [root] = jaeger.spans(sent.report["root_trace"], 1)
    assert root["references"] == []


def test_kinds(sent: Delivery) -> None:
    found = {name: kind(span) for name, span in sent.spans.items()}
    assert found == {name: expected for name, (expected, _) in sample.TREE.items()}


def test_times(sent: Delivery) -> None:
    server = sent.spans[sample.SERVER]
    assert (server["startTime"], server["duration"]) == (sent.report["start_micros"], sample.SERVER_MICROS)


def test_tags_keep_their_types(sent: Delivery) -> None:
    found = tags(sent.spans[sample.SERVER]["tags"])
    for key, value in sample.SCALARS.items():
        # The API writes as text an integer that JavaScript would round.
        shown = str(value) if key in ("least", "most") else value
        assert found[key] == (TYPES[type(value)], shown)
    assert {key: json.loads(found[key][1]) for key in sample.ARRAYS} == sample.ARRAYS


def test_the_service_is_described(sent: Delivery) -> None:
    process = sent.spans[sample.SERVER]["process"]
    assert process["serviceName"] == "orders"
    expected = {"zone": ("string", "north"), "shard": ("int64", 7), "canary": ("bool", True)}
    assert tags(process["tags"]).items() >= expected.items()


def test_events(sent: Delivery) -> None:
    server = sent.spans[sample.SERVER]
    assert [tags(log["fields"]) for log in server["logs"]] == [
        {"event": ("string", "cache miss")},
        {"event": ("string", "retry"), "attempt": ("int64", 2), "last": ("bool", True), "why": ("string", "busy")},
    ]
    assert all(abs(log["timestamp"] - server["startTime"]) < 60_000_000 for log in server["logs"])


def test_only_the_failure_is_an_error(sent: Delivery) -> None:
    keys = ("error", "otel.status_code", "otel.status_description")
    found = {
        name: {key: value for key, (_, value) in tags(span["tags"]).items() if key in keys}
        for name, span in sent.spans.items()
    }
    assert found == {name: {} for name in sample.TREE} | {
        sample.SERVER: {"otel.status_code": "OK"},
        "charge": {"error": True, "otel.status_code": "ERROR", "otel.status_description": sample.FAILURE},
    }
    [exception] = [tags(log["fields"]) for log in sent.spans["charge"]["logs"]]
    assert (exception["event"][1], exception["exception.message"][1]) == ("exception", sample.FAILURE)


def test_links(sent: Delivery) -> None:
    link = {"refType": "FOLLOWS_FROM", "traceID": sample.LINKED_TRACE, "spanID": sample.LINKED_SPAN}
    assert sent.spans["consume"]["references"][1:] == [link]


def test_trace_state(sent: Delivery) -> None:
    assert tags(sent.spans[sample.SERVER]["tags"])["w3c.tracestate"] == ("string", "vendor=state")


@pytest.mark.parametrize(("provider", "transport"), TRANSPORTS)
def test_a_batch_over_the_grpc_limit_arrives_whole(jaeger: Jaeger, provider: str, transport: str) -> None:
    count = 12_000  # over 5 MiB, and Jaeger takes 4 in a gRPC message
    one_batch = {"max_queue_size": str(count), "max_export_batch_size": str(count), "schedule_delay": "1h"}
    settings = exporting(provider, jaeger.plain[transport], exporter_type=transport, **one_batch)
    report = drive(settings | {"TRACING_MAX_EXPORT_BATCH_BYTES": "30000000"}, "bulk", str(count))
    indexes = [tags(span["tags"])["index"][1] for span in jaeger.spans(report["trace"], count)]
    assert sorted(indexes) == list(range(count))


@pytest.mark.parametrize(("provider", "transport"), TRANSPORTS)
def test_a_client_without_a_certificate_learns_why_it_is_refused(jaeger: Jaeger, provider: str, transport: str) -> None:
    tls = {"protocol": "https", "trusted_cert_pem": jaeger.client_certificates["trusted_cert_pem"]}
    settings = exporting(provider, jaeger.secure[transport], exporter_type=transport, max_retry_time="1s", **tls)
    with pytest.raises(RuntimeError, match="asked for a client certificate"):
        drive(settings, "trace")

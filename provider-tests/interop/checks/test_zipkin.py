"""Both versions of Zipkin's JSON, read back through Zipkin's API."""

import json
from dataclasses import dataclass
from typing import Any

import pytest

import sample
from harness.jaeger import Jaeger, parent
from harness.jaeger import kind as jaeger_kind
from harness.java import Zipkin
from harness.ours import drive, exporting
from harness.web import call

VERSIONS = ("1", "2")


@dataclass(frozen=True)
class Delivery:
    report: dict[str, Any]
    spans: dict[str, dict[str, Any]]

    @property
    def server(self) -> dict[str, Any]:
        return self.spans[sample.SERVER.lower()]


@pytest.fixture(scope="module", params=[(v, wire) for v in VERSIONS for wire in ("none", "gzip")], ids="-".join)
def sent(request: pytest.FixtureRequest, zipkin: Zipkin) -> Delivery:
    version, compression = request.param
    settings = exporting("zipkin", zipkin.port, api_version=version, compression=compression, **sample.SERVICE)
    report = drive(settings, "trace")
    spans = zipkin.spans(report["trace"], len(sample.TREE))
    assert len(spans) == len(sample.TREE), spans
    return Delivery(report, {span["name"]: span for span in spans})


def test_ids_and_parents(sent: Delivery, zipkin: Zipkin) -> None:
    found = {name: (span["id"], span["parentId"]) for name, span in sent.spans.items()}
    assert found == {name.lower(): ids for name, ids in sample.ids_and_parents(sent.report).items()}
    assert {span["traceId"] for span in sent.spans.values()} == {sent.report["trace"]}
    assert not any(span.get("shared") for span in sent.spans.values())
    [root] = zipkin.spans(sent.report["root_trace"], 1)
    assert "parentId" not in root


def test_kinds(sent: Delivery) -> None:
    found = {name: span.get("kind", "INTERNAL") for name, span in sent.spans.items()}
    assert found == {name.lower(): kind.upper() for name, (kind, _) in sample.TREE.items()}


def test_times(sent: Delivery) -> None:
    assert (sent.server["timestamp"], sent.server["duration"]) == (sent.report["start_micros"], sample.SERVER_MICROS)
    assert all(span["duration"] >= 1 for span in sent.spans.values())


def test_tags_become_text(sent: Delivery) -> None:
    found = sent.server["tags"]
    for key, value in (sample.SCALARS | sample.ARRAYS).items():
        assert (found[key] if isinstance(value, str) else json.loads(found[key])) == value


def test_the_service_is_described(sent: Delivery) -> None:
    for span in sent.spans.values():
        assert span["localEndpoint"]["serviceName"] == "orders"
        assert span["tags"].items() >= {"zone": "north", "shard": "7", "canary": "true"}.items()
    assert sent.spans["charge"]["remoteEndpoint"] == {"serviceName": "payments"}


def test_events(sent: Delivery) -> None:
    retry, miss = sorted(annotation["value"] for annotation in sent.server["annotations"])
    assert miss == "cache miss"
    assert json.loads(f"{{{retry}}}") == {"retry": {"attempt": 2, "last": True, "why": "busy"}}


def test_only_the_failure_is_an_error(sent: Delivery) -> None:
    failures = {name: span["tags"]["error"] for name, span in sent.spans.items() if "error" in span["tags"]}
    assert failures == {"charge": sample.FAILURE}
    assert sent.server["tags"]["otel.status_code"] == "OK"


def test_links(sent: Delivery) -> None:
    assert sent.spans["consume"]["tags"]["otel.link.0"] == f"{sample.LINKED_TRACE}-{sample.LINKED_SPAN}"


def test_a_search_finds_the_failure(sent: Delivery, zipkin: Zipkin) -> None:
    query = "serviceName=orders&spanName=charge&remoteServiceName=payments&annotationQuery=error&limit=100"
    traces = call(zipkin.port, f"/api/v2/traces?{query}").json
    assert sent.report["trace"] in {spans[0]["traceId"] for spans in traces}


@pytest.mark.parametrize("version", VERSIONS)
def test_many_batches_arrive_whole(zipkin: Zipkin, version: str) -> None:
    count = 2000
    report = drive(exporting("zipkin", zipkin.port, api_version=version), "bulk", str(count))
    assert sorted(int(span["tags"]["index"]) for span in zipkin.spans(report["trace"], count)) == list(range(count))


def test_jaeger_takes_version_2_over_mutual_tls(jaeger: Jaeger) -> None:
    tls = {"protocol": "https", **jaeger.client_certificates}
    report = drive(exporting("zipkin", jaeger.secure["zipkin"], **tls, **sample.SERVICE), "trace")
    spans = jaeger.spans(report["trace"], len(sample.TREE))
    found = {span["operationName"]: (span["spanID"], parent(span), jaeger_kind(span)) for span in spans}
    ids = sample.ids_and_parents(report)
    assert found == {name.lower(): (*ids[name], kind) for name, (kind, _) in sample.TREE.items()}

"""One trace through Rust, Java and Rust, in each header format."""

import json
import secrets
from collections.abc import Iterator
from pathlib import Path

import pytest

from harness import java, ours
from harness.jaeger import Jaeger, parent, tags
from harness.web import LOOPBACK, call

CALLER = "00f067aa0ba902b7"
# How a caller starts a trace in each format, with baggage if the format has any.
FORMATS = {
    "w3c": {"traceparent": f"00-TRACE-{CALLER}-0FLAG", "tracestate": "vendor=state", "baggage": "user=ann"},
    "b3": {"X-B3-TraceId": "TRACE", "X-B3-SpanId": CALLER, "X-B3-Sampled": "FLAG"},
    "b3_single": {"b3": f"TRACE-{CALLER}-FLAG"},
    "jaeger": {"uber-trace-id": f"TRACE:{CALLER}:0:FLAG", "uberctx-user": "ann"},
}
WITH_BAGGAGE = ("w3c", "jaeger")


class Chain:
    """A call goes to `first`, Java, `last` and Java again, which shows what `last` received, and ends at `last`."""

    def __init__(self, form: str, first: int, hop: int, last: int) -> None:
        self.form, self.first = form, first
        url = f"http://{LOOPBACK}:{hop}/hop/{form}/{last}"
        self.calls = [{"url": url, "arguments": [{"url": url, "arguments": []}]}]

    def send(self, sampled: bool) -> str:
        trace_id = "0" + secrets.token_hex(16)[1:]
        headers = {
            name: value.replace("TRACE", trace_id).replace("FLAG", str(int(sampled)))
            for name, value in FORMATS[self.form].items()
        }
        [result] = call(self.first, "/test", headers, "POST", json.dumps(self.calls)).json
        assert result.get("status") == 200, result
        return trace_id


@pytest.fixture(scope="module")
def hop(tmp_path_factory: pytest.TempPathFactory, jaeger: Jaeger) -> Iterator[int]:
    collector = f"http://{LOOPBACK}:{jaeger.plain['http/protobuf']}/v1/traces"
    with java.helidon(tmp_path_factory.mktemp("hop") / "helidon.log", {"hop.collector": collector}) as port:
        yield port


@pytest.fixture(params=FORMATS)
def chain(request: pytest.FixtureRequest, tmp_path: Path, jaeger: Jaeger, hop: int) -> Iterator[Chain]:
    def settings(service: str) -> dict[str, str]:
        port = jaeger.plain["grpc"]
        return ours.exporting("jaeger", port, service=service, propagation=request.param, conventions="otel")

    with (
        ours.service("relay", tmp_path / "first.log", settings("first")) as first,
        ours.service("relay", tmp_path / "last.log", settings("last")) as last,
    ):
        yield Chain(request.param, first, hop, last)


def test_a_trace_crosses_whole(chain: Chain, jaeger: Jaeger) -> None:
    expected = [(service, kind) for service in ("first", "java", "last", "java") for kind in ("server", "client")]
    expected.append(("last", "server"))
    by_parent = {parent(span): span for span in jaeger.spans(chain.send(sampled=True), len(expected))}

    path, above = [], CALLER
    while span := by_parent.get(above):
        path.append((span["process"]["serviceName"], tags(span["tags"])))
        above = span["spanID"]
    assert [(service, found["span.kind"][1]) for service, found in path] == expected

    received = [found.get("baggage.user") for service, found in path if service == "java"][::2]
    assert received == [("string", "ann") if chain.form in WITH_BAGGAGE else None] * 2
    if chain.form == "w3c":
        assert path[-1][1]["w3c.tracestate"] == ("string", "vendor=state")


def test_a_decision_not_to_sample_crosses_too(chain: Chain, jaeger: Jaeger) -> None:
    unsampled = chain.send(sampled=False)
    # Each service exports in order, so once this later trace is whole, nothing of the first is on its way.
    jaeger.spans(chain.send(sampled=True), 9)
    assert jaeger.stored(unsampled) == []

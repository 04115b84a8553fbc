"""The same meters and checks in Helidon and in Helioscope.

Replies are flattened into facts, and every fact must agree, unless a difference below explains it. Each difference must
explain something, and its label must be in docs/coming-from-helidon.md.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import pytest
from prometheus_client.parser import text_string_to_metric_families

from harness import java, ours
from harness.processes import ROOT
from harness.web import Reply, call

Facts: TypeAlias = dict[str, object]
ABSENT = "(absent)"


@dataclass(frozen=True)
class Difference:
    """Patterns for the name of a fact, its value in Helidon, and its value here."""

    label: str
    fact: str
    helidon: str
    ours: str

    def explains(self, fact: str, helidon: object, ours: object) -> bool:
        pairs = [(self.fact, fact), (self.helidon, helidon), (self.ours, ours)]
        return all(re.fullmatch(pattern, str(value)) for pattern, value in pairs)


NONE, NUMBER, ANY = re.escape(ABSENT), r"[\d.]+", ".*"
DIFFERENCES = [
    Difference("Minimum", r".*(_min\b.*|/min(;.*)?)", NONE, ANY),
    Difference("Default buckets", r".*(plain_bucket.*|plain/b[\d.]+)", NONE, NUMBER),
    Difference("Default buckets", r".* plain type", "summary", "histogram"),
    Difference("Default percentiles", r".*(plain\{quantile.*|plain/p[\d.]+)", NUMBER, NONE),
    Difference("Percentiles beside buckets", r".* sizes_bytes\{quantile.*", NUMBER, NONE),
    Difference("Percentiles beside buckets", r".* sizes_bytes_percentiles\b.*", NONE, ANY),
    Difference("Whole bounds", r"text .*_bucket\{le=\d+\.0,.*", NUMBER, NONE),
    Difference("Whole bounds", r"text .*_bucket\{le=\d+,.*", NONE, NUMBER),
    Difference("A timer's unit in JSON", r"json /db.query/(elapsedTime|max|mean|p0.5);.*", r"0\.\d+", r"\d{3}\.\d+"),
    Difference("A timer's unit in JSON", r"metadata /db.query/unit", "SECONDS", "MILLISECONDS"),
    Difference("Tags in metadata", r"metadata /orders/tags", r"\[\['shop=\w+'\]\]", r".*north.*south.*"),
    Difference("Content types", r"(text|openmetrics) content-type", r"[\w/-]+", r"[\w/-]+; version=.*; charset=utf-8"),
    Difference("Caching", r"(metadata|one check) (cache-control|x-content-type-options)", NONE, ANY),
    Difference("Scopes of your own", r"GET /metrics/batch", "404", "200"),
    Difference("Other methods", r"HEAD /metrics", "404", "200"),
    Difference("Other methods", r"POST /metrics", "404", "405"),
    Difference(
        "Base meters", r"base (gc|classloader|jvm)\..*|base memory\.\w+Heap|base thread\.(\w+\.count|starts)", ANY, NONE
    ),
    Difference(
        "Base meters", r"base (tokio|file|process)\..*|base (memory\.(resident|virtual)|cpu\.processCpuTime)", NONE, ANY
    ),
    Difference(
        "Vendor meters", r"vendor (http\.server\.request\.duration|(tracing\.spans|health\.check)\.\w+)", NONE, ANY
    ),
    Difference("A check that fails", r"(health|started)( /broken)? /?status", "ERROR", "DOWN"),
    Difference("A check that fails", r"\w+ /broken /data/message", "a secret", NONE),
    Difference("A check that fails", r"\w+ /broken /data/error", r"java\.lang\..*", "the check failed; see the log"),
    Difference("Disk space", r"live /diskSpace .*", ANY, NONE),
    Difference("Disk space", r"ready /diskSpace .*", NONE, ANY),
    Difference("Trace export", r"(health|ready) /traceExport .*", NONE, ANY),
    Difference("Names in paths", r"GET /health/(live/heapMemory|check/ALIVE)", "404", "200"),
    Difference("HEAD with details", r"HEAD /health/live", "204", "200"),
]

DOCUMENTS = {
    "text": ("GET", "/metrics/application", "text/plain"),
    "openmetrics": ("GET", "/metrics/application", "application/openmetrics-text"),
    "json": ("GET", "/metrics/application", "application/json"),
    "metadata": ("OPTIONS", "/metrics/application", "application/json"),
    "selection": ("GET", "/metrics?scope=application&scope=batch&name=orders&name=jobs.done", "application/json"),
    "one check": ("GET", "/health/check/alive", "*/*"),
    "health": ("GET", "/health", "*/*"),
    "live": ("GET", "/health/live", "*/*"),
    "ready": ("GET", "/health/ready", "*/*"),
    "started": ("GET", "/health/started", "*/*"),
}
STATUSES = [
    *[f"GET /metrics{rest}" for rest in ("", "/batch", "/nope", "/application/orders", "/base/orders", "?name=nope")],
    *[f"GET /health/{rest}" for rest in ("live/heapMemory", "live/heapmemory", "check/ALIVE", "ready/alive", "nope")],
    "GET /metrics image/png",
    "OPTIONS /metrics text/plain",
    "HEAD /metrics",
    "POST /metrics",
    "HEAD /health/live",
    "HEAD /health/ready",
]


def flatten(value: Any, path: str = "") -> Iterator[tuple[str, object]]:  # noqa: ANN401
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from flatten(inner, f"{path}/{key}")
    else:
        yield path, value


def text_facts(reply: Reply) -> Iterator[tuple[str, object]]:
    # The lenient parser for both formats, since the strict one refuses Helidon's quantiles in a histogram.
    for family in text_string_to_metric_families(reply.text):
        for sample in family.samples:
            labels = ",".join(f"{key}={value}" for key, value in sorted(sample.labels.items()))
            yield f"{sample.name}{{{labels}}}", sample.value
    for keyword, name, rest in re.findall(r"^# (TYPE|HELP) (\S+) (.*)$", reply.text, re.MULTILINE):
        yield f"{name} {keyword.lower()}", rest


def health_facts(reply: Reply) -> Iterator[tuple[str, object]]:
    yield "status", reply.json["status"]
    for check in reply.json["checks"]:
        for path, value in flatten(check):
            is_measured = check["name"] in ("diskSpace", "heapMemory") and path.startswith("/data")
            yield f"/{check['name']} {path}", shape(value) if is_measured else value


def shape(measurement: object) -> str:
    """Its type and format, without the digits and the unit's prefix, which differ between processes."""
    return re.sub(r"\d+(\.\d\d)?|[KMGTP](?=B)", lambda found: "#.##" if found[1] else "#", repr(measurement))


def observe(port: int, root: str) -> Facts:
    facts: Facts = {}
    for name, (method, path, accept) in DOCUMENTS.items():
        reply = call(port, root + path, {"Accept": accept}, method)
        if name in ("text", "openmetrics"):
            content = text_facts(reply)
        else:
            content = health_facts(reply) if "checks" in reply.json else flatten(reply.json)
        facts |= {f"{name} {key}": value for key, value in content}
        facts[f"{name} http status"] = reply.status
        for header in ("content-type", "cache-control", "x-content-type-options"):
            facts[f"{name} {header}"] = reply.headers.get(header, ABSENT)
    for scope in ("base", "vendor"):
        meters = call(port, f"{root}/metrics/{scope}", {"Accept": "application/json"}).json
        facts |= {f"{scope} {key.split(';')[0]}": "listed" for key in meters}
    for request in STATUSES:
        method, path, *accept_any = request.split()
        facts[request] = call(port, root + path, {"Accept": "".join(accept_any) or "*/*"}, method).status
    return facts


def agree(fact: str, helidon: object, here: object) -> bool:
    if re.search(r"quantile=|/p0\.", fact) and isinstance(helidon, float) and isinstance(here, float):
        return here == pytest.approx(helidon, rel=0.03)  # both are estimates
    return helidon == here and isinstance(helidon, bool) == isinstance(here, bool)


@pytest.fixture(scope="module")
def disagreements(tmp_path_factory: pytest.TempPathFactory) -> list[tuple[str, object, object]]:
    folder = tmp_path_factory.mktemp("twins")
    with java.helidon(folder / "helidon.log", {"health.details": "true"}) as port:
        helidon = observe(port, "/observe")
    with ours.service("interop-driver twin", folder / "twin.log", ours.NO_EXPORT | {"HEALTH_DETAILS": "true"}) as port:
        here = observe(port, "")
    assert helidon["text orders_total{scope=application,shop=north}"] == 3
    both = [(fact, helidon.get(fact, ABSENT), here.get(fact, ABSENT)) for fact in sorted(helidon | here)]
    return [row for row in both if not agree(*row)]


def test_all_else_agrees(disagreements: list[tuple[str, object, object]]) -> None:
    assert [row for row in disagreements if not any(known.explains(*row) for known in DIFFERENCES)] == []


@pytest.mark.parametrize("difference", DIFFERENCES, ids=lambda difference: difference.label)
def test_a_difference_is_real_and_documented(
    disagreements: list[tuple[str, object, object]], difference: Difference
) -> None:
    assert any(difference.explains(*row) for row in disagreements)
    assert f"| {difference.label} |" in (ROOT / "docs/coming-from-helidon.md").read_text()


def test_a_timer_in_json_differs_only_by_its_unit(disagreements: list[tuple[str, object, object]]) -> None:
    times = [(helidon, here) for fact, helidon, here in disagreements if re.match("json /db.query/(?!min)", fact)]
    assert len(times) == 4
    for seconds, milliseconds in times:
        assert float(str(milliseconds)) / 1000 == pytest.approx(seconds, rel=0.03)


def test_probes_agree_without_details(tmp_path_factory: pytest.TempPathFactory) -> None:
    def probe(port: int, root: str) -> list[tuple[int, bytes]]:
        replies = [call(port, f"{root}/health/{kind}") for kind in ("live", "ready", "started")]
        return [(reply.status, reply.body) for reply in replies]

    folder = tmp_path_factory.mktemp("defaults")
    with (
        java.helidon(folder / "helidon.log", {}) as helidon,
        ours.service("interop-driver twin", folder / "twin.log", ours.NO_EXPORT) as here,
    ):
        assert probe(here, "") == probe(helidon, "/observe") == [(204, b""), (503, b""), (500, b"")]

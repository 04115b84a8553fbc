"""Both text formats before Prometheus, promtool and the Python client, and the way from an exemplar to its span."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import pytest
from prometheus_client import parser as text_parser
from prometheus_client.metrics_core import Metric
from prometheus_client.openmetrics import parser as strict_parser

from harness import ours, prometheus
from harness.jaeger import Jaeger, tags
from harness.java import Zipkin
from harness.web import call, eventually
from sample import AWKWARD_TEXT

ACCEPT = {"text": "text/plain", "openmetrics": "application/openmetrics-text"}
APPLICATION = {"scope": "application"}
KEYS = {
    "a_b": "a.b",
    "m_1st": "1st",
    "m___name__": "__name__",
    "exported_le": "le",
    "exported_quantile": "quantile",
    "exported_scope": "scope",
    "k____": 'k:"é"',
}
# What the meters of driver/src/awkward.rs must become.
AWKWARD: list[tuple[str, dict[str, str], float]] = [
    *[
        (f"{name}_total", {}, 3)
        for name in ("m_9_lives", "gr__e", "a_b_c_d_", "m__hidden", "ns:rule", "done", "m___EOF")
    ],
    *[
        ("texts_total", {"value": text}, 1)
        for text in (AWKWARD_TEXT, "ends in \\", "\\n", "\r", '} 1 # {a="b"} 2', " ")
    ],
    *[("extremes", {"value": text}, float(text)) for text in ("NaN", "inf", "-inf", "1e300", "5e-324", "-0.5")],
    ("keys_total", KEYS, 1),
    ("huge_total", {}, float(2**64 - 1)),
    ("scoped_total", {"scope": AWKWARD_TEXT}, 1),
    ("sent_kilo_bytes_s_total", {}, 1),
    ("capped_total", {"overflow": "true"}, 2),
    ("gauge_total", {}, 1),
    ("sizes_bytes_bucket", {"exported_le": "own", "le": "+Inf"}, 4),
    ("summary_count", {"exported_quantile": "own"}, 4),
    ("waits_seconds_sum", {}, 0.03),
    ("simple_elapsedTime_seconds", {}, 0.03),
    ("idle_seconds_percentiles", {"quantile": "0.5"}, math.nan),
]
# promtool's advice on style, which Helidon's names and ours do not follow.
STYLE = re.compile(
    r"\S+ (metric names should be written in 'snake_case' not 'camelCase'|metric names should not contain ':'"
    r"|metric names should not contain abbreviated units"
    r"|no help text|non-counter metrics should not have \"_total\" suffix"
    r"|non-histogram and non-summary metrics should not have \"_count\" suffix)"
)


@dataclass(frozen=True)
class Scraped:
    ports: dict[str, int]
    server: prometheus.Prometheus

    def parse(self, service: str, form: str) -> list[Metric]:
        body = call(self.ports[service], "/metrics", {"Accept": ACCEPT[form]}).text
        parser = strict_parser if form == "openmetrics" else text_parser
        return list(parser.text_string_to_metric_families(body))


@pytest.fixture(scope="module")
def scraped(tmp_path_factory: pytest.TempPathFactory, jaeger: Jaeger, zipkin: Zipkin) -> Iterator[Scraped]:
    folder = tmp_path_factory.mktemp("prometheus")
    services = {
        "greet": ("greet", ours.exporting("jaeger", jaeger.plain["grpc"])),
        "greet_zipkin": ("greet", ours.exporting("zipkin", zipkin.port)),
        "awkward": ("interop-driver awkward", ours.NO_EXPORT),
    }
    with ExitStack() as running:
        ports, jobs = {}, {}
        for name, (command, env) in services.items():
            port = ports[name] = running.enter_context(ours.service(command, folder / f"{name}.log", env))
            jobs[f"{name}-openmetrics"] = port
            jobs[f"{name}-text"] = running.enter_context(prometheus.text_only(port))
            if command == "greet":
                for path in ("/greet/Joe", "/greet/Ann", "/greet/outbound"):
                    assert call(port, path).status == 200
        server = running.enter_context(prometheus.start(folder, jobs))
        for job in jobs:
            server.await_scrape(job)
        yield Scraped(ports, server)


def assert_has_awkward_series(found: list[tuple[str, dict[str, str], float]]) -> None:
    for name, labels, value in AWKWARD:
        values = [number for *identity, number in found if identity == [name, APPLICATION | labels]]
        assert [repr(float(number)) for number in values] == [repr(float(value))], (name, labels)


@pytest.mark.parametrize("form", ACCEPT)
def test_prometheus_stores_what_greet_counted(scraped: Scraped, form: str) -> None:
    def values(name: str, labels: str = "") -> list[float]:
        return [value for _, value in scraped.server.series(f'{name}{{job="greet-{form}",{labels}}}')]

    assert values("counterForPersonalizedGreetings_total", 'scope="application"') == [2]
    assert values("http_server_request_duration_seconds_bucket", 'http_route="/greet/{name}",le="+Inf"') == [2]
    assert values("REST_request_total", 'method="greet_by_name"') == [2]
    assert values("upstream_duration_seconds_count") == [1]


@pytest.mark.parametrize("form", ACCEPT)
@pytest.mark.parametrize("service", ["greet", "awkward"])
def test_no_sample_is_lost_as_a_duplicate(scraped: Scraped, service: str, form: str) -> None:
    job = f'{{job="{service}-{form}"}}'
    # Each side of the comparison includes the five series that Prometheus adds about the scrape.
    assert scraped.server.series(f"count({job}) == scalar(scrape_samples_scraped{job}) + 5")


@pytest.mark.parametrize("form", ACCEPT)
def test_prometheus_stores_awkward_series_intact(scraped: Scraped, form: str) -> None:
    found = []
    for labels, value in scraped.server.series(f'{{job="awkward-{form}"}}'):
        own = {key: text for key, text in labels.items() if key not in ("__name__", "job", "instance")}
        found.append((labels["__name__"], own, value))
    assert_has_awkward_series(found)
    [metadata] = scraped.server.api(
        "targets/metadata", match_target=f'{{job="awkward-{form}"}}', metric="done_total" if form == "text" else "done"
    )
    assert (metadata["type"], metadata["help"]) == ("counter", AWKWARD_TEXT)


@pytest.mark.parametrize("form", ACCEPT)
def test_the_python_client_reads_awkward_series_intact(scraped: Scraped, form: str) -> None:
    families = scraped.parse("awkward", form)
    assert_has_awkward_series([(s.name, s.labels, s.value) for family in families for s in family.samples])
    assert [family.documentation for family in families if family.name == "done"] == [AWKWARD_TEXT]


@pytest.mark.parametrize("form", ACCEPT)
def test_the_python_client_reads_greet(scraped: Scraped, form: str) -> None:
    [counter] = [family for family in scraped.parse("greet", form) if family.name == "counterForPersonalizedGreetings"]
    assert [(s.value, s.exemplar is not None) for s in counter.samples] == [(2, form == "openmetrics")]


@pytest.mark.parametrize("service", ["greet", "awkward"])
def test_promtool_finds_nothing_but_matters_of_style(scraped: Scraped, service: str) -> None:
    status, findings = prometheus.promtool("check", "metrics", stdin=call(scraped.ports[service], "/metrics").body)
    assert status in (0, 3), findings  # 1 is a syntax error
    assert [finding for finding in findings.splitlines() if not STYLE.fullmatch(finding)] == []


def test_exemplars_come_only_in_openmetrics(scraped: Scraped) -> None:
    def has_exemplars(form: str) -> bool:
        return bool(scraped.server.api("query_exemplars", query=f'{{job="greet-{form}"}}'))

    assert (has_exemplars("openmetrics"), has_exemplars("text")) == (True, False)


@pytest.mark.parametrize("backend", ["jaeger", "zipkin"])
@pytest.mark.parametrize(
    ("series", "span_name"),
    [
        ("counterForPersonalizedGreetings_total{%s}", "GET:greet::greetings.greet_by_name"),
        ('http_server_request_duration_seconds_bucket{%s,http_route="/greet/{name}"}', "HTTP Request"),
    ],
    ids=["counter", "bucket"],
)
def test_an_exemplar_leads_to_its_span(
    scraped: Scraped, jaeger: Jaeger, zipkin: Zipkin, backend: str, series: str, span_name: str
) -> None:
    job = "greet-openmetrics" if backend == "jaeger" else "greet_zipkin-openmetrics"
    found = scraped.server.api("query_exemplars", query=series % f'job="{job}"')
    latest = max((exemplar for one in found for exemplar in one["exemplars"]), key=lambda one: one["timestamp"])
    trace_id, span_id = latest["labels"]["trace_id"], latest["labels"]["span_id"]

    if backend == "jaeger":
        [span] = eventually("the span", lambda: [s for s in jaeger.stored(trace_id) if s["spanID"] == span_id])
        name, url, start = span["operationName"], tags(span["tags"])["http.url"][1], span["startTime"]
    else:
        [span] = eventually("the span", lambda: [s for s in zipkin.stored(trace_id) if s["id"] == span_id])
        name, url, start = span["name"], span["tags"]["http.url"], span["timestamp"]
    assert name.lower() == span_name.lower()
    assert url in ("/greet/Joe", "/greet/Ann")
    assert latest["timestamp"] == pytest.approx(start / 1e6, abs=10)

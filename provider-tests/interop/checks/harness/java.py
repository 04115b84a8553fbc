"""Zipkin, and our Helidon service."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.processes import Command, installed, serving
from harness.web import LOOPBACK, call, eventually


@dataclass(frozen=True)
class Zipkin:
    port: int

    def stored(self, trace_id: str) -> list[dict[str, Any]]:
        reply = call(self.port, f"/api/v2/trace/{trace_id}")
        assert reply.status in (200, 404), reply.text
        return reply.json if reply.status == 200 else []

    def spans(self, trace_id: str, count: int) -> list[dict[str, Any]]:
        """The trace's spans, once there are at least `count`."""
        return eventually(
            f"{count} spans of {trace_id} in Zipkin",
            lambda: spans if len(spans := self.stored(trace_id)) >= count else None,
        )


@contextmanager
def zipkin(folder: Path) -> Iterator[Zipkin]:
    listener = {"ip": LOOPBACK, "port": "0", "protocols[0]": "http"}
    options = [f"--armeria.ports[0].{key}={value}" for key, value in listener.items()]
    options += ["--zipkin.self-tracing.enabled=false", "--zipkin.ui.enabled=false"]
    # Armeria's own resolver would hold a UDP port open on every address.
    java = _java("target/zipkin-server-slim.jar", "-Dcom.linecorp.armeria.useJdkDnsResolver=true")
    with serving([*java, *options], folder / "zipkin.log") as [port]:
        eventually("Zipkin's health", lambda: call(port, "/health").status == 200)
        yield Zipkin(port)


@contextmanager
def helidon(log: Path, properties: dict[str, str]) -> Iterator[int]:
    options = [f"-D{key}={value}" for key, value in properties.items()]
    with serving(_java("target/helidon-twin.jar", *options), log) as [port]:
        yield port


def _java(jar: str, *options: str) -> Command:
    quick_start = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]
    # Without this, Java reports 127.0.0.1 as an IPv6 address.
    ipv4 = "-Djava.net.preferIPv4Stack=true"
    return [installed("JAVA_HOME") / "bin/java", *quick_start, ipv4, *options, "-jar", installed("INTEROP_JAVA") / jar]

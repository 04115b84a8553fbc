"""Helioscope's own programs."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness.processes import finish, installed, serving
from harness.web import LOOPBACK

NO_EXPORT = {"TRACING_PROVIDER": "local", "TRACING_LOCAL_PRINT": "false"}


def exporting(provider: str, port: int, **more: str) -> dict[str, str]:
    """The variables that send spans to a port on loopback without delay."""
    return {
        "TRACING_PROVIDER": provider,
        "TRACING_HOST": LOOPBACK,
        "TRACING_PORT": str(port),
        "TRACING_SCHEDULE_DELAY": "50ms",
    } | {f"TRACING_{key.upper()}": value for key, value in more.items()}


@contextmanager
def service(command: str, log: Path, env: Mapping[str, str]) -> Iterator[int]:
    """Runs `greet`, `relay` or a serving command of the driver, and gives its port."""
    program, *arguments = command.split()
    env = {"SERVER_HOST": LOOPBACK, "SERVER_PORT": "0", **env}
    with serving([installed("INTEROP_BINARIES") / program, *arguments], log, env) as [port]:
        yield port


def drive(env: Mapping[str, str], *arguments: str) -> dict[str, Any]:
    """Has the driver send spans, and gives its report. It fails unless all were accepted, with no warning."""
    status, output, errors = finish([installed("INTEROP_BINARIES") / "interop-driver", *arguments], env)
    if status or errors:
        raise RuntimeError(f"the driver ended with status {status}: {errors}")
    report: dict[str, Any] = json.loads(output)
    return report

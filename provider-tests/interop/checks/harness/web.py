"""HTTP calls to loopback, and waiting for their results."""

import http.client
import json
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

LOOPBACK = "127.0.0.1"
PATIENCE_SECONDS = 120

T = TypeVar("T")


@dataclass(frozen=True)
class Reply:
    status: int
    headers: dict[str, str]
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode()

    @property
    def json(self) -> Any:  # noqa: ANN401
        return json.loads(self.body)


def call(
    port: int, path: str, headers: Mapping[str, str] | None = None, method: str = "GET", body: str | None = None
) -> Reply:
    connection = http.client.HTTPConnection(LOOPBACK, port, timeout=PATIENCE_SECONDS)
    try:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        received = {name.lower(): response.getheader(name, "") for name in response.headers}
        return Reply(response.status, received, response.read())
    finally:
        connection.close()


def eventually(what: str, attempt: Callable[[], T | None]) -> T:
    """The first result of `attempt` that is not empty or false."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := attempt()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE_SECONDS} s for {what}")
        time.sleep(0.1)
    return result

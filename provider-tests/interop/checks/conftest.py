"""The backends that several modules share. One that cannot start fails every check that needs it."""

from collections.abc import Iterator

import pytest

from harness import jaeger as jaeger_server
from harness import java


@pytest.fixture(scope="session")
def jaeger(tmp_path_factory: pytest.TempPathFactory) -> Iterator[jaeger_server.Jaeger]:
    with jaeger_server.start(tmp_path_factory.mktemp("jaeger")) as running:
        yield running


@pytest.fixture(scope="session")
def zipkin(tmp_path_factory: pytest.TempPathFactory) -> Iterator[java.Zipkin]:
    with java.zipkin(tmp_path_factory.mktemp("zipkin")) as running:
        yield running

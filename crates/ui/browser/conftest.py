"""A `greet` on a free loopback port, and a Chromium page without JavaScript."""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright

PATIENCE_SECONDS = 60
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture
def start_greet(tmp_path: Path) -> Iterator[Callable[..., str]]:
    """Starts `greet` with these variables, and returns the page's link as it is printed."""
    with ExitStack() as running:

        def start(**variables: str) -> str:
            output = tmp_path / "greet.log"
            process = subprocess.Popen(
                [os.environ["GREET"]],
                env={"SERVER_PORT": "0", **variables},
                stdout=running.enter_context(output.open("w")),
                stderr=subprocess.STDOUT,
            )
            running.enter_context(process)
            running.callback(process.kill)
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not (link := re.search(r"Try:\s+(http://\S+/observe)\s", output.read_text())):
                assert process.poll() is None, output.read_text()
                assert time.monotonic() < deadline, output.read_text()
                time.sleep(0.05)
            return link[1]

        yield start


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """Fails its test if the page breaks its own security policy, or asks another host for anything."""
    with browser.new_context(java_script_enabled=False, viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        page = context.new_page()
        messages: list[str] = []
        urls: list[str] = []
        page.on("console", lambda message: messages.append(message.text))
        page.on("request", lambda request: urls.append(request.url))
        yield page
        assert [text for text in messages if "Content Security Policy" in text] == []
        assert [url for url in urls if not url.startswith("http://127.0.0.1:")] == []

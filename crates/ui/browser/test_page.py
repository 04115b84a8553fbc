"""The page as a person uses it. SCREENSHOTS names a folder for pictures of what is tested."""

import os
import socket
import time
from collections.abc import Callable
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import Page, expect

Start = Callable[..., str]
TRACE = "4bf92f3577b34da6a3ce929d0e0e4736"


def call(link: str, path: str, trace: str = "", times: int = 1, agent: str = "curl") -> None:
    """Calls the service whose page is at `link`, as part of `trace` if one is given."""
    headers = {"User-Agent": agent} | ({"traceparent": f"00-{trace}-00f067aa0ba902b7-01"} if trace else {})
    connection = HTTPConnection(urlsplit(link).netloc, timeout=60)
    for _ in range(times):
        connection.request("GET", path, headers=headers)
        connection.getresponse().read()
    connection.close()


def show(page: Page, link: str, spans: int) -> None:
    """Opens `TRACE` once it is whole: a request's span may end after its response has arrived."""
    deadline = time.monotonic() + 60
    while len(page.request.get(f"{link}/traces/{TRACE}?format=json").json().get("spans", [])) < spans:
        assert time.monotonic() < deadline, f"the trace never had {spans} spans"
        time.sleep(0.05)
    page.goto(f"{link}/traces/{TRACE}")
    expect(page.locator(".span")).to_have_count(spans)


def picture(page: Page, name: str) -> None:
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")


def test_an_empty_page_says_what_to_do(start_greet: Start, page: Page) -> None:
    page.goto(start_greet())
    expect(page.locator("#routes")).to_contain_text("Send this service a request")
    page.get_by_role("link", name="Traces").click()
    expect(page.get_by_role("heading", name="No traces yet")).to_be_visible()
    picture(page, "empty")


def test_each_kind_of_exemplar_leads_to_its_span(start_greet: Start, page: Page) -> None:
    link = start_greet()
    call(link, "/greet", times=3)
    call(link, "/greet/Joe", trace=TRACE)
    call(link, "/greet", times=3)
    show(page, link, spans=4)
    in_timer = [".histogram", *(f"dt:text-is('{name}') + dd" for name in ("min", "mean", "max"))]
    for wanted, place in [("Personalized", ".value"), *(("http.route=/greet/{name}", place) for place in in_timer)]:
        page.goto(link)
        page.get_by_role("link", name="Meters").click()
        page.get_by_label("Name or tag").fill(wanted)
        page.keyboard.press("Enter")
        expect(page.locator(".meter")).to_have_count(1)
        page.locator(f"{place} a.exemplar").click()
        expect(page.locator("#trace-id")).to_have_text(TRACE)
        expect(page.locator("h1")).to_contain_text("/greet/{name}")
        expect(page.locator(".span.selected .detail")).to_be_visible()


def test_the_waterfall_works_by_keyboard(start_greet: Start, page: Page) -> None:
    link = start_greet()
    call(link, "/greet/outbound", trace=TRACE)
    show(page, link, spans=8)
    page.get_by_role("link", name="JSON").focus()
    for key in ("Tab", "Space"):
        page.keyboard.press(key)
    expect(page.locator(".span:visible")).to_have_count(1)
    for key in ("Space", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".span", has_text="compose").last).to_be_visible()
    expect(page.locator(".detail:visible")).to_contain_text("greet.version")


def test_errors_are_found_and_explained(start_greet: Start, page: Page) -> None:
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        link = start_greet(APP_UPSTREAM=f"http://127.0.0.1:{refusing.getsockname()[1]}/")
        call(link, "/greet", times=3)
        call(link, "/greet/outbound", trace=TRACE)
    show(page, link, spans=4)
    page.goto(f"{link}/traces")
    page.get_by_label("Errors only").check()
    page.get_by_role("button", name="Find").click()
    expect(page.locator(".traces li")).to_have_count(1)
    page.locator(".traces a").click()
    expect(page.locator("#trace-id")).to_have_text(TRACE)
    page.locator(".heading a.failed").click()
    expect(page.locator(".span.selected.failed .note")).to_contain_text("502")
    picture(page, "error")


def test_markup_in_a_request_stays_text(start_greet: Start, page: Page) -> None:
    link = start_greet()
    call(link, "/greet/%3Cmarquee%3E", trace=TRACE, agent='"><marquee>')
    show(page, link, spans=4)
    expect(page.locator(".span", has_text="compose").last).to_contain_text("<marquee>")
    expect(page.locator("marquee")).to_have_count(0)


def test_the_page_is_on_the_observe_port(start_greet: Start, page: Page) -> None:
    page.goto(start_greet(OBSERVE_PORT="0"))
    expect(page.locator("#health")).to_contain_text("LivenessCheck")
    expect(page.locator("#settings")).to_contain_text("observe.ui.max-traces")


def test_two_thousand_spans_are_drawn(start_greet: Start, page: Page) -> None:
    link = start_greet(TRACING_LOCAL_PRINT="false")
    call(link, "/greet", trace=TRACE, times=500)
    show(page, link, spans=2000)
    expect(page.locator(".note")).to_have_count(0)
    picture(page, "large")
    page.locator(".span summary").last.click()
    expect(page.locator(".detail").last).to_be_visible()


def test_each_page_fits_a_narrow_window_and_follows_the_colour_scheme(start_greet: Start, page: Page) -> None:
    link = start_greet()
    for _ in range(8):
        for path in ("/greet", "/greet", "/greet/Joe", "/greet/outbound", "/admin"):
            call(link, path)
    call(link, "/greet/outbound", trace=TRACE)
    show(page, link, spans=8)
    for name, path in [("overview", ""), ("traces", "/traces"), ("meters", "/meters"), ("trace", f"/traces/{TRACE}")]:
        page.goto(link + path)
        if name == "trace":
            page.locator(".span.client summary").click()
        page.emulate_media(color_scheme="dark")
        expect(page.locator("body")).to_have_css("background-color", "rgb(14, 17, 24)")
        picture(page, f"{name}-dark")
        page.emulate_media(color_scheme="light")
        expect(page.locator("body")).to_have_css("background-color", "rgb(245, 246, 249)")
        picture(page, name)
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, name
        picture(page, f"{name}-narrow")
        page.set_viewport_size({"width": 1280, "height": 800})

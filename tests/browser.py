"""Check a report in a real browser. Any test can call `check_report(folder / "report.html")`."""

import shutil
from contextlib import contextmanager

import pytest

PHONE, DESKTOP = 360, 1200
A4_TEXT = 680  # the 180 mm between the report's margins, in CSS pixels

_NO_BACKGROUND_NETWORKING = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

# Whatever leaves the page, spills out of its own box (over a neighbour, or out of sight) or
# failed to load.
_CUT_OFF = """() => {
  const width = document.documentElement.clientWidth;
  const isCutOff = (element) => {
    const box = element.getBoundingClientRect();
    if (element.tagName === "IMG" && !element.naturalWidth) return true;
    if (!box.width) return false;
    const clips = getComputedStyle(element).overflowY !== "visible";
    return box.left < -1 || box.right > width + 1
      || (element.clientWidth > 0 && element.scrollWidth > element.clientWidth + 1)
      || (clips && element.scrollHeight > element.clientHeight + 1);
  };
  return [...document.querySelectorAll("body, body *")].filter(isCutOff)
    .map((element) => `<${element.localName}> ${element.textContent.trim().slice(0, 40)}`);
}"""


@contextmanager
def chromium():
    """The chromium on PATH, which reaches only 127.0.0.1. Skips the test where there is none."""
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("chromium is not on PATH")
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=_NO_BACKGROUND_NETWORKING
        )
        try:
            yield browser
        finally:
            browser.close()


def check_report(path, browser=None):
    """Fail on a script, a console error, a request, or anything cut off on a phone or on A4.

    Returns the text that the page shows. Pass a `chromium()` to share it between reports.
    """
    if browser is None:
        with chromium() as own_browser:
            return check_report(path, own_browser)
    address = path.resolve().as_uri()
    faults = []

    def on_request(request):
        if request.url != address and not request.url.startswith("data:"):
            faults.append(f"request: {request.url}")

    with browser.new_page(offline=True) as page:
        page.on("request", on_request)
        page.on("console", lambda message: faults.append(f"console: {message.text}"))
        page.on("pageerror", lambda error: faults.append(f"console: {error}"))
        page.goto(address)
        if page.locator("script").count():
            faults.append("script: the page has one")
        if page.locator('img:not([alt]), img[alt=""]').count():
            faults.append("alt: an image has no alternative text")
        for media, width in (("print", A4_TEXT), ("screen", PHONE), ("screen", DESKTOP)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            faults += [f"cut off in {media} at {width}: {it}" for it in page.evaluate(_CUT_OFF)]
        text = page.inner_text("body")
    assert not faults, "\n".join([f"{path} has faults:", *faults[:20]])
    return text

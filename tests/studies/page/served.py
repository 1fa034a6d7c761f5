"""A real server, and the page as a user handles it."""

import re
import subprocess
from contextlib import ExitStack, contextmanager

from tests.browser import chromium
from tests.studies.running.helpers import python

LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
PHONE = {"width": 360, "height": 740}
PATIENCE = 120_000  # milliseconds: a busy machine may have kernels to compile
_WAITING = "#power-slot.stale, [role=tabpanel]:not([hidden]) .stale"


@contextmanager
def served(*arguments, port=0, **options):
    """Yields the process and its address."""
    command = "-m", "ascertain.studies.cli", "serve", *arguments, "--no-browser", "--port", port
    with python(*command, stdout=subprocess.PIPE, **options) as process:
        yield process, re.search(r"http://\S+", process.stdout.readline())[0]


@contextmanager
def window():
    """Tabs share it, since Chromium spends seconds of CPU on each new one."""
    with chromium() as browser, browser.new_context(reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE)
        context.new_page()  # it would close with its last tab
        yield context


@contextmanager
def tabs(context, address):
    """Yields a function that opens a tab. Fails on a console error or an outside request."""
    faults = []

    def on_request(request):
        if not request.url.removeprefix("blob:").startswith((address, "data:")):
            faults.append(f"request: {request.url}")

    def open_tab(screen=LAPTOP):
        page = opened.enter_context(context.new_page())
        page.set_viewport_size(screen)
        page.on("request", on_request)
        page.on("console", lambda message: faults.append(f"console: {message.text}"))
        page.on("pageerror", lambda error: faults.append(f"error: {error}"))
        page.on("dialog", lambda dialog: faults.append("dialog") or dialog.dismiss())
        page.goto(address)
        return page

    with ExitStack() as opened:
        yield open_tab
    assert not faults, faults


def control(page, name):
    return page.locator(f'[id="{name}"]')


def answered(page, selector="#power-slot .answer"):
    """The text there, once every answer in sight is for the present inputs."""
    page.wait_for_selector(f"body:not(:has({_WAITING}))")
    return page.locator(selector).first.inner_text()


def marked(page, name):
    page.wait_for_selector(f'[id="{name}"][aria-invalid]')
    return control(page, f"{name}-mark").inner_text()


def download(page, kind, folder):
    with page.expect_download() as waiting:
        page.click(f'#take-slot [data-download="{kind}"]')
    waiting.value.save_as(file := folder / waiting.value.suggested_filename)
    return file


def pin(page):
    page.click("#pin")
    page.wait_for_selector("#power-slot .pinned")


def start_from(page, title):
    page.click("#starts summary")
    page.click(f"[data-start]:text-is('{title}')")


def fill_in(page, values):
    """A select takes the option of that value, and a switch is ticked."""
    for name, value in values.items():
        if value is True:
            control(page, name).check()
        elif control(page, name).evaluate("e => e.localName") == "select":
            control(page, name).select_option(value)
        else:
            control(page, name).fill(str(value))


def simulate(page, study, reps):
    page.click("#simulate-tab")
    fill_in(page, {"study": study, "reps": reps})
    answered(page)
    page.click("#simulate")
    page.wait_for_selector("#running", state="hidden")
    assert page.inner_text("#ending") == ""
    page.wait_for_selector("#simulate-slot:not(.stale) .simulated")

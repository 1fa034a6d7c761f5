"""The time from a changed input to the new power on the page, against `project` and one chart.

    python -m tests.benchmarks.page

The browser times it, from the input's event to the change of the figure, so the pause that waits
for further keys is included. The server's CPU time is given too, since it holds on a busy machine.
"""

import sys
import time
from itertools import count
from statistics import median

import psutil

from ascertain.studies import load_scenario, project
from ascertain.studies.output.drawing import image_bytes
from tests.studies.page.served import answered, served, tabs, window

ROUNDS, MOST = 7, 5
_CHANGE = """value => new Promise((resolve) => {
  const input = document.getElementById("trial.hazard_ratio");
  const slot = document.getElementById("power-slot");
  const start = performance.now();
  new MutationObserver((_, observer) => {
    observer.disconnect();
    resolve((performance.now() - start) / 1000);
  }).observe(slot, { childList: true });
  input.value = value;
  input.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def yardstick(scenario):
    wall, cpu = time.perf_counter(), time.process_time()
    image_bytes(project(scenario).plot(), "svg")
    return time.perf_counter() - wall, time.process_time() - cpu


def change(page, server, value):
    before = sum(server.cpu_times()[:2])
    return page.evaluate(_CHANGE, value), sum(server.cpu_times()[:2]) - before


def measure(browser, name):
    """Medians of (wall, CPU) seconds: the yardstick, at rest, and while the last chart is made."""
    scenario, rounds = load_scenario(name), []
    values = (f"{0.7 + 0.004 * step:.3f}" for step in count())  # none twice, so none is remembered
    with served(name) as (process, address), tabs(browser, address) as open_tab:
        page, server = open_tab(), psutil.Process(process.pid)
        for _ in range(ROUNDS + 1):
            answered(page)
            peer = yardstick(scenario)
            rounds.append([peer, *(change(page, server, next(values)) for _ in range(2))])
    return [[*map(median, zip(*kind, strict=True))] for kind in zip(*rounds[1:], strict=True)]


def main():
    ratios = []
    with window() as browser:
        for name in ("ordinary", "stride"):
            (wall, cpu), *changes = measure(browser, name)
            print(f"{name}: project and one chart take {wall:.3f} s ({cpu:.3f} s of CPU)")
            for when, (seconds, used) in zip(("at rest", "while busy"), changes, strict=True):
                ratios.append(seconds / wall)
                print(
                    f"  new power {when}: {seconds:.3f} s, {ratios[-1]:.1f} times as long "
                    f"({used:.3f} s of the server's CPU, {used / cpu:.1f} times)"
                )
    return max(ratios) > MOST


if __name__ == "__main__":
    sys.exit(main())

"""The CPU time and peak memory of the fits to recurrent events, by the number of interval rows.

From the repository's root: python -m tests.benchmarks.interval_scaling
"""

import tracemalloc
from functools import partial
from time import process_time

from ascertain.simulator.fits.incidence import cumulative_incidence
from ascertain.simulator.fits.methods import fit_methods
from tests.simulator.fits.samples import recurrent, rows_of

ROWS = (10_000, 100_000, 1_000_000)
PEOPLE_A_CLUSTER = 10  # so that every size has the sparse frailty fit
METHODS = (
    "logrank",
    "cox_mancl_derouen",
    "cox_stratified_robust",
    "cox_adjusted_robust",
    "permutation",
    "frailty_gamma",
    "frailty_lognormal_adjusted",
)


def sample(rows):
    people = rows // 2
    return rows_of(recurrent(1, people, people // PEOPLE_A_CLUSTER), slice(rows))


def fit(method, data):
    if status := fit_methods(data, [method])[method].status:
        raise SystemExit(f"{method} ended as {status.name}.")


def cost(task, data):
    """Microseconds and bytes a row. Tracing slows the task, so it is run apart."""
    began = process_time()
    task(data)
    seconds = process_time() - began
    tracemalloc.start()
    task(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds * 1e6 / data.time.size:.2f} µs, {peak / data.time.size:.0f} B"


def main():
    samples = [sample(rows) for rows in ROWS]
    tasks = {method: partial(fit, method) for method in METHODS}
    tasks["incidence"] = partial(cumulative_incidence, times=[6, 12, 18])
    print("| A row, of |", " | ".join(f"{data.time.size:,}" for data in samples), "|")
    print("|---|" + "---:|" * len(samples))
    for name, task in tasks.items():
        task(samples[0])  # compiles
        print(f"| {name} |", " | ".join(cost(task, data) for data in samples), "|", flush=True)


if __name__ == "__main__":
    main()

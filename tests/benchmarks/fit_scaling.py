"""The CPU time and peak memory of the whole `ascertain fit` command, by its interval rows.

From the repository's root, on Linux: python -m tests.benchmarks.fit_scaling
"""

import tempfile
from multiprocessing import get_context
from pathlib import Path

from tests.benchmarks.interim_scaling import cost_of

ROWS = (1_000, 250_000, 500_000, 1_000_000)
OPTIONS = ("--column", "start=start", "--analyses", "cox_mancl_derouen,cox_robust,logrank")


def write_rows(path, rows):
    """Four intervals a person, in clusters of 50 people, beside a column that is not read."""
    import numpy as np
    import pandas as pd

    rng, person = np.random.default_rng(1), np.arange(rows) // 4
    ends = np.cumsum(0.01 + rng.exponential(6, (rows // 4, 4)), axis=1).round(3)
    columns = {
        "id": person,
        "cluster": person // 50,
        "arm": person // 50 % 2,
        "start": np.pad(ends[:, :-1], ((0, 0), (1, 0))).ravel(),
        "time": ends.ravel(),
        "status": (np.arange(rows) % 4 < 3).astype(int),
        "age": rng.integers(65, 95, rows // 4)[person],
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def main():
    print("| Rows | CPU, s | Peak memory, MB |\n|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder, get_context("spawn").Pool(1) as writer:
        path = Path(folder) / "rows.csv"
        for rows in ROWS:
            writer.apply(write_rows, (path, rows))  # elsewhere, as a child inherits our peak
            seconds, megabytes = cost_of("fit", path, *OPTIONS)
            print(f"| {rows:,} | {seconds:.1f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()

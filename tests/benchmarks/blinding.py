"""How well the numbers in each interim report predict the true effect.

From the repository's root: python -m tests.benchmarks.blinding
"""

import argparse
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ascertain.analytic.estimates import build_trial
from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.snapshot.estimator import fit_snapshot
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.monte_carlo import function_of_means
from ascertain.studies import load_scenario
from ascertain.studies.answers.snapshots import snapshot_of
from ascertain.studies.output.json_text import to_object
from ascertain.studies.output.numbers import with_mcse
from ascertain.studies.questions.interim.reports import closed_report, open_report

MONTH = 25
PENALTIES = (0.01, 0.1, 1, 10, 100, 1000)


def hidden_effects(count, seed=1):
    """Yield ln H and a snapshot of STRIDE. The map file always hypothesises H = 0.8."""
    stride, rng = load_scenario("stride"), np.random.default_rng(seed)

    def trial(H, hazard):
        return build_trial(stride.design, replace(stride.estimates, hazard_ratio=H, hazard=hazard))

    def pooled_events(H, hazard):
        limit = large_sample(trial(H, hazard).closed_at(MONTH), "protocol")
        return limit.events_control + limit.events_intervention

    ratios, hazards = np.geomspace(0.6, 1.25, count), stride.estimates.hazard
    for _ in range(6):
        hazards = (
            hazards * pooled_events(0.8, stride.estimates.hazard) / pooled_events(ratios, hazards)
        )
    for H, hazard in zip(ratios, hazards, strict=True):
        history = generate_trial(trial(H, hazard), rng).cut(MONTH)
        yield np.log(H), fit_snapshot(snapshot_of(stride, history))


def numbers_in(value, path=""):
    """Yield every number in a JSON value with its place, those within sentences too."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(item, f"{path}/{key}")
    elif isinstance(value, str):
        for index, text in enumerate(re.findall(r"\d[\d,]*\.?\d*", value)):
            yield f"{path}#{index}", float(text.replace(",", ""))
    elif value is not None:
        yield path, float(value)


def every_number(report, fit, draws):
    return dict(numbers_in(to_object(report(fit, draws, np.random.default_rng(1)))))


def held_out_r_squared(reports, log_ratios):
    """Ridge regression, predicting each snapshot from all the others, at the best penalty."""
    table, y = pd.DataFrame(reports), np.asarray(log_ratios) - np.mean(log_ratios)
    table = table.fillna(table.mean()).join(table.isna().astype(float), rsuffix=" missing")
    table = table.loc[:, table.std() > 1e-9]
    u, s, _ = np.linalg.svd((table - table.mean()) / table.std(), full_matrices=False)

    def score(penalty):
        kept = s**2 / (s**2 + penalty)
        residuals = (y - u @ (kept * (u.T @ y))) / (1 - u**2 @ kept - 1 / y.size)
        return function_of_means(lambda left, all_: 1 - left / all_, residuals**2, y**2)

    return max(map(score, PENALTIES))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snapshots", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=199)
    given = parser.parse_args()
    log_ratios, opened, closed = zip(
        *(
            (effect, *(every_number(r, fit, given.draws) for r in (open_report, closed_report)))
            for effect, fit in hidden_effects(given.snapshots)
        ),
        strict=True,
    )
    for name, reports in (("open", opened), ("closed", closed)):
        fit = held_out_r_squared(reports, log_ratios)
        print(f"{name}: {len(reports[0])} numbers, R² {with_mcse(fit.value, fit.mcse, 3)}")


if __name__ == "__main__":
    main()

"""How well all that a blinded board can know predicts the true effect.

From the repository's root: python -m tests.benchmarks.blinding
"""

import argparse
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ascertain.analytic.estimates import build_trial
from ascertain.analytic.snapshot.counts import count, membership
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.monte_carlo import function_of_means
from ascertain.studies import load_scenario
from ascertain.studies.answers.snapshots import snapshot_of
from ascertain.studies.inputs.data.snapshot_looks import LooksMap
from ascertain.studies.output.json_text import to_object
from ascertain.studies.output.numbers import with_mcse
from ascertain.studies.questions.interim.reports import closed_report, open_report

MONTHS = (24, 32)
PENALTIES = (0.01, 0.1, 1, 10, 100, 1000, 10_000)


def hidden_effects(trials, people=20_000, B=2.0, months=MONTHS, seed=1):
    """Yield ln H and a trial's snapshots. The map file always hypothesises H = 0.8.

    A board does not know P, ρ or how people differ, so those vary. The control arm's rate is set
    so that the pooled rate says nothing of H, as it cannot to a board that knows neither.
    """
    arms = {f"participants.{arm}": people // 2 for arm in ("control", "intervention")}
    stride, rng = load_scenario("stride", arms | {"evidence": None}), np.random.default_rng(seed)
    for H in np.geomspace(0.6, 1.25, trials):
        P, rho = rng.uniform(0.15, 0.7), rng.uniform(0.1, 0.9 / B)
        hazard = stride.estimates.hazard * rng.uniform(0.7, 1.3) * 1.8 / (1 + H)
        truth = replace(stride.estimates, hazard_ratio=H, hazard=hazard, B=B, P=P, rho=rho)
        design = replace(stride.design, person_variance=rng.uniform(0, 0.8))
        history = generate_trial(build_trial(design, truth), rng)
        yield np.log(H), [snapshot_of(stride, history.cut(month)) for month in months]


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


def every_number(report, tables, draws):
    """Those of the JSON, which holds the tables, sentences and scenario file, and the charts'."""
    result = report(tables, LooksMap(), draws, np.random.default_rng(1))
    charts = {name: chart.data.to_dict("list") for name, chart in result.charts.items()}
    numbers = {path: n for path, n in numbers_in([to_object(result), charts]) if np.isfinite(n)}
    bias = result.table.set_index("quantity")["estimate"]
    return numbers | board_knowledge(tables, bias["B"], bias["P"])


def board_knowledge(tables, B, P):
    """The pooled first outcomes by type, and the intervention's share that they imply."""
    pooled = count(tables, np.zeros(tables.people.arm.size, np.intp), 1)
    f1, f2, _ = pooled.first[0] @ membership(tables.type_categories)
    known = {f"pooled {index}": np.log1p(n) for index, n in enumerate(pooled.first[0])}
    return known | {"share": (f2 / f1 * (1 - P) / P - 1) / (B - 1)}


def all_events(tables):
    """What the open report withholds, but a table of adverse events might give."""
    return {f"all {index}": np.log(n) for index, n in enumerate(np.bincount(tables.events.type))}


def at_each_look(numbers, looks):
    return {f"{i}{k}": n for i, tables in enumerate(looks) for k, n in numbers(tables).items()}


def held_out_r_squared(reports, log_ratios):
    """Ridge regression, predicting each trial from all the others, at the best penalty."""
    table, y = pd.DataFrame(reports).astype(float), np.asarray(log_ratios) - np.mean(log_ratios)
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
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--draws", type=int, default=39)
    parser.add_argument("--closed", action="store_true", help="score the closed report instead")
    given = parser.parse_args()
    report = closed_report if given.closed else open_report
    log_ratios, whole, few, more = [], [], [], []
    for effect, looks in hidden_effects(given.trials):
        log_ratios.append(effect)
        whole.append(at_each_look(lambda tables: every_number(report, tables, given.draws), looks))
        # Among thousands of numbers one leak could hide, so the board's own are also scored alone.
        few.append({key: n for key, n in whole[-1].items() if "/" not in key})
        more.append(few[-1] | at_each_look(all_events, looks))
    for name, predictors in (
        ("Every number", whole),
        ("The pooled first outcomes and the formula", few),
        ("Those, and the pooled counts of all events", more),
    ):
        fit = held_out_r_squared(predictors, log_ratios)
        print(f"{name} ({len(predictors[0])}): R² {with_mcse(fit.value, fit.mcse, 3)}")


if __name__ == "__main__":
    main()

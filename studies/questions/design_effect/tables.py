"""The study's tables, as people see them."""

from itertools import repeat

import pandas as pd

from ....analytic.trial import Design
from ...answers.comparison.presentation import numbers_shown, outcomes_shown, rates_shown
from ...answers.words.wording import capitalised
from ...output.numbers import with_mcse
from ...output.result import Table

# Each method's label, and what it is.
METHODS = {
    "empirical": ("Empirical", "Variance of the estimate / Cox's variance"),
    "large_sample": ("Large sample", "The model, integrated"),
    "robust_ratio": ("Robust ratio", "Mean of sandwich / Cox variance"),
    "frailty_ratio": ("Frailty ratio (V)", "Mean of frailty / Cox variance"),
    "xie_waksman": ("Xie-Waksman", "1 + (m − 1) × event ICC"),
    "gangnon_kosorok": ("Gangnon-Kosorok", "1 + ((1 + CV²)m − 1) × martingale ICC"),
    "eldridge": ("Eldridge", "1 + ((1 + CV²)m − 1) × event ICC"),
}
_WHEN = {"month": ("Month", 1), "events": ("Events", 0)}
_MEASURES = {
    "design_effect": ("Design effect", 3),
    "icc_event": ("Event ICC", 5),
    "icc_martingale": ("Martingale ICC", 5),
}
_TAU = {"kendall_tau": ("Kendall's tau", 5)}


def methods_shown(design: Design, rows: pd.DataFrame, when: str, note: str = "") -> Table:
    shown = pd.DataFrame(METHODS.values(), columns=["Method", "What it is"])
    for definition, own in rows.groupby("definition", sort=False):
        heading = capitalised(design.outcomes[str(definition)].title)
        shown[heading] = list(map(with_mcse, own["design_effect"], own["mcse"], repeat(3)))
    reasons = (
        f"Empirical is not judged against large sample: {reason}."
        for reason in rows["reason"][rows["n"] > 0].dropna().unique()
    )
    note = " ".join(["MCSE in brackets.", *filter(None, [note]), *reasons])
    return Table(f"The design effect at {when}", rows, shown, note)


def scatter_shown(design: Design, rows: pd.DataFrame) -> Table:
    shown = outcomes_shown(design, rows) | {
        "Month": [f"{month:.3g}" for month in rows["month"]],
        "Ratio": [METHODS[method][0].replace(" ratio", "") for method in rows["method"]],
    }
    for column, heading in (("low", "2.5%"), ("median", "Median"), ("high", "97.5%")):
        shown[heading] = numbers_shown(rows, column, 2)
    shown["V = 1"] = rates_shown(rows, "no_frailty")
    shown["Trials"] = [f"{n:,}" for n in rows["n"]]
    note = "Quantiles over the simulated trials, with the MCSE in brackets."
    return Table("How one trial's estimate scatters", rows, pd.DataFrame(shown), note)


def implied_shown(design: Design, rows: pd.DataFrame) -> Table:
    shown = _measures_shown(design, rows, _WHEN | _MEASURES | _TAU)
    note = (
        "Large-sample values. The ICCs are within an arm, and include any differences between "
        "strata. Kendall's tau is what the cluster frailty alone gives uncensored event times."
    )
    return Table("The clustering that the scenario implies", rows, shown, note)


def growth_shown(design: Design, rows: pd.DataFrame) -> Table:
    shown = _measures_shown(design, rows, _WHEN | _MEASURES)
    return Table("The large-sample design effect by month", rows, shown, in_terminal=False)


def backwards_shown(design: Design, rows: pd.DataFrame, seen: str) -> Table:
    shown = _measures_shown(
        design, rows, {"frailty_variance": ("Frailty variance", 5)} | _MEASURES | _TAU
    )
    note = (
        "Read the row of the outcome under which the figure was seen. "
        * (len(rows) > 1)
        + "The design effect and ICCs are those at the close. The other tables keep the scenario's "
        "own variance; to simulate this one, use --set clusters.frailty_variance=VALUE."
    )
    return Table(f"Back from the {seen}", rows, shown, note, main=True)


def _measures_shown(
    design: Design, rows: pd.DataFrame, columns: dict[str, tuple[str, int]]
) -> pd.DataFrame:
    shown = outcomes_shown(design, rows)
    for column, (heading, digits) in columns.items():
        shown[heading] = numbers_shown(rows, column, digits)
    return pd.DataFrame(shown)

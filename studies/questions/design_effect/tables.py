"""The study's tables, as people see them."""

import pandas as pd

from ....analytic.trial import Design
from ...answers.comparison.presentation import outcome_column
from ...answers.words.wording import capitalised, paragraph
from ...output.result import Table
from ...output.spans import calendar_unit
from ...output.tables import Column, declared, labelled, numeric, percentage, side_by_side, timed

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
_MEASURES = (
    numeric("Design effect", "design_effect", 3),
    numeric("Event ICC", "icc_event", 5),
    numeric("Martingale ICC", "icc_martingale", 5),
)
_TAU = numeric("Kendall's tau", "kendall_tau", 5)


def _when(design: Design) -> tuple[Column, Column]:
    return timed("{}", "month", calendar_unit(design.duration)), numeric("Events", "events", 0)


def methods_shown(design: Design, rows: pd.DataFrame, when: str, note: str = "") -> Table:
    columns = (
        Column("Method", "method", lambda method: METHODS[method][0]),
        Column("What it is", "method", lambda method: METHODS[method][1]),
        *(
            numeric(capitalised(outcome.title), f"{name}_design_effect", 3, f"{name}_mcse")
            for name, outcome in design.outcomes.items()
        ),
    )
    reasons = (
        f"Empirical is not judged against large sample: {reason}."
        for reason in rows["reason"][rows["n"] > 0].dropna().unique()
    )
    title, wide = f"The design effect at {when}", side_by_side(rows, ["method"], "definition")
    return declared(title, rows, columns, paragraph(note, *reasons), showing=wide)


def scatter_shown(design: Design, rows: pd.DataFrame) -> Table:
    columns = (
        outcome_column(design),
        _when(design)[0],
        labelled("Ratio", "method", {"robust_ratio": "Robust", "frailty_ratio": "Frailty (V)"}),
        numeric("2.5%", "low", 2),
        numeric("Median", "median", 2),
        numeric("97.5%", "high", 2),
        percentage("V = 1", "no_frailty"),
        numeric("Trials", "n", 0),
    )
    note = "Quantiles over the simulated trials."
    return declared("How one trial's estimate scatters", rows, columns, note)


def implied_shown(design: Design, rows: pd.DataFrame) -> Table:
    columns = outcome_column(design), *_when(design), *_MEASURES, _TAU
    note = (
        "Large-sample values. The ICCs are within an arm, and include any differences between "
        "strata. Kendall's tau is what the cluster frailty alone gives uncensored event times."
    )
    return declared("The clustering that the scenario implies", rows, columns, note)


def growth_shown(design: Design, rows: pd.DataFrame) -> Table:
    columns = outcome_column(design), *_when(design), *_MEASURES
    return declared("The large-sample design effect over time", rows, columns, in_terminal=False)


def backwards_shown(design: Design, rows: pd.DataFrame, seen: str) -> Table:
    variance = numeric("Frailty variance", "frailty_variance", 5)
    columns = outcome_column(design), variance, *_MEASURES, _TAU
    note = (
        ("Read the row of the outcome under which the figure was seen. " if len(rows) > 1 else "")
        + "The design effect and ICCs are those at the close. The other tables keep the scenario's "
        "own variance; to simulate this one, use --set clusters.frailty_variance=VALUE."
    )
    return declared(f"Back from the {seen}", rows, columns, note, main=True)

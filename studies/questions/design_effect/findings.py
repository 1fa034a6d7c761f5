"""The design effect in plain words."""

from collections.abc import Iterator

import pandas as pd

from ....analytic.trial import Design
from ...answers.comparison.names import key_of, naming
from ...answers.words.wording import SOURCES, listed, paragraph, under
from ...output.numbers import interval, number_in_words, percent, rate_in_words
from ...output.spans import moment
from .tables import METHODS

_SOURCES = {"empirical": SOURCES["simulated"], "large_sample": SOURCES["large_sample"]}


def main_finding(design: Design, rows: pd.DataFrame, lead: str, people: str) -> str:
    """`people` are those whose precision is at stake."""
    parts = []
    for name, own in rows.groupby(key_of(design), sort=False):
        known = own.dropna(subset="design_effect").set_index("method")
        if figures := [
            f"{number_in_words(known['design_effect'][method], known['mcse'][method], 2)} {source}"
            for method, source in _SOURCES.items()
            if method in known.index
        ]:
            parts.append(listed(figures) + naming(design, str(name)))
    if not parts:
        return "Neither a formula nor these simulated trials give the design effect. Simulate more."
    found = f"{lead}, the design effect at the close is {'; and '.join(parts)}."
    return paragraph(found, how_to_use(people))


def how_to_use(people: str) -> str:
    return (
        f"Divide the {people} participants by it for the size of an individually randomised "
        "trial that is as precise."
    )


def growth_finding(design: Design, growth: pd.DataFrame) -> Iterator[str]:
    """`growth` has two months for each outcome: a look and the close."""
    known = growth.dropna(subset="design_effect").groupby("definition", sort=False)
    changes = [
        f"from {interval(values.iloc[0], values.iloc[1], 2)}{under(design, str(outcome))}"
        for outcome, values in known["design_effect"]
        if len(values) == 2 and values.iloc[1] - values.iloc[0] > 0.01
    ]
    if changes:
        yield (
            f"The design effect grows as events accrue: between "
            f"{moment(growth['month'].min(), design.duration)} and the close, {listed(changes)}, "
            "in large samples. So carry the frailty variance "
            "forward from an interim look, and not the design effect."
        )


def scatter_finding(design: Design, scatter: pd.DataFrame) -> Iterator[str]:
    if scatter.empty:
        return
    # With too few trials for the outer quantiles to have an MCSE, they are left to the table.
    V = scatter[(scatter["method"] == "frailty_ratio") & scatter["high_mcse"].notna()]
    if earliest := V[V["month"] == V["month"].min()].to_dict("records"):
        ranges = (
            interval(r["low"], r["high"], 2) + under(design, r["definition"]) for r in earliest
        )
        ones = (rate_in_words(r["no_frailty"], r["no_frailty_mcse"]) for r in earliest)
        yield (
            "One trial's own estimate of the design effect, V, is a rough guide. At "
            f"{moment(earliest[0]['month'], design.duration)}, 95% of the simulated trials gave "
            f"{listed(ranges)}; "
            f"{listed(ones)} of them gave exactly 1, finding no clustering at all."
        )


def formulas_finding(rows: pd.DataFrame) -> Iterator[str]:
    values = rows.pivot(index="definition", columns="method", values="design_effect")
    formulas = values[["xie_waksman", "gangnon_kosorok", "eldridge"]]
    errors = (formulas.div(values["large_sample"], axis=0) - 1).dropna()
    if errors.empty or values["large_sample"].max() < 1 + 1e-6:
        return
    worst = {METHODS[name][0]: max(errors[name], key=abs) for name in formulas.columns}
    parts = (
        f"{label} {percent(abs(error))} too {'low' if error < 0 else 'high'}"
        if abs(error) >= 0.0005
        else f"{label} within 0.1%"
        for label, error in worst.items()
    )
    yield (
        "Against the large-sample design effect, and given the model's own ICCs, the published "
        f"formulas are at worst: {'; '.join(parts)}."
    )

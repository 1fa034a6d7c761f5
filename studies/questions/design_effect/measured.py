"""The design effect by each method, and how one trial's estimate of it scatters."""

from collections.abc import Iterator
from math import isnan, nan

import numpy as np
import pandas as pd

from ....analytic.clustering import iccs, published_design_effects
from ....analytic.design_effect import seen_at
from ....analytic.large_sample.values import expected_close, large_sample, why_no_design_effect
from ....analytic.trial import DEFINITIONS, Definition, Floats, Trial
from ....simulator.fits.follow_up import Status
from ....simulator.monte_carlo import Measured, mean, proportion, variance_ratio
from ...answers.by_name.agreement import agrees, why_not_judged
from ...answers.by_name.analyses import with_errors
from ...answers.by_name.simulated import Fits

RATIOS = {"robust_ratio": "cox_robust", "frailty_ratio": "frailty_lognormal"}
QUANTILES = {"low": 0.025, "median": 0.5, "high": 0.975}


def methods_to_fit(trial: Trial) -> tuple[str, ...]:
    frailty = ("frailty_lognormal",) if trial.design.clusters.clustered else ()
    return ("cox", "cox_robust", *frailty)


def ratios(replicates: pd.DataFrame, definition: Definition, method: str) -> Floats:
    """A method's variance over plain Cox's, in each replicate in which both were fitted."""
    if f"{definition}_{method}_se" not in replicates:
        return np.empty(0)
    fits, cox = Fits(replicates, definition, method), Fits(replicates, definition, "cox")
    both = (fits.column("status") == Status.OK) & (cox.column("status") == Status.OK)
    return np.asarray((fits.column("se")[both] / cox.column("se")[both]) ** 2)


def methods_table(trial: Trial, month: float | None, replicates: pd.DataFrame) -> pd.DataFrame:
    then = seen_at(trial, month)
    rows = pd.DataFrame(row for d in DEFINITIONS for row in _method_rows(then, d, replicates))
    rows["n"] = rows["n"].astype("Int64")
    return rows.assign(month=expected_close(then))


def _method_rows(
    trial: Trial, definition: Definition, replicates: pd.DataFrame
) -> Iterator[dict[str, object]]:
    def row(
        method: str, value: float, mcse: float = nan, n: int | None = None
    ) -> dict[str, object]:
        names = {"definition": definition, "method": method}
        return names | {"design_effect": value, "mcse": mcse, "n": n}

    cox, limit = Fits(replicates, definition, "cox"), large_sample(trial, definition)
    empirical = variance_ratio(cox.successful("coef"), cox.successful("se") ** 2)
    expected = float(limit.design_effect)
    events = float(limit.events_control + limit.events_intervention)
    reason = why_no_design_effect(trial) or why_not_judged(
        trial, "design_effect", events, empirical
    )
    agreement = None if reason or isnan(expected) else agrees("design_effect", expected, empirical)
    yield row("empirical", *empirical[:3]) | {"agrees": agreement, "reason": reason}
    yield row("large_sample", expected)
    for name, method in RATIOS.items():
        yield row(name, *mean(ratios(replicates, definition, method))[:3])
    formulas = published_design_effects(trial.design.clusters, iccs(trial, definition))
    yield from (row(name, value) for name, value in formulas.items())


def scatter_table(looks: dict[float, pd.DataFrame]) -> pd.DataFrame:
    """The quantiles of each ratio, and how often the frailty model finds no clustering at all."""
    rows = []
    for definition in DEFINITIONS:
        for month, replicates in looks.items():
            for name, method in RATIOS.items():
                values = ratios(replicates, definition, method)
                if not values.size:
                    continue
                measures = {key: quantile(values, share) for key, share in QUANTILES.items()}
                measures["no_frailty"] = Measured()
                if name == "frailty_ratio":
                    variances = Fits(replicates, definition, method).successful("variance")
                    measures["no_frailty"] = proportion(variances == 0)
                names = {"definition": definition, "month": month, "method": name}
                rows.append(names | with_errors(measures) | {"n": values.size})
    return pd.DataFrame(rows)


def quantile(values: Floats, share: float) -> Measured:
    """The MCSE comes from the distribution-free 95% interval, where the sample has room for it."""
    margin = 1.96 * np.sqrt(share * (1 - share) / values.size)
    value = float(np.quantile(values, share))
    if margin > min(share, 1 - share):
        return Measured(value, nan, values.size)
    low, high = np.quantile(values, [share - margin, share + margin])
    return Measured(value, float(high - low) / (2 * 1.96), values.size)

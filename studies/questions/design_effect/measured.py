"""The design effect by each method, and how one trial's estimate of it scatters."""

from collections.abc import Iterator
from math import isnan, nan

import numpy as np
import pandas as pd

from ....analytic.clustering import iccs, published_design_effects
from ....analytic.design_effect import seen_at
from ....analytic.large_sample.values import expected_close, large_sample, why_no_design_effect
from ....analytic.trial import Floats, Trial
from ....simulator.fits.catalogue import COX, COX_ROBUST, METHODS, Method
from ....simulator.fits.follow_up import Status
from ....simulator.monte_carlo import Z_95, Measured, mean, proportion, with_errors
from ....simulator.performance import Fits
from ...answers.verdict import agrees, why_not_judged

RATIOS = {"robust_ratio": COX_ROBUST, "frailty_ratio": METHODS["frailty_lognormal"]}
QUANTILES = {"low": 0.025, "median": 0.5, "high": 0.975}


def methods_to_fit(trial: Trial) -> tuple[Method, ...]:
    clustered = trial.design.clusters.clustered
    return COX, *(method for method in RATIOS.values() if clustered or not method.frailty)


def ratios(replicates: pd.DataFrame, definition: str, method: Method) -> Floats:
    """A method's variance over plain Cox's, in each replicate in which both were fitted."""
    if f"{definition}_{method.name}_se" not in replicates:
        return np.empty(0)
    fits, cox = Fits(replicates, definition, method), Fits(replicates, definition, COX)
    both = (fits.column("status") == Status.OK) & (cox.column("status") == Status.OK)
    return np.asarray((fits.column("se")[both] / cox.column("se")[both]) ** 2)


def methods_table(trial: Trial, month: float | None, replicates: pd.DataFrame) -> pd.DataFrame:
    then = seen_at(trial, month)
    rows = pd.DataFrame(
        row for d in trial.design.outcomes for row in _method_rows(then, d, replicates)
    )
    rows["n"] = rows["n"].astype("Int64")
    return rows.assign(month=expected_close(then))


def _method_rows(
    trial: Trial, definition: str, replicates: pd.DataFrame
) -> Iterator[dict[str, object]]:
    def row(
        method: str, value: float, mcse: float = nan, n: int | None = None
    ) -> dict[str, object]:
        names = {"definition": definition, "method": method}
        return names | {"design_effect": value, "mcse": mcse, "n": n}

    empirical, limit = (
        Fits(replicates, definition, COX).design_effect,
        large_sample(trial, definition),
    )
    expected, events = float(limit.design_effect), float(limit.events)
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


def scatter_table(trial: Trial, looks: dict[float, pd.DataFrame]) -> pd.DataFrame:
    """The quantiles of each ratio, and how often the frailty model finds no clustering at all."""
    rows = []
    for definition in trial.design.outcomes:
        for month, replicates in looks.items():
            for name, method in RATIOS.items():
                values = ratios(replicates, definition, method)
                if not values.size:
                    continue
                measures = {key: quantile(values, share) for key, share in QUANTILES.items()}
                measures["no_frailty"] = Measured()
                if method.frailty:
                    variances = Fits(replicates, definition, method).successful("variance")
                    measures["no_frailty"] = proportion(variances == 0)
                names = {"definition": definition, "month": month, "method": name}
                rows.append(names | with_errors(measures) | {"n": values.size})
    return pd.DataFrame(rows)


def quantile(values: Floats, share: float) -> Measured:
    """The MCSE comes from the distribution-free 95% interval, where the sample has room for it."""
    margin = Z_95 * np.sqrt(share * (1 - share) / values.size)
    value = float(np.quantile(values, share))
    if margin > min(share, 1 - share):
        return Measured(value, nan, values.size)
    low, high = np.quantile(values, [share - margin, share + margin])
    return Measured(value, float(high - low) / (2 * Z_95), values.size)

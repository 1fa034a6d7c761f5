"""The design effect and the ICCs by each method, and how one trial's estimate scatters."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import isnan, nan

import numpy as np
import pandas as pd

from ....analytic.clustering import iccs, kendall_tau, published_design_effects
from ....analytic.design_effect import seen_at
from ....analytic.large_sample.values import expected_close, large_sample, why_no_design_effect
from ....analytic.trial import Floats, Trial
from ....simulator.fits.catalogue import COX, COX_ROBUST, METHODS, Method
from ....simulator.fits.follow_up import Status
from ....simulator.monte_carlo import Z_95, Measured, mean, proportion, with_errors
from ....simulator.performance import Fits
from ...answers.rules.agreement import agrees, why_not_judged

RATIOS = {"robust_ratio": COX_ROBUST, "frailty_ratio": METHODS["frailty_lognormal"]}
QUANTILES = {"low": 0.025, "median": 0.5, "high": 0.975}


def implied(trial: Trial, definition: str, month: float | None) -> dict[str, float]:
    """The model's measures of clustering at `month`, or at the close."""
    then = seen_at(trial, month)
    limit, icc = large_sample(then, definition), iccs(then, definition)
    variance = float(trial.rates.frailty_variance)
    return {
        "month": expected_close(then),
        "events": float(limit.events),
        "design_effect": float(limit.design_effect),
        "icc_event": icc.event,
        "icc_martingale": icc.martingale,
        "frailty_variance": variance,
        "kendall_tau": kendall_tau(variance, trial.design.frailty_family),
    }


def implied_table(trial: Trial, months: Sequence[float | None]) -> pd.DataFrame:
    return pd.DataFrame(
        {"definition": definition} | implied(trial, definition, month)
        for definition in trial.design.outcomes
        for month in months
    )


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
        {"definition": definition, "method": method, "design_effect": value, "mcse": nan} | more
        for definition in trial.design.outcomes
        for method, value, more in _by_method(then, definition, replicates)
    )
    return rows.astype({"n": "Int64"}).assign(month=expected_close(then))


def _by_method(
    trial: Trial, definition: str, replicates: pd.DataFrame
) -> Iterator[tuple[str, float, dict[str, object]]]:
    """Each method's design effect, and the further columns of one that is simulated."""
    empirical = Fits(replicates, definition, COX).design_effect
    limit = large_sample(trial, definition)
    expected, events = float(limit.design_effect), float(limit.events)
    reason = why_no_design_effect(trial) or why_not_judged(
        trial, "design_effect", events, empirical
    )
    agreement = None if reason or isnan(expected) else agrees("design_effect", expected, empirical)
    judged = {"agrees": agreement, "reason": reason}
    yield "empirical", empirical.value, {"mcse": empirical.mcse, "n": empirical.n, **judged}
    yield "large_sample", expected, {}
    for name, method in RATIOS.items():
        ratio = mean(ratios(replicates, definition, method))
        yield name, ratio.value, {"mcse": ratio.mcse, "n": ratio.n}
    formulas = published_design_effects(trial.design.clusters, iccs(trial, definition))
    yield from ((name, value, {}) for name, value in formulas.items())


def scatter_table(trial: Trial, looks: dict[float, pd.DataFrame]) -> pd.DataFrame:
    """The quantiles of each ratio, and how often the frailty model finds no clustering at all."""
    rows = []
    for definition, month, name in product(trial.design.outcomes, looks, RATIOS):
        if (values := ratios(looks[month], definition, RATIOS[name])).size:
            fits = Fits(looks[month], definition, RATIOS[name])
            measures = {key: quantile(values, share) for key, share in QUANTILES.items()}
            unclustered = fits.successful("variance") == 0 if fits.method.frailty else []
            measures["no_frailty"] = proportion(unclustered)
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

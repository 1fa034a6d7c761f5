"""`fit`: analyse one data set by every method that suits it."""

from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from ....analytic.trial import Hypothesis
from ....simulator.fits.catalogue import METHODS, PERMUTATION, Method
from ....simulator.fits.follow_up import DEATH, Fit, FollowUp, Status, Ties
from ....simulator.fits.frailty import FrailtyModel, describe_frailty
from ....simulator.fits.incidence import cumulative_incidence
from ....simulator.fits.methods import fit_methods
from ....simulator.fits.permutation import permutation_test
from ....simulator.fits.risk_sets import risk_sets
from ... import defaults
from ...answers.deciding_test import Analyses, named_methods
from ...errors import InputError
from ...inputs.arguments import checked, path
from ...inputs.data.fit_data import FitData, read_follow_up
from ...output.result import Result
from ...running import open_run
from .presentation import present_fits


@checked(data=lambda name, data: data if isinstance(data, pd.DataFrame) else path(name, data))
def fit(
    data: str | Path | pd.DataFrame,
    *,
    ties: Ties = "efron",
    analyses: Analyses | None = None,
    covariates: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    control: str | None = None,
    status_codes: Mapping[str, str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    times: Sequence[float] | None = None,
    seed: int = defaults.SEED,
    out: str | Path | None = None,
) -> Result:
    """Fit a table with the columns time, status and arm, and perhaps cluster and stratum.

    Status is 0 for censored, 1 for the event and 2 for death. `times` are where the cumulative
    incidence is given. `seed` matters only to a permutation test with too many allocations to list.
    """
    table = read_follow_up(
        data if isinstance(data, pd.DataFrame) else Path(data),
        columns=columns,
        control=control,
        status_codes=status_codes,
        covariates=covariates,
        decimal=decimal,
        sheet=sheet,
    )
    follow_up = table.follow_up
    methods = _methods(table, analyses)
    times = [float(time) for time in (_round_times(follow_up) if times is None else times)]
    settings = {
        "data": _fingerprint(follow_up),
        "ties": ties,
        "analyses": [m.name for m in methods],
        "times": times,
    }
    with open_run("fit", settings=settings, seed=seed, out=out) as run:
        frailties = {m.name: _frailty(follow_up, m, ties) for m in methods if m.frailty}
        others = [m for m in methods if not m.frailty and m != PERMUTATION]
        fits = fit_methods(follow_up, others, ties=ties)
        fits |= {method: model.fit for method, model in frailties.items()}
        extras = {
            name: {"variance_low": m.variance_interval[0], "variance_high": m.variance_interval[1]}
            for name, m in frailties.items()
        }
        if PERMUTATION in methods:
            test = permutation_test(follow_up, rng=np.random.default_rng(seed))
            fits[PERMUTATION.name] = test.fit
            extras[PERMUTATION.name] = {"p_mcse": test.mcse, "smallest_p": test.smallest_p}
        rows = pd.DataFrame(_row(m, fits[m.name]) | extras.get(m.name, {}) for m in methods)
        incidence = pd.DataFrame(cumulative_incidence(follow_up, times))
        name = "the data" if isinstance(data, pd.DataFrame) else Path(data).name
        return run.finish(present_fits(name, table, ties, rows, frailties, incidence))


def _methods(table: FitData, analyses: Analyses | None) -> list[Method]:
    data = table.follow_up
    lacking = {
        need: way_out
        for need, present, way_out in (
            ("cluster", table.has_clusters, "a cluster column. Name it with --column cluster=NAME"),
            ("stratum", data.stratum is not None, "strata. Name them with --column stratum=NAME"),
            ("covariates", table.covariate_names, "covariates. Name them with --covariates"),
        )
        if not present
    }

    def unmet(method: Method) -> Iterator[str]:
        # With each person a cluster, the plain sandwich is still the robust variance.
        needs = method.needs - ({"cluster"} if method.variance == "sandwich" else set())
        return (
            f"--analyses has {method.name}, which needs {lacking[n]}."
            for n in lacking
            if n in needs
        )

    if analyses is not None:
        chosen = list(named_methods(analyses))
        if problems := [problem for method in chosen for problem in unmet(method)]:
            raise InputError(*problems)
        return chosen
    deaths = bool(np.any(data.status == DEATH))
    return [
        m for m in METHODS.values() if not any(unmet(m)) and (deaths or "deaths" not in m.needs)
    ]


def _frailty(data: FollowUp, method: Method, ties: Ties) -> FrailtyModel:
    return describe_frailty(
        data,
        risk_sets(data, stratified=method.stratified),
        family=method.frailty or "lognormal",
        ties=ties,
        adjusted=method.adjusted,
    )


def _row(method: Method, fit: Fit) -> dict[str, object]:
    margin = Hypothesis().critical(fit.freedom) * fit.se
    return {
        "method": method.name,
        "coef": fit.coef,
        "se": fit.se,
        "chisq": fit.z**2,
        "p": fit.p,
        "variance": fit.variance,
        **dict.fromkeys(("variance_low", "variance_high", "p_mcse", "smallest_p"), nan),
        "status": Status(fit.status).name.lower(),
        "estimand": method.estimand,
        "hazard_ratio": np.exp(fit.coef),
        "low": np.exp(fit.coef - margin),
        "high": np.exp(fit.coef + margin),
    }


def _round_times(data: FollowUp) -> list[float]:
    """A quarter, a half and three quarters of the longest follow-up, to two figures."""
    return sorted({float(f"{data.time.max() * quarters / 4:.2g}") for quarters in (1, 2, 3)})


def _fingerprint(data: FollowUp) -> str:
    arrays = data.time, data.status, data.arm, data.cluster, data.stratum, data.covariates
    content = b"".join(array.tobytes() for array in arrays if array is not None)
    return sha256(content).hexdigest()[:16]

"""`fit`: analyse one data set by every method that suits it."""

from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from ....simulator.fits.catalogue import METHODS
from ....simulator.fits.follow_up import DEATH, Fit, FollowUp, Status, Ties
from ....simulator.fits.frailty import FrailtyModel, describe_frailty
from ....simulator.fits.incidence import cumulative_incidence
from ....simulator.fits.methods import fit_methods
from ....simulator.fits.permutation import permutation_test
from ....simulator.fits.risk_sets import risk_sets
from ... import defaults
from ...answers.by_name.analyses import checked_methods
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
    analyses: Sequence[str] | None = None,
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
    settings = {"data": _fingerprint(follow_up), "ties": ties, "analyses": methods, "times": times}
    with open_run("fit", settings=settings, seed=seed, out=out) as run:
        frailties = {m: _frailty(follow_up, m, ties) for m in methods if m.startswith("frailty")}
        others = [m for m in methods if m not in (*frailties, "permutation")]
        fits = fit_methods(follow_up, others, ties=ties)
        fits |= {method: model.fit for method, model in frailties.items()}
        extras: dict[str, dict[str, float]] = {
            method: dict(
                zip(("variance_low", "variance_high"), model.variance_interval, strict=True)
            )
            for method, model in frailties.items()
        }
        if "permutation" in methods:
            test = permutation_test(follow_up, rng=np.random.default_rng(seed))
            fits["permutation"] = test.fit
            extras["permutation"] = {"p_mcse": test.mcse, "smallest_p": test.smallest_p}
        rows = pd.DataFrame(
            _row(method, fits[method]) | extras.get(method, {}) for method in methods
        )
        incidence = pd.DataFrame(cumulative_incidence(follow_up, times))
        name = "the data" if isinstance(data, pd.DataFrame) else Path(data).name
        return run.finish(present_fits(name, table, ties, rows, frailties, incidence))


def _methods(table: FitData, analyses: Sequence[str] | None) -> list[str]:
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

    def unmet(method: str) -> Iterator[str]:
        # With each person a cluster, the plain sandwich is still the robust variance.
        needs = METHODS[method].needs - ({"cluster"} if method.endswith("_robust") else set())
        return (
            f"--analyses has {method}, which needs {lacking[n]}." for n in lacking if n in needs
        )

    if analyses is not None:
        chosen = list(checked_methods(analyses))
        if problems := [problem for method in chosen for problem in unmet(method)]:
            raise InputError(*problems)
        return chosen
    deaths = bool(np.any(data.status == DEATH))
    return [m for m in METHODS if not any(unmet(m)) and (deaths or not m.startswith("fine_gray"))]


def _frailty(data: FollowUp, method: str, ties: Ties) -> FrailtyModel:
    return describe_frailty(
        data,
        risk_sets(data, stratified=method.endswith(("stratified", "adjusted"))),
        family="gamma" if "gamma" in method else "lognormal",
        ties=ties,
        adjusted=method.endswith("adjusted"),
    )


def _row(method: str, fit: Fit) -> dict[str, object]:
    return {
        "method": method,
        "coef": fit.coef,
        "se": fit.se,
        "chisq": fit.z**2,
        "p": fit.p,
        "variance": fit.variance,
        "variance_low": nan,
        "variance_high": nan,
        "p_mcse": nan,
        "smallest_p": nan,
        "status": Status(fit.status).name.lower(),
        "estimand": METHODS[method].estimand,
    }


def _round_times(data: FollowUp) -> list[float]:
    """A quarter, a half and three quarters of the longest follow-up, to two figures."""
    return sorted({float(f"{data.time.max() * quarters / 4:.2g}") for quarters in (1, 2, 3)})


def _fingerprint(data: FollowUp) -> str:
    arrays = data.time, data.status, data.arm, data.cluster, data.stratum, data.covariates
    content = b"".join(array.tobytes() for array in arrays if array is not None)
    return sha256(content).hexdigest()[:16]

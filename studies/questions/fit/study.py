"""`fit`: analyse one data set by every method that suits it."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.trial import Hypothesis
from ....simulator.fits.catalogue import PERMUTATION, Method
from ....simulator.fits.follow_up import Fit, FollowUp, Status, Ties
from ....simulator.fits.frailty import FrailtyModel, describe_frailty
from ....simulator.fits.incidence import cumulative_incidence
from ....simulator.fits.methods import fit_methods
from ....simulator.fits.own import tracebacks
from ....simulator.fits.permutation import permutation_test
from ....simulator.fits.risk_sets import risk_sets
from ... import defaults
from ...answers.rules.deciding_test import Analyses
from ...answers.words.fitted import ratio_of
from ...inputs.arguments import checked, path
from ...inputs.fit.data import FitData, read_follow_up
from ...output.closed import closed
from ...output.result import Result
from ...running import open_run
from ...running.run import with_exceptions
from .choice import choose_methods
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
    where: Mapping[str, object] | None = None,
    nested: bool = False,
    complete_cases: bool = False,
    labels: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    times: Sequence[float] | None = None,
    seed: int = defaults.SEED,
    out: str | Path | None = None,
) -> Result:
    """Fit a table with the columns time, status and arm, and perhaps cluster and stratum.

    Status is 0 for censored, 1 for the event and 2 for death; `status_codes` gives those three
    other codes. `columns` maps a role to the table's name for it: the five above, id, start (of an
    interval at risk) or count (of people in a row). `where` maps a column to the value, or values,
    of the rows to keep. `nested` says that cluster labels start again in each stratum.
    `complete_cases` leaves a row out of the fits that need a value which it lacks, and `labels`
    are words such as NA that are not missing values here. `times` are where the cumulative
    incidence is given. `seed` matters only to a permutation test with too many allocations to list.
    """
    table = read_follow_up(
        data if isinstance(data, pd.DataFrame) else Path(data),
        columns=columns,
        control=control,
        status_codes=status_codes,
        covariates=covariates,
        where=where,
        nested=nested,
        complete_cases=complete_cases,
        labels=labels,
        decimal=decimal,
        sheet=sheet,
    )
    follow_up = table.follow_up
    methods, test = choose_methods(table, analyses)
    times = [float(time) for time in (_round_times(follow_up) if times is None else times)]
    settings = {
        "data": _fingerprint(table),
        "ties": ties,
        "analyses": [m.identity for m in methods],
        "times": times,
    }
    with open_run("fit", settings=settings, seed=seed, out=out) as run, tracebacks() as failed:
        rows: dict[Method, dict[str, object]] = {}
        frailties: dict[Method, FrailtyModel] = {}
        for adjusted, own in ((False, follow_up), (True, table.adjusted)):
            # A user's function, which has a digest, may use the covariates too.
            chosen = [m for m in methods if (m.adjusted or bool(m.digest)) == adjusted]
            plain = [m for m in chosen if not m.frailty and m != PERMUTATION]
            fits = fit_methods(own, plain, ties=ties)
            rows |= {m: _row(m, fits[m.name]) for m in plain}
            frailties |= {m: _frailty(own, m, ties) for m in chosen if m.frailty}
        for method, model in frailties.items():
            low, high = model.variance_interval
            rows[method] = _row(method, model.fit, variance_low=low, variance_high=high)
        if PERMUTATION in methods:
            permuted = permutation_test(follow_up, rng=np.random.default_rng(seed))
            rows[PERMUTATION] = _row(
                PERMUTATION, permuted.fit, p_mcse=permuted.mcse, smallest_p=permuted.smallest_p
            )
        rows = {method: rows[method] for method in methods}
        incidence = pd.DataFrame(cumulative_incidence(follow_up, times))
        name = "the data" if isinstance(data, pd.DataFrame) else Path(data).name
        result = present_fits(name, table, ties, rows, test, frailties, incidence)
        errors = {function: {"traceback": text} for function, text in failed.items()}
        return run.finish(with_exceptions(closed(result) if table.closed else result, errors))


def _frailty(data: FollowUp, method: Method, ties: Ties) -> FrailtyModel:
    return describe_frailty(
        data,
        risk_sets(data, stratified=method.stratified),
        family=method.frailty or "lognormal",
        ties=ties,
        adjusted=method.adjusted,
    )


def _row(method: Method, fit: Fit, **own: float) -> dict[str, object]:
    ratio, low, high = ratio_of(fit, Hypothesis())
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
        "hazard_ratio": ratio,
        "low": low,
        "high": high,
    } | own


def _round_times(data: FollowUp) -> list[float]:
    """A quarter, a half and three quarters of the way through follow-up, to two figures."""
    begin = 0.0 if data.start is None else float(data.start.min())
    steps = ((data.time.max() - begin) * quarters / 4 for quarters in (1, 2, 3))
    return sorted({float(f"{begin + float(f'{step:.2g}'):.4g}") for step in steps})


def _fingerprint(table: FitData) -> str:
    data, digest = table.follow_up, sha256()
    arrays: list[NDArray[Any] | None] = [
        data.time,
        data.status,
        data.arm,
        data.cluster,
        data.stratum,
    ]
    arrays += [table.adjusted.covariates, data.start, data.person]
    if table.adjusted is not data:
        arrays.append(table.adjusted.time)
    for array in arrays:
        digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()[:16]

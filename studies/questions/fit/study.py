"""`fit`: analyse one data set by its deciding test, and every other method that suits it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from math import log, nan
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from ....analytic.trial import Design, EventKind, Multiplicity
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import Fit, FollowUp, Status, Ties
from ....simulator.fits.frailty import FrailtyModel, describe_frailty
from ....simulator.fits.incidence import cumulative_incidence
from ....simulator.fits.own import tracebacks
from ....simulator.fits.risk_sets import risk_sets
from ....simulator.fits.wald import against
from ... import defaults
from ...answers.rules.analysis import TrialAnalysis
from ...answers.rules.conclusion import conclusion_of, one_sided_p
from ...answers.rules.deciding_test import Analyses, allows_for_design
from ...answers.words.fitted import freedom_of, ratio_of
from ...answers.words.periods import by_period_table, with_periods
from ...errors import InputError
from ...inputs.arguments import checked, path
from ...inputs.fit.data import FitData, read_follow_up
from ...inputs.fit.periods import PeriodsSeen
from ...inputs.scenario.schema import HypothesisSection
from ...inputs.settings_file import check_settings, plain_settings
from ...output.closed import closed
from ...output.result import Result
from ...running import open_run
from ...running.run import with_exceptions
from .absolute import absolute_tables
from .arms import fit_arms
from .choice import choose_methods, design_of, leading_methods
from .presentation import present_fits


@checked(data=lambda name, data: data if isinstance(data, pd.DataFrame) else path(name, data))
def fit(
    data: str | Path | pd.DataFrame,
    *,
    ties: Ties = "efron",
    analyses: Analyses | None = None,
    event: EventKind | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    margin: float | None = None,
    covariates: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    control: str | None = None,
    arms: Sequence[str] = (),
    contrasts: Mapping[str, str] | None = None,
    multiplicity: Multiplicity | None = None,
    status_codes: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    nested: bool = False,
    not_nested: bool = False,
    ignore: Sequence[str] = (),
    missing: Sequence[str | float] = (),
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
    interval at risk), count (of people in a row), period, death, or events (a count of them).
    `where` maps a column to the value, or values, of the rows to keep. `nested` says that cluster
    labels start again in each stratum, and `not_nested` that they do not. `ignore` names unread
    columns that change nothing. `missing` are codes for a missing value, as -999 or "age=99".
    `complete_cases` leaves a row out of the fits that need a value which it lacks, and `labels`
    are words such as NA that are not missing values here. `times` are where the cumulative
    incidence and the absolute effects are given. `seed` matters only to a permutation test with too
    many allocations to list.
    `event`, `alpha`, `sides` and `margin` give the hypothesis, as in a scenario's [trial].
    `arms` are several beside the control. Each is set against it, unless `contrasts` maps names to
    treated and reference arms, as "a,both/control,b". `multiplicity` is as in a scenario.
    """
    if event is None and isinstance(margin, float) and 0 < margin < 1:
        raise InputError(
            f"--margin is {margin:g}, below 1, so say which way is good: --event good for one "
            "such as recovery, or --event bad to ask for superiority by that margin."
        ).at(argument="event")
    asked = plain_settings(
        {"event": event, "alpha": alpha, "sides": sides, "margin": margin}, "fit"
    )
    tested = check_settings(HypothesisSection, asked, "fit")
    table = read_follow_up(
        data if isinstance(data, pd.DataFrame) else Path(data),
        columns=columns,
        control=control,
        arms=[str(arm) for arm in arms],
        status_codes=status_codes,
        covariates=covariates,
        where=where,
        nested=nested,
        not_nested=not_nested,
        ignore=ignore,
        missing=[str(code) for code in missing],
        complete_cases=complete_cases,
        labels=labels,
        decimal=decimal,
        sheet=sheet,
    )
    name = "the data" if isinstance(data, pd.DataFrame) else Path(data).name
    fit_two = partial(_fit_two_arms, name, analyses, ties, times, seed)
    if len(table.arm_labels) > 2:
        family = contrasts or {}, multiplicity
        return fit_arms(name, table, tested, *family, analyses, ties, seed, out, fit_two)
    if contrasts:
        raise InputError("--contrast needs several arms, but the table has two. Leave it out.")
    return fit_two(table, tested, out)


def _fit_two_arms(
    name: str,
    analyses: Analyses | None,
    ties: Ties,
    times: Sequence[float] | None,
    seed: int,
    table: FitData,
    tested: HypothesisSection,
    out: str | Path | None = None,
) -> Result:
    follow_up, design, margin = table.follow_up, design_of(table, tested), tested.margin
    methods, test = choose_methods(table, design, analyses)
    if table.periods and times:
        raise InputError(
            "--at gives risks by arm, which in a trial in periods would mix the effect with any "
            "trend over time. Leave it out."
        )
    if table.counted and times:
        raise InputError("--at needs the events' times, but the table has counts. Leave it out.")
    named_times = times is not None
    times = [float(time) for time in (_round_times(follow_up) if times is None else times)]
    settings = {
        "data": _fingerprint(table),
        "ties": ties,
        "analyses": [m.identity for m in methods],
        "times": times,
        **tested.model_dump(exclude_defaults=True),
    }
    with open_run("fit", settings=settings, seed=seed, out=out) as run, tracebacks() as failed:
        analysis, fits = TrialAnalysis(design, test or methods[0], seed, ties), dict[str, Fit]()
        frailties: dict[Method, FrailtyModel] = {}
        for adjusted, own in ((False, follow_up), (True, table.adjusted)):
            # A user's function, which has a digest, may use the covariates too.
            chosen = [m for m in methods if (m.adjusted or bool(m.digest)) == adjusted]
            fits |= analysis.fits(own, (m for m in chosen if not m.frailty))
            frailties |= {m: _frailty(own, m, ties) for m in chosen if m.frailty}
        for method, model in frailties.items():
            fits[method.name] = against(log(margin), model.fit) if margin else model.fit
        rows = {m: _row(m, fits[m.name], design, test, frailties.get(m)) for m in methods}
        incidence = pd.DataFrame(cumulative_incidence(follow_up, times))
        every = analyses is not None or (table.counted and test is None)
        leading = methods if every else leading_methods(design, test)
        result = present_fits(name, table, design, ties, rows, test, leading, frailties, incidence)
        absolute = absolute_tables(table, times, design.hypothesis, named_times)
        result = replace(result, tables={**result.tables, **absolute})
        if table.periods:
            result = _with_periods(result, table, table.periods, analysis, leading, fits)
        errors = {function: {"traceback": text} for function, text in failed.items()}
        return run.finish(with_exceptions(closed(result) if table.closed else result, errors))


def _with_periods(
    result: Result,
    table: FitData,
    periods: PeriodsSeen,
    analysis: TrialAnalysis,
    leading: Sequence[Method],
    fits: Mapping[str, Fit],
) -> Result:
    counts = by_period_table(table.follow_up, periods.of_row, periods.labels, "Time at risk")
    data = table.adjusted if periods.in_order else replace(table.adjusted, periods=None)
    shown = {method: fits[method.name] for method in leading}
    return with_periods(result, analysis, data, shown, counts, periods.labels)


def _frailty(data: FollowUp, method: Method, ties: Ties) -> FrailtyModel:
    return describe_frailty(
        data,
        risk_sets(data, stratified=method.stratified),
        family=method.frailty or "lognormal",
        ties=ties,
        adjusted=method.adjusted,
    )


def _row(
    method: Method, fit: Fit, design: Design, test: Method | None, frailty: FrailtyModel | None
) -> dict[str, object]:
    hypothesis = design.hypothesis
    ratio, low, high = ratio_of(fit, hypothesis)
    least, most = frailty.variance_interval if frailty else (nan, nan)
    return {
        "method": method.name,
        "coef": fit.coef,
        "se": fit.se,
        "chisq": fit.z**2,
        "p": fit.p,
        "variance": fit.variance,
        "variance_low": least,
        "variance_high": most,
        "p_mcse": fit.p_mcse,
        "smallest_p": fit.smallest_p,
        "status": Status(fit.status).name.lower(),
        "estimand": method.estimand,
        "hazard_ratio": ratio,
        "low": low,
        "high": high,
        "p_one_sided": one_sided_p(fit, hypothesis),
        "conclusion": conclusion_of(fit, hypothesis),
        "freedom": freedom_of(fit),
        "decides": method == test,
        "allows_for_design": test is not None and allows_for_design(method, design),
    }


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

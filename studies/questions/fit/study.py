"""`fit`: analyse one data set by its deciding test, and every other method that suits it."""

from collections.abc import Mapping, Sequence
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from ....analytic.trial import EventKind, Multiplicity
from ....simulator.fits.follow_up import FollowUp, Ties
from ....simulator.fits.own import tracebacks
from ... import defaults
from ...answers.rules.deciding_test import Analyses, named_methods
from ...answers.words.arms import compared_in_words
from ...errors import InputError
from ...inputs.arguments import checked, path
from ...inputs.fit.data import FitData, read_follow_up
from ...inputs.scenario.schema import HypothesisSection
from ...inputs.settings_file import check_settings, plain_settings
from ...output.closed import closed
from ...output.result import Result
from ...running import open_run
from ...running.run import with_exceptions
from .arms import arms_design, fit_arms
from .choice import FitOptions, fit_table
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
    given = {"event": event, "alpha": alpha, "sides": sides, "margin": margin}
    tested = check_settings(HypothesisSection, plain_settings(given, "fit"), "fit")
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
    if table.periods and times:
        raise InputError(
            "--at gives risks by arm, which in a trial in periods would mix the effect with any "
            "trend over time. Leave it out."
        )
    if table.counted and times:
        raise InputError("--at needs the events' times, but the table has counts. Leave it out.")
    at = [float(time) for time in (_round_times(table.follow_up) if times is None else times)]
    name = "the data" if isinstance(data, pd.DataFrame) else Path(data).name
    present = partial(present_fits, name=name, times=at, times_named=times is not None)
    asked, family = FitOptions(analyses, ties, seed), dict[str, object]()
    with tracebacks() as failed:
        if len(table.arm_labels) > 2:
            design = arms_design(table, tested.hypothesis(), contrasts or {}, multiplicity)
            result = fit_arms(table, design, asked, present)
            family["contrasts"] = [*map(compared_in_words, design.contrasts)]
            family["multiplicity"] = design.multiplicity
        elif contrasts:
            raise InputError("--contrast needs several arms, but the table has two. Leave it out.")
        else:
            result = present(fit_table(table, tested.hypothesis(), asked))
    settings = {
        "data": _fingerprint(table),
        "ties": ties,
        "analyses": analyses and [method.identity for method in named_methods(analyses)],
        "times": at,
        **tested.model_dump(exclude_defaults=True),
        **family,
    }
    with open_run("fit", settings=settings, seed=seed, out=out) as run:
        return run.finish(with_exceptions(closed(result) if table.closed else result, failed))


def _round_times(data: FollowUp) -> list[float]:
    """A quarter, a half and three quarters of the way through follow-up, to two figures."""
    begin = 0.0 if data.start is None else float(data.start.min())
    steps = ((data.time.max() - begin) * quarters / 4 for quarters in (1, 2, 3))
    return sorted({float(f"{begin + float(f'{step:.2g}'):.4g}") for step in steps})


def _fingerprint(table: FitData) -> str:
    data, digest = table.follow_up, sha256()
    arrays: list[Any] = [data.time, data.status, data.arm, data.cluster, data.stratum]
    arrays += [table.adjusted.covariates, data.start, data.person]
    if table.adjusted is not data:
        arrays.append(table.adjusted.time)
    for array in arrays:
        digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()[:16]

"""Whether the simulated control arm gives back the inputs as they were quoted.

The large-sample values start from the model's own rates, so they cannot show that those are the
wrong ones. Here a large cohort is generated for each input, as in a study that would quote it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ....analytic.trial import Baseline, Clusters, Departures, Enrollment, Floats, Trial
from ....simulator.batches import replicate_rng
from ....simulator.fits.follow_up import DEATH, EVENT
from ....simulator.generator import generate_trial
from ....simulator.generator.history import WITHDREW
from ....simulator.monte_carlo import Measured, function_of_means
from ...answers.arms.outlook import against_control
from ...answers.rules.agreement import agrees
from ...inputs.scenario import Scenario
from ...inputs.scenario.scale import marginal_inputs
from ...phrases import Name

_STREAM = 4  # apart from the replicates'
_CLUSTERS, _SIZE = 10_000, 20
_MOST_DRAWS = 4_000_000
_ENOUGH = 500  # people with the event, and for an ICC as many without
_TOO_FEW = "too few people have the event, or are without it, for a reliable MCSE"


class _Input(NamedTuple):
    """`name` is "event", "death", "withdrawal" or "icc". A rate is a person-year at risk."""

    name: str
    key: str
    measure: Literal["risk", "rate", "icc"]
    months: float
    quoted: float
    marginal: bool


def inputs_rows(scenario: Scenario, seed: int) -> pd.DataFrame:
    scenario = _as_calibrated(scenario)
    trial, rows = scenario.to_trial(), []
    for index, given in enumerate(_inputs(scenario)):
        found, enough = _measure(_cohort(trial, given), given, replicate_rng(seed, index, _STREAM))
        rows.append(
            {"key": Name(given.key), "measure": given.measure, "months": float(given.months)}
            | {"scale": "marginal" if given.marginal else "conditional", "quoted": given.quoted}
            | {"simulated": found.value, "mcse": found.mcse}
            | {"agrees": agrees(given.name, given.quoted, found) if enough else None}
            | {"reason": None if enough else _TOO_FEW}
        )
    return pd.DataFrame(rows).astype({"agrees": "boolean"})


def _as_calibrated(scenario: Scenario) -> Scenario:
    """Any cluster of several arms may be a control, and the inputs were solved for that."""
    if (pair := against_control(scenario, 1)) is scenario:
        return scenario
    whole = scenario.design.clusters
    clusters = replace(whole, arm=np.minimum(whole.arm, 1), allocations=None)
    return replace(pair, design=replace(pair.design, clusters=clusters))


def _inputs(scenario: Scenario) -> Iterator[_Input]:
    settings, design = scenario.settings, scenario.design
    marginal = marginal_inputs(settings, design, scenario.estimates)
    for name in ("event", "death", "withdrawal"):
        given = settings.incidence(name)
        key, value = given.key, given.value
        if given.kind == "median":
            yield _Input(name, key, "risk", given.months, 0.5, settings.is_marginal)
        elif risk := marginal.get(name):
            yield _Input(name, key, "risk", risk.months, risk.value, marginal=True)
        elif value and given.kind == "risk":
            yield _Input(name, key, "risk", given.months, value, marginal=False)
        elif value:
            yield _Input(name, key, "rate", design.planned_follow_up, value, marginal=False)
    if icc := marginal.get("icc"):
        yield _Input("icc", "clusters.icc", "icc", icc.months, icc.value, marginal=True)


def _cohort(trial: Trial, given: _Input) -> Trial:
    """Control participants who enter together, with no bias, and with only what competes."""
    design, rates = trial.design.in_parallel, trial.without_bias().rates
    clusters = design.clusters
    # No two control clusters are of one pair.
    rates = replace(rates, event=rates.event * (design.category < 3), pair_share=np.zeros(()))
    if given.name == "withdrawal":
        rates = replace(rates, event=rates.event * 1e-12, death=np.zeros(2))
    else:
        rates = replace(rates, withdrawal=np.zeros(2))
    if given.key == "median.event":
        rates = replace(rates, death=np.zeros(2))
    if given.name != "icc":  # risks are of events as reported
        rates = replace(rates, confirmed=np.ones_like(rates.confirmed))
    if not given.marginal:
        rates = replace(rates, frailty_variance=np.zeros(()))
        design = replace(design, person_variance=0.0, type_variance=0.0)
        if given.measure == "rate" or rates.death.any():  # these are quoted for constant hazards
            design = replace(design, baseline=Baseline())

    events = float(rates.event.sum() * design.baseline.clock(np.asarray(given.months)))
    draws = 1 if design.bias is None else events + design.category.size
    count = int(np.clip(_MOST_DRAWS / (draws * _SIZE), 1, _CLUSTERS))
    controls = np.cumsum(clusters.sizes * (1 - clusters.intervention_probability))
    like = np.searchsorted(controls, (np.arange(count) + 0.5) / count * controls[-1])
    cohort = Clusters(
        sizes=np.full(count, _SIZE),
        arm=np.zeros(count, np.int8),
        opens=np.zeros(count),
        hazard=clusters.hazard[like] if given.marginal else np.ones(count),
        stratum=np.zeros(count, np.int32),
    )
    design = replace(design, clusters=cohort, enrollment=Enrollment(0), follow_up=None)
    return Trial(replace(design, departures=Departures()), rates).closed_at(given.months)


def _measure(cohort: Trial, given: _Input, rng: np.random.Generator) -> tuple[Measured, bool]:
    """The figure, with its error over clusters, and whether enough people lie behind it."""
    history = generate_trial(cohort, rng, recurrences=False)
    first = history.follow_up(cohort.design.main_outcome)
    had = first.status == (DEATH if given.name == "death" else EVENT)
    if given.name == "withdrawal":
        had = history.people.ending == WITHDREW
    count = had.reshape(-1, _SIZE).sum(axis=1)
    if given.measure == "icc":
        enough = min(had.sum(), (~had).sum()) >= _ENOUGH
        found = function_of_means(_icc, count, count * (count - 1))
        # A few extreme clusters can carry an ICC, and its MCSE is too small if they are missing.
        extreme = np.max((count - count.mean()) ** 2) * found.grain
        return found._replace(grain=float(extreme)), bool(enough)
    if given.measure == "risk":
        base, found = had.size, function_of_means(lambda events: events / _SIZE, count)
    else:
        years = first.time.reshape(-1, _SIZE).sum(axis=1) / 12
        # Centred, so that a rate's error is that of its count, at any scale of time.
        base, rate = years.sum(), count.sum() / years.sum()
        found = function_of_means(lambda excess: rate + excess / years.mean(), count - rate * years)
    # By the number quoted too, so that a simulator that gives none cannot escape.
    return found, bool(max(had.sum(), given.quoted * base) >= _ENOUGH)


def _icc(count: Floats, pairs: Floats) -> Floats:
    """From a cluster's mean number of people with the event, and of ordered pairs of them."""
    risk = count / _SIZE
    return (pairs / (_SIZE * (_SIZE - 1)) - risk**2) / (risk * (1 - risk))

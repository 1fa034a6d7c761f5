"""What only the closed report holds: counts by arm, and every input."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import exprel

from ....analytic.estimates import Estimates
from ....analytic.paper.projection import Values
from ....analytic.snapshot.estimator import SnapshotFit, Variances
from ....analytic.trial import Baseline, Floats, TimeUnit
from ....analytic.uncertainty.bounds import percentile_bounds
from ...output.result import Table
from ...output.tables import Column, declared
from .presentation import ESTIMATES
from .projections import SnapshotOutlook, with_bounds


def arms_table(fit: SnapshotFit, unit: TimeUnit) -> Table:
    arms = fit.arms
    counts = {
        "Participants": fit.people,
        **({"Clusters": list(map(len, fit.units.sizes))} if fit.units.sizes else {}),
        f"{unit.name.title()}s of follow-up": arms.months / unit.months,
        "Deaths": arms.deaths,
        "Withdrawals": arms.withdrawals,
        f"First events, {next(iter(fit.plan.outcomes))}": arms.first.sum(axis=1),
        **({"First events, revised": arms.first_revised.sum(axis=1)} if fit.plan.bias else {}),
    }
    for index, name in enumerate(fit.plan.type_names):
        counts[f"Type {name}, reported"] = arms.reported[:, index]
        if fit.units.categories[index] < 3:
            counts[f"Type {name}, confirmed"] = arms.confirmed[:, index]
            counts[f"Type {name}, refuted"] = arms.refuted[:, index]
    rows = pd.DataFrame(
        [(label, *(round(value) for value in pair)) for label, pair in counts.items()],
        columns=["count", "control", "intervention"],
    )
    note = "First events are self-reported, whatever their adjudication."
    return Table("Counts by arm", rows, rows.rename(columns=str.capitalize), note)


def inputs_table(fit: SnapshotFit, projections: SnapshotOutlook) -> Table:
    baseline = projections.outlook.design.baseline
    points = _inputs(fit, baseline, projections.outlook.scenario.estimates, fit.variances)
    resampled = _inputs(fit, baseline, *projections.draws)
    rows = pd.DataFrame(
        {"quantity": key, "label": label} | with_bounds(float(point), percentile_bounds(drawn))
        for (key, label, point), (*_, drawn) in zip(points, resampled, strict=True)
    )
    note = (
        "Risks are over 12 months, allow for competing death, and are those of a person of average "
        "frailty. V is the design effect expected at the close. A person or type variance is 0, "
        "and taken as known, unless the data clearly show one."
    )
    columns = Column("Input", "label"), *ESTIMATES
    return declared(
        "Inputs of the scenario", rows.drop(columns="label"), columns, note, showing=rows
    )


def _inputs(
    fit: SnapshotFit, baseline: Baseline, found: Estimates, variances: Variances
) -> Iterator[tuple[str, str, Floats]]:
    year = np.asarray(12.0)
    scale = found.calibration.hazard * baseline.clock(year) / year
    event, death = _risks(found.hazard * scale, found.death)
    yield "risk_event", "Risk of an event, control arm", event
    yield "risk_death", "Risk of death", death
    yield "risk_withdrawal", "Risk of withdrawal", _risks(found.withdrawal, 0.0)[0]
    for index, name in enumerate(fit.plan.type_names):
        if fit.units.categories[index] < 3:
            yield f"confirmed_{name}", f"Confirmed, type {name}", found.confirmed[..., index]
    if fit.units.sizes:
        yield "frailty_variance", "Frailty variance, cluster", variances.cluster
    if fit.units.strata:
        between = np.full_like(variances.cluster, variances.stratum)
        yield "stratum_variance", "Variance between strata, taken as known", between
    yield "person_variance", "Frailty variance, person", variances.person
    yield "type_variance", "Frailty variance, type", variances.type
    if fit.plan.bias is None:
        return
    assert found.revised_hazard is not None
    assert found.revised_death is not None
    revised = _risks(found.revised_hazard * scale, found.revised_death)[0]
    yield "risk_event_revised", "Risk of a revised event, control arm", revised
    yield "rho", "ρ, control arm", np.asarray(found.rho)
    if fit.units.sizes:
        yield "V_protocol", "V, protocol", np.asarray(found.V_protocol)
        yield "V_revised", "V, revised", np.asarray(found.V_revised)


def _risks(hazard: Values, competing: Values) -> tuple[Floats, Floats]:
    """The 12-month cumulative incidence of each of two competing events."""
    months_at_risk = 12 * exprel(-12 * np.add(hazard, competing))
    return hazard * months_at_risk, competing * months_at_risk

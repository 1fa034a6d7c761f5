"""Whether the model can do what a well-formed scenario asks, and within the stated limits."""

from collections.abc import Iterator
from math import floor, isnan

import numpy as np

from ....analytic.estimates import Estimates, model_bias
from ....analytic.large_sample.population import Population
from ....analytic.trial import Design, Trial
from ...errors import Problem, about
from ...phrases import Name
from .. import limits
from .checks import cluster_counts
from .resolve_estimates import BiasEstimates
from .schema import Settings


def check_size(settings: Settings) -> None:
    people = settings.participants
    total = people.control + people.intervention
    limits.PARTICIPANTS.check(Name("[participants]"), total, key="participants.control")
    limits.EVENT_TYPES.check("[types]", len(settings.types), key="types")
    limits.COVARIATES.check("[covariates]", len(settings.covariates), key="covariates")
    limits.PERSON_VALUES.check("[participants] × [covariates]", total * len(settings.covariates))
    if people.type_variance:  # each person then has a rate for each type
        limits.PERSON_RATES.check("[participants] × [types]", total * len(settings.types))
    if settings.clusters:
        clusters = sum(cluster_counts(settings.clusters))
        limits.CLUSTERS.check(Name("[clusters]"), clusters, key="clusters.control")


def check_event_load(trial: Trial, key: str = "") -> None:
    schedule, design, rates = trial.design.schedule, trial.design.in_parallel, trial.rates
    exposure = design.baseline.clock(np.asarray(design.longest_follow_up))
    peak = np.maximum(rates.hazard_ratio, 1) * schedule.relative_hazard.max()
    each = float(np.sum(rates.event * peak) * exposure)
    if design.recurrent or design.bias:  # or else only first events are drawn
        place = "the event rate"
        limits.EVENTS_PER_PERSON.check(place, each * design.clusters.hazard.max(), key=key)
        limits.EVENTS.check(place, each * design.clusters.people, key=key)
    searches = 5 if design.close_at_events else 1  # finding the close takes several integrations
    limits.INTEGRATION.check("the scenario", Population(Trial(design, rates), 1.0).work * searches)


def count_problems(bias: BiasEstimates) -> Iterator[Problem]:
    no_B = "`reported` is 0 for the control arm's category 2, or for all of the intervention arm"
    for key, usable, cause in (
        ("P", np.isfinite(bias.P.value), "every `first_events` is 0"),
        ("rho", bias.rho.value > 0, "the control arm's `reported` is 0 in category 2"),
        ("B", np.isfinite(bias.B.value), no_B),
    ):
        if not usable:
            yield about(f"bias.{key}", f"cannot be worked out, because {cause}. Set it yourself.")


def bias_problems(settings: Settings, design: Design, estimates: Estimates) -> Iterator[Problem]:
    if design.bias is None:
        return
    calibrated = float(model_bias(design, estimates))
    given = {"bias.B": float(estimates.B), "bias.B_control": estimates.B_control}
    given |= {f"strata.{name}.B": s.B for name, s in settings.strata.items() if s.B is not None}
    highest = 1 / float(estimates.rho)
    too_high = {key: B for key, B in given.items() if B > highest * (1 + 1e-12)}
    for key, B in too_high.items():
        counted = " from the `reported` counts" if key == "bias.B" and not settings.bias.B else ""
        yield about(
            key,
            f"is {B:g}{counted}, but cannot exceed 1/rho = {floor(highest * 1e4) / 1e4:g}, where "
            "every borderline event already counts. Lower it, or lower ",
            Name("bias.rho"),
            ".",
        )
    if not too_high and not 0 <= calibrated <= highest * (1 + 1e-12):
        cause = (
            "more people would need a first event than there are"
            if isnan(calibrated)
            else f"it would take a B of {calibrated:.4g}, outside 0 to 1/rho = {highest:.4g}"
        )
        yield about(
            "bias.calibrate",
            f'is "first_events", but with B = {estimates.B:g} {cause}. Bring B nearer to 1, '
            'or calibrate to "events".',
        )

"""A scenario with [arms]. It is checked and calibrated with them pooled, and then they part."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ....analytic.calibration import with_marginal_ratio, with_null
from ....analytic.contrasts import pair_design
from ....analytic.estimates import Estimates, build_trial
from ....analytic.trial import Clusters, Design
from ...errors import Problem, about, refuse
from ...phrases import Name, Phrase
from ..settings_file import check_settings
from .contrasts import MOST_ARMS, ArmSection, name_problems, with_contrasts
from .evidence_checks import table_in
from .feasibility import check_event_load
from .resolve_design import allowed_allocations, cluster_sizes
from .scale import check_ratio
from .schema import Settings
from .values import how_many

_TWO_ARMS = Phrase(
    "is for a trial of two arms, so it cannot go with ", Name("[arms]"), ". Remove one."
)
_UNUSED_RATIO = Phrase(Name("trial.hazard_ratio"), " is not used, since every arm has its own.")


class Arm(NamedTuple):
    """`clusters` is their number or their sizes, and 0 in a trial without."""

    clusters: int | list[int]
    people: int
    ratio: float

    @property
    def cluster_count(self) -> int:
        return how_many(self.clusters)


def arms_of(settings: Settings) -> dict[str, Arm]:
    """With the control first. What an arm leaves out is as in the control, or in [trial]."""
    given = settings.clusters.control if settings.clusters else 0
    control = Arm(0 if given == "none" else given, settings.participants.control, 1.0)
    size = settings.clusters and settings.clusters.size
    size = size or control.people / max(control.cluster_count, 1)

    def resolved(own: ArmSection) -> Arm:
        arm = control._replace(ratio=own.hazard_ratio or settings.trial.hazard_ratio)
        if own.clusters:
            people = sum(own.clusters) if isinstance(own.clusters, list) else size * own.clusters
            arm = arm._replace(clusters=own.clusters, people=ceil(round(people, 6)))
        return arm._replace(people=own.participants or arm.people)

    return {"control": control} | {name: resolved(own) for name, own in settings.arms.items()}


def read_settings(given: Mapping[str, Any]) -> tuple[Settings, list[str]]:
    """With any notices. The arms' totals stand as the intervention's, but do not count as set."""
    trial = table_in(given, "trial")
    lacks_ratio = bool(given.get("arms") and trial and "hazard_ratio" not in trial)
    filled = {**given, "trial": {**trial, "hazard_ratio": 1.0}} if lacks_ratio else given
    settings = check_settings(Settings, filled)
    if lacks_ratio:
        settings.trial.model_fields_set.discard("hazard_ratio")
    refuse(_problems(settings))
    if not settings.arms:
        return settings, []
    _, *arms = arms_of(settings).values()
    if len(arms) == 1:
        notice = f"[arms.{next(iter(settings.arms))}] is the only arm, so it is the intervention."
        return check_settings(Settings, _as_intervention(settings, given, arms[0])), [notice]
    totals = {
        "participants": sum(arm.people for arm in arms),
        "clusters": sum(arm.cluster_count for arm in arms),
    }
    for title, total in totals.items():
        if table := getattr(settings, title):
            vars(settings)[title] = table = table.model_copy()
            vars(table)["intervention"] = total
    unused = not lacks_ratio and all(own.hazard_ratio for own in settings.arms.values())
    return settings, [_UNUSED_RATIO] if unused else []


def _as_intervention(settings: Settings, given: Mapping[str, Any], arm: Arm) -> dict[str, Any]:
    plain = {key: value for key, value in given.items() if key != "arms"}
    plain["trial"] = {**given["trial"], "hazard_ratio": arm.ratio}
    if settings.clusters:
        plain["clusters"] = {**given["clusters"], "intervention": arm.clusters}
    if not (settings.clusters and settings.clusters.size):
        plain["participants"] = {**table_in(given, "participants"), "intervention": arm.people or 1}
    return plain


def _problems(settings: Settings) -> Iterator[Problem]:
    clusters, several = settings.clusters, len(settings.arms) > 1
    if settings.contrasts and not several:
        yield about("[contrasts]", "needs two or more [arms]. Add them.")
    if len(settings.arms) >= MOST_ARMS:
        yield about("[arms]", f"gives more than {MOST_ARMS} arms, which is the limit.")
    if not 0 < len(settings.arms) < MOST_ARMS:
        return
    for title, table in (("clusters", clusters), ("participants", settings.participants)):
        if table and "intervention" in table.model_fields_set:
            key = f"{title}.intervention"
            yield about(key, "is given, but [arms] takes its place. Remove it.")
    for name, own in settings.arms.items():
        arm = arms_of(settings)[name]
        no_ratio = not own.hazard_ratio and "hazard_ratio" not in settings.trial.model_fields_set
        sized, listed = clusters and clusters.size, isinstance(own.clusters, list)
        for key, unmet, cause in (
            ("hazard_ratio", no_ratio, "is missing. Give it against the control, as 0.8."),
            ("clusters", own.clusters and not clusters, "is given, but there is no [clusters]."),
            ("clusters", 0 < arm.people < arm.cluster_count, "gives more clusters than people."),
            ("clusters", sized and listed, "lists sizes, but there is a cluster size. Keep one."),
            ("participants", sized and own.participants, "is given with a cluster size. Keep one."),
        ):
            if unmet:
                yield about(f"arms.{name}.{key}", cause)
    yield from name_problems("arms", [*settings.arms] if several else [])
    for key, is_given in (
        ("[bias]", several and settings.has_bias),
        ("[schedule]", settings.schedule),
        ("[looks]", several and settings.looks),
        ("trial.close_at_events", several and settings.trial.close_at_events),
        ("departures.contamination", several and settings.departures.contamination),
    ):
        if is_given:
            yield about(key, _TWO_ARMS)
    if several and settings.randomisation.method == "paired":
        yield about("randomisation.method", '= "paired" ', _TWO_ARMS)
    if several and clusters and clusters.control == "none":
        yield about("clusters.control", '= "none" ', _TWO_ARMS)


def with_arms(settings: Settings, pooled: Design, estimates: Estimates) -> tuple[Design, Estimates]:
    """The planned direction is that of the most hopeful arm. Each ratio is calibrated alone."""
    arms = [*arms_of(settings).values()]
    ratios = tuple(arm.ratio for arm in arms)
    best = (max if settings.trial.event == "good" else min)(ratios[1:])
    best = next((ratio for ratio in ratios if ratio != 1), best) if best == 1 else best
    design = replace(
        pooled,
        clusters=_parted(settings, pooled.clusters, arms),
        hypothesis=settings.trial.hypothesis(best),
        hazard_ratio=best,
        planned_ratios=ratios,
    )
    given = settings.contrasts, settings.analysis.multiplicity
    design = with_contrasts(design, [*settings.arms], *given)
    true = [1.0]
    for arm, name in enumerate(settings.arms, 1):
        own = estimates_of_arm(design, estimates, arm)
        true.append(ratios[arm] ** float(own.calibration.effect))
        check_ratio(f"arms.{name}.hazard_ratio", ratios[arm], float(own.calibration.effect))
    null = with_null(pair_design(design, 1, 0), estimates).calibration
    highest = replace(estimates, hazard_ratio=max(ratios))
    check_event_load(build_trial(pooled, highest), settings.incidence("event").key)
    return design, replace(estimates, arm_ratios=tuple(true), calibration=null)


def estimates_of_arm(design: Design, estimates: Estimates, arm: int) -> Estimates:
    """Those of the two-arm trial of this arm and the control."""
    own = replace(estimates, hazard_ratio=design.planned_ratios[arm], arm_ratios=())
    if not design.marginal:
        return own
    return with_marginal_ratio(pair_design(design, arm, 0), own, own.calibration.estimand)


def _parted(settings: Settings, pooled: Clusters, arms: list[Arm]) -> Clusters:
    counts = [arm.cluster_count or arm.people for arm in arms]
    clusters = replace(pooled, arm=np.repeat(np.arange(len(arms), dtype=np.int8), counts))
    if settings.clusters is None:
        return clusters
    cv = settings.clusters.size_cv
    sizes = np.concatenate([cluster_sizes(arm.clusters, cv, arm.people) for arm in arms])
    hazard = pooled.hazard / np.average(pooled.hazard, weights=sizes)
    allowed = allowed_allocations(settings, pooled.covariates, pooled.stratum, counts)
    return replace(clusters, sizes=sizes, hazard=hazard, allocations=allowed)

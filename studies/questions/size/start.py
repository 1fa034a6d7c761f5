"""The scenario that a search starts from."""

import numpy as np

from ...answers.rules.boundaries import plan_boundaries, planned_looks
from ...errors import InputError
from ...inputs.scenario import Scenario, load_scenario
from ...inputs.scenario.arms import arms_of
from ...inputs.scenario.checks import ARMS, cluster_counts
from ...output.spans import span
from ...phrases import Name, Phrase, TerminalOnly
from .arm_scale import ArmScale
from .cost import WholeSizes
from .monitoring import events_at_close, looks_scaled
from .scale import Scale, Solve

_ROUNDING = 1e-6


def scale_of(scenario: Scenario, solve: Solve) -> tuple[Scale, tuple[str, ...]]:
    """Free the scenario of whatever would pin its size, with a notice for each such change."""
    in_periods = not scenario.design.schedule.is_parallel
    if in_periods and solve == "duration":
        example = TerminalOnly(", as in --solve clusters --vary schedule.period=2,3,4")
        raise _refused(solve, "the schedule sets that. Try some lengths of period", example)
    if scenario.design.schedule.has_several_arms:
        return _of_arms(scenario, solve), ()
    if scenario.settings.schedule and not in_periods:
        scenario = load_scenario(scenario, _as_two_arms(scenario))
    settings, notices = scenario.settings, list[str]()
    changes: dict[str, object] = {}
    if settings.looks:
        looks, usual = planned_looks(scenario)
        plan_boundaries(scenario.to_trial(), looks, scenario.design.main_outcome)  # or refuse
        if settings.trial.close_at_events:
            whole = load_scenario(scenario, {"trial.close_at_events": None})
            looks = looks_scaled(looks, events=events_at_close(whole) / events_at_close(scenario))
        changes["looks"] = looks.model_dump(exclude_none=True)
        notices += usual
        if looks.events or solve == "duration":
            kept = "events" if looks.events else "duration"
            notices.append(f"At every size, each look keeps its share of the {kept}.")
    if settings.trial.close_at_events:
        changes["trial.close_at_events"] = None
        notices.append(
            "trial.close_at_events was ignored, since it would fix the power. To close by events, "
            "use the number expected at the size you choose."
        )
    if solve == "duration" and abs(float(scenario.estimates.calibration.effect) - 1) > _ROUNDING:
        notices.append(
            f"The hazard ratio given is the marginal one over {span(settings.trial.duration)}. "
            "Every duration keeps the same ratio given the frailties, so the marginal one is "
            "nearer 1 in a longer trial."
        )
    if solve == "cost" and not settings.cost:
        example = TerminalOnly(", as in --set cost.cluster=5000 --set cost.person=100")
        raise _refused(solve, "there is no [cost]. Give what one more of each costs", example)
    if solve in ("clusters", "cost"):
        changes |= _as_counts(scenario, solve)
        if settings.strata and all(np.bincount(scenario.design.clusters.stratum) == 2):
            notices.append(
                "Each stratum keeps its share of the clusters, so these strata do not stay pairs. "
                'To add whole pairs, set randomisation.method = "paired" in place of [strata].'
            )
        if "clusters.size_cv" in changes:
            notices.append(
                "The listed cluster sizes were replaced by gamma quantiles with their CV, "
                f"{changes['clusters.size_cv']:.3g}, so that their number can vary."
            )
    steps_in = "clusters" if solve == "cost" else solve
    kind = WholeSizes if in_periods and solve == "participants" else Scale
    return kind(load_scenario(scenario, changes), steps_in), tuple(notices)


def _refused(solve: Solve, *cause: str) -> InputError:
    text = Phrase("You chose ", Name(f"--solve {solve}"), ", but ", *cause, ".")
    return InputError(text).at(argument="solve")


def _of_arms(scenario: Scenario, solve: Solve) -> Scale:
    if solve == "cost":
        raise _refused(solve, "only two arms can be sized by their cost. Use clusters")
    listed = any(isinstance(arm.clusters, list) for arm in arms_of(scenario.settings).values())
    if solve == "clusters" and (listed or _as_counts(scenario, solve)):
        raise _refused(solve, "sizes are listed for the present ones. Give their numbers")
    return ArmScale(scenario, solve)


def _as_two_arms(scenario: Scenario) -> dict[str, object]:
    """The keys that a schedule of one period stands for."""
    settings = scenario.settings
    changes: dict[str, object] = {"schedule": None}
    changes |= {f"clusters.{key}": None for key in ("count", "size", "autocorrelation", "decay")}
    for table, keys in (
        ("trial", ("duration", "enrollment")),
        ("clusters", ARMS),
        ("participants", ARMS),
    ):
        changes |= {f"{table}.{key}": getattr(getattr(settings, table), key) for key in keys}
    return changes


def _as_counts(scenario: Scenario, solve: Solve) -> dict[str, object]:
    clusters, people = scenario.settings.clusters, Name("--solve participants")
    if clusters is None:
        raise _refused(solve, "the scenario has no clusters. Add some, or try ", people)
    for name, covariate in scenario.settings.covariates.items():
        if covariate.values is not None:
            cause = f"covariates.{name}.values has one value for each of the present clusters."
            raise _refused(solve, cause, " Give its `share` instead, or try ", people)
    if not any(isinstance(getattr(clusters, arm), list) for arm in ARMS):
        return {}
    sizes, arm = scenario.design.clusters.sizes, scenario.design.clusters.arm
    if clusters.count:
        spread = min(float(sizes.std() / sizes.mean()), 5.0)
        mean = float(sizes.mean())
        return {"clusters.count": sizes.size, "clusters.size": mean, "clusters.size_cv": spread}
    relative = sizes / (np.bincount(arm, sizes) / np.bincount(arm))[arm]
    counts = dict(zip((f"clusters.{arm}" for arm in ARMS), cluster_counts(clusters), strict=True))
    spread = float(relative[arm == 1].std() if clusters.control == "none" else relative.std())
    return {key: n for key, n in counts.items() if n} | {"clusters.size_cv": min(spread, 5.0)}

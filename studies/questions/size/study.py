"""Find each definition's size by the paper and in large samples, and confirm it by simulation."""

from collections.abc import Iterator, Sequence
from math import nan
from typing import Unpack

import pandas as pd

from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.trial import DEFINITIONS, Definition
from ....simulator.fits.catalogue import METHODS
from ... import defaults
from ...answers.assumptions import revised_method, scenario_notices
from ...answers.by_name.definitions import directions_of
from ...answers.by_name.single_test import choose_test, count_failures, failed_test_notices
from ...answers.description import data_generation
from ...inputs.arguments import check, checked, real
from ...inputs.scenario import ScenarioLike, load_scenario
from ...output.result import Methods, Result
from ...running import RunOptions, open_run
from . import presentation, wording
from .curves import Answer, SizeCurves
from .scale import Scale, Solve, scale_of
from .trials import Trials

_COUNTS = ["control", "intervention", "clusters", "clusters_control", "clusters_intervention", "n"]
_COLUMNS = [
    *("definition", "model", "control", "intervention", "power", "mcse"),
    *("clusters", "clusters_control", "clusters_intervention", "duration", "events"),
    *("rejection_at_H1", "rejection_at_H1_mcse", "n", "cap", "reason"),
]


@checked()
def size(
    scenario: ScenarioLike = "stride",
    *,
    power: float = defaults.POWER,
    solve: Solve = "participants",
    reps: int | None = None,
    analyses: Sequence[str] | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """The smallest trial that finds the true effect, in its own direction, with chance `power`.

    `reps` trials are simulated at each definition's size, and as many with no effect. By default
    that is 10,000, or fewer for trials of over 20,000 people; 0 uses formulas alone. The first of
    `analyses` is the simulated test.
    """
    scenario = load_scenario(scenario)
    check("power", power, real("It must exceed trial.alpha.", above=scenario.design.alpha, below=1))
    test, test_notices = choose_test(scenario.design, analyses)
    scale, scale_notices = scale_of(scenario, solve)
    settings = {"power": power, "solve": solve, "test": test}
    stated_reps = defaults.REPS if reps is None else reps
    with open_run(
        "size", scenario=scenario.to_toml(), settings=settings, reps=stated_reps, **options
    ) as run:
        curves = SizeCurves(scale, directions_of(scale.base.to_trial()).effect)
        trials = Trials(run, curves, test, reps)
        notices = (*scenario.notices, *scale_notices, *test_notices)
        return run.finish(_result(trials, power, notices))


def _result(trials: Trials, target: float, notices: tuple[str, ...]) -> Result:
    curves, scale = trials.curves, trials.curves.scale
    found = pd.DataFrame(row for d in DEFINITIONS for row in _rows(trials, d, target))
    rows = found.reindex(columns=_COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64"))
    preferred, findings = wording.findings(rows, scale, target)
    failures, test = count_failures(trials.tables), METHODS[trials.test].label
    own_notices = [n for n in scenario_notices(scale.base) if n not in scale.base.notices]
    return Result(
        study="size",
        title=f"Size for {scale.base.name}",
        findings=(*findings, *wording.paper_decline(curves, found, target)),
        notices=(
            *notices,
            *own_notices,
            *wording.cautions(rows, scale, fewer_reps=trials.reps is None),
            *failed_test_notices(failures),
        ),
        tables={"rows": presentation.sizes_table(rows, scale, target, test)},
        charts={"power": presentation.power_chart(curves, found, target)} if curves.effect else {},
        details={
            "target_power": target,
            "solve": scale.solve,
            "test": trials.test,
            "preferred_definition": preferred,
            "revised_method": revised_method(scale.base)[0],
            "failed_fits": failures,
        },
        methods=_methods(scale, test),
    )


def _rows(trials: Trials, definition: Definition, target: float) -> Iterator[dict[str, object]]:
    curves = trials.curves
    unknown = why_no_design_effect(curves.scale.base.to_trial())
    answers = {
        "paper": curves.solve(definition, "paper", target),
        "large_sample": Answer(reason=f"no formula applies: {unknown}")
        if unknown
        else curves.solve(definition, "large_sample", target),
    }
    if trials.reps != 0:
        answers["simulated"] = (
            trials.solve(definition, target) if unknown else answers["large_sample"]
        )
    for model, (step, reason, cap) in answers.items():
        row: dict[str, object] = {"definition": definition, "model": model, "reason": reason}
        row |= {"step": nan, "cap": nan if model == "simulated" else cap}
        yield row if step is None else row | _figures(trials, definition, model, step)


def _figures(trials: Trials, definition: Definition, model: str, step: int) -> dict[str, object]:
    curves = trials.curves
    size = curves.scale.size_at(step)
    figures = size._asdict() | {"step": step, "clusters": size.clusters}
    if model != "simulated":
        return figures | {
            "power": curves.power(definition, model, step),
            "events": curves.point(definition, model, step).events,
            "rejection_at_H1": curves.rejection_at_H1(definition, model, step),
        }
    power, false = trials.confirm(definition, step)
    return figures | {
        "power": power.value,
        "mcse": power.mcse,
        "n": power.n,
        "events": curves.point(definition, "large_sample", step).events,
        "rejection_at_H1": false.value,
        "rejection_at_H1_mcse": false.mcse,
    }


def _methods(scale: Scale, test: str) -> Methods:
    return Methods(
        aims=f"To find the {scale.solve} that the target power needs, under each definition.",
        data_generation=(
            f"{data_generation(scale.base)} {presentation.HELD[scale.solve]} Trials are simulated "
            "at the size found, with and without the effect."
        ),
        estimands="The smallest size that finds the true effect, in its own direction, that often.",
        methods=(
            "The formulas of Greene et al., and the large-sample power of the cluster-robust Cox "
            "test. Where that has no value, two pilot simulations measure the design effect. "
            f"Simulated trials use {test}, two-sided at {scale.base.design.alpha:g}. A failed fit "
            "counts as not rejecting."
        ),
        performance_measures=(
            "Power, and the rejection rate with no true effect, each with its Monte Carlo standard "
            "error (MCSE)."
        ),
    )

"""Which analyses each replicate gets, how they perform, and which one to recommend."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from ....analytic.trial import DEFINITIONS, Clusters, Definition, Design, Trial
from ....simulator.fits.allocations import smallest_p
from ....simulator.fits.catalogue import LIFELINES_METHODS, METHODS
from ....simulator.monte_carlo import Measured
from ....simulator.replicate import Engine, TrialTask
from ... import defaults
from ...errors import InputError, suggest
from ...output.numbers import percent
from .agreement import ENOUGH_CLUSTERS
from .simulated import Fits

_TOLERATED = 1.2  # times alpha: 6% for a 5% test
_ONE_SIDED_95 = 1.645
_CHANCE_MCSES = 3


@dataclass(frozen=True, slots=True)
class Plan:
    analyses: tuple[str, ...]
    frailty_every: int = defaults.FRAILTY_EVERY
    engine: Engine = "numba"

    def task(self, trial: Trial) -> TrialTask:
        """H_eff and the design effect need the plain Cox fit, so it is always made."""
        methods = tuple(dict.fromkeys(("cox", *self.analyses)))
        return TrialTask(trial, methods, self.frailty_every, self.engine)


def plan_analyses(
    design: Design,
    analyses: Sequence[str] | None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    engine: Engine = "numba",
) -> Plan:
    """Check what was asked for, or choose the analyses that suit the design."""
    if engine not in get_args(Engine):
        raise InputError(f"--engine is {engine!r}. {suggest(engine, get_args(Engine))}")
    check_frailty_every(frailty_every)
    if analyses is None:
        usual = _usual_analyses(design.clusters)
        chosen = tuple(name for name in usual if engine == "numba" or name in LIFELINES_METHODS)
        return Plan(chosen, frailty_every, engine)
    chosen = checked_methods(analyses)
    for name in chosen:
        if engine == "lifelines" and name not in LIFELINES_METHODS:
            raise InputError(f"lifelines cannot fit {name}. {suggest('', LIFELINES_METHODS)}")
        if name.startswith("frailty") and not design.clusters.clustered:
            raise InputError(f"--analyses has {name}, which needs clusters. Add [clusters].")
    return Plan(chosen, frailty_every, engine)


def check_frailty_every(frailty_every: int) -> None:
    if not (isinstance(frailty_every, int) and frailty_every >= 1):
        raise InputError(f"--frailty-every is {frailty_every!r}. Give 1 (fit all) or more.")


def checked_methods(analyses: Sequence[str]) -> tuple[str, ...]:
    """Method names without repeats, from a sequence or from text with commas."""
    given = analyses.split(",") if isinstance(analyses, str) else analyses
    names = tuple(dict.fromkeys(name.strip() for name in given if name.strip()))
    if not names:
        raise InputError(f"--analyses names nothing. {suggest('', METHODS)}")
    if unknown := [name for name in names if name not in METHODS]:
        raise InputError(*(f"--analyses has no {n!r}. {suggest(n, METHODS)}" for n in unknown))
    return names


def _usual_analyses(clusters: Clusters) -> Iterator[str]:
    yield from ("logrank", "cox_robust")
    if not clusters.clustered:
        return
    yield "cox_mancl_derouen"
    few = clusters.effective_count < ENOUGH_CLUSTERS
    if few:
        yield from ("cox_kauermann_carroll", "cox_fay_graubard")
    if few or clusters.allocations is not None:
        yield "permutation"
    if clusters.covariate_names:
        yield "cox_adjusted_robust"
    elif clusters.stratum_names:
        yield "cox_stratified_robust"
    yield "frailty_lognormal"


def analyses_table(
    plan: Plan, alpha: float, given: pd.DataFrame, no_effect: pd.DataFrame, null: pd.DataFrame
) -> pd.DataFrame:
    """Each analysis on three sets of replicates: as given, at H = 1, and at H = 1 without bias."""
    rows = []
    for definition in DEFINITIONS:
        for method in plan.analyses:
            fits, biased, clean = (Fits(r, definition, method) for r in (given, no_effect, null))
            measures = {
                "hazard_ratio": fits.hazard_ratio,
                "power": fits.rejections(alpha),
                "benefit": fits.rejections(alpha, -1),
                "harm": fits.rejections(alpha, +1),
                "rejection_at_H1": biased.rejections(alpha),
                "type_I_error": clean.rejections(alpha),
            }
            rows.append(
                {"definition": definition, "method": method, "estimand": METHODS[method].estimand}
                | with_errors(measures)
                | {"n": measures["power"].n, "failed": sum(fits.failures.values())}
                | {"n_null": measures["type_I_error"].n}
                | {"failed_at_H1": sum(biased.failures.values())}
                | {"failed_null": sum(clean.failures.values())}
            )
    return pd.DataFrame(rows)


def with_errors(measures: dict[str, Measured]) -> dict[str, object]:
    """Each measure as two columns: NAME and NAME_mcse."""
    return {
        name + suffix: number
        for name, measured in measures.items()
        for suffix, number in (("", measured.value), ("_mcse", measured.mcse))
    }


def recommend_analysis(
    table: pd.DataFrame, design: Design, definition: Definition, aim: str
) -> tuple[str | None, str]:
    """The method that most often finds `aim`, of those shown to keep their type I error.

    Shown means that the error's one-sided 95% upper limit is at most 1.2 alpha under both
    definitions. The permutation test is exact in theory, so it also passes if its error is within
    chance of alpha. A method that ignores clusters is never chosen for a trial that has them, since
    its error rests on the assumed frailty variance. Return the method, or None, and a sentence.
    """
    limit = _TOLERATED * design.alpha
    error, n = table["type_I_error"], table["n_null"]
    upper = error + _ONE_SIDED_95 * np.sqrt(limit * (1 - limit) / n)
    by_chance = _CHANCE_MCSES * np.sqrt(design.alpha * (1 - design.alpha) / n)
    exact = (table["method"] == "permutation") & (error <= design.alpha + by_chance)
    unfit = set(table["method"][(upper > limit) & ~exact])
    if permutation_notice(design):
        unfit.add("permutation")
    scope = ""
    if design.clusters.clustered:
        unfit |= {name for name, method in METHODS.items() if "cluster" not in method.needs}
        scope = " to allow for clusters and"
    own = table[(table["definition"] == definition) & (table["failed_null"] < n / 2)]
    sound = own[~own["method"].isin(unfit)]
    if sound.empty:
        return None, (
            f"No analysis here is shown{scope} to keep its type I error within {percent(limit)}. "
            "Run more replicates, or try others with --analyses."
        )
    # By the lower limit, so that a method fitted to fewer replicates does not win by luck.
    best = sound.iloc[int(np.argmax(sound[aim] - 2 * sound[f"{aim}_mcse"]))]
    sentence = (
        f"Recommended analysis: {METHODS[best['method']].label}. With no effect and no bias it "
        f"rejects {percent(best['type_I_error'])} of trials (MCSE "
        f"{percent(best['type_I_error_mcse'])}), and none is clearly more powerful among those "
        f"known{scope} to stay within {percent(limit)}."
    )
    return str(best["method"]), sentence


def permutation_notice(design: Design) -> str | None:
    """A warning, where the design has too few allocations for the permutation test to reject."""
    clusters = design.clusters
    sizes = np.bincount(clusters.stratum)
    treated = np.round(np.bincount(clusters.stratum, clusters.intervention_probability)).astype(int)
    least = smallest_p(list(sizes - treated), list(treated), allocations=clusters.allocations)
    if least <= design.alpha:
        return None
    return (
        f"The permutation test can never reject in this design: its smallest possible p is "
        f"{least:.3g}, above alpha = {design.alpha:g}. It needs more clusters."
    )

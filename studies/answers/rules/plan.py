"""Which analyses each replicate gets, and the fits among them that failed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ....analytic.trial import Design, Trial
from ....simulator.fits.catalogue import (
    COX,
    COX_CORRECTED,
    COX_ROBUST,
    LIFELINES_METHODS,
    METHODS,
    PERMUTATION,
    Method,
    label_of_method,
)
from ....simulator.performance import Fits, failed_fits
from ....simulator.replicate import Engine, TrialTask
from ... import defaults
from ...errors import InputError, suggest
from ..comparison.names import fitted_names
from .agreement import ENOUGH_CLUSTERS
from .deciding_test import (
    Analyses,
    as_deciding,
    by_period,
    can_permute,
    deciding_test,
    suited_methods,
    usual_test,
    within_cluster,
)


@dataclass(frozen=True, slots=True)
class Plan:
    """`test` decides, and is among the `analyses`."""

    test: Method
    analyses: tuple[Method, ...]
    frailty_every: int = defaults.FRAILTY_EVERY
    engine: Engine = "numba"
    reference: Method = COX

    @property
    def fitted(self) -> tuple[Method, ...]:
        """H_eff and the design effect need the `reference` fit, so it is always made."""
        return tuple(dict.fromkeys((self.reference, *self.analyses)))

    @property
    def settings(self) -> dict[str, object]:
        names = tuple(method.identity for method in self.analyses)
        return {"analyses": names, "frailty_every": self.frailty_every, "engine": self.engine}

    def task(self, trial: Trial) -> TrialTask:
        return TrialTask(trial, self.fitted, self.frailty_every, self.engine)


def plan_analyses(
    design: Design,
    analyses: Analyses | None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    engine: Engine = "numba",
    usual: Sequence[Method] = (),
) -> Plan:
    """Those asked for, or else the `usual` ones or the design's; and the deciding test.

    Of those asked for, the first that can decide does.
    """
    if not design.schedule.is_parallel:
        if engine == "lifelines":
            raise InputError("lifelines cannot fit a trial in periods. Leave out --engine.")
        test = deciding_test(design)
        exact = [PERMUTATION] if can_permute(design) and not (usual or test.of_rates) else []
        usual = by_period(test), within_cluster(test), *exact
    if analyses is None:
        test = deciding_test(design)
        offered = dict.fromkeys((*(usual or _usual_analyses(design)), test))
        chosen = tuple(m for m in offered if m.estimates or not design.hypothesis.margin)
    else:
        chosen = suited_methods(design, analyses)
        first = next((method for method in chosen if method.can_decide), None)
        test = as_deciding(design, first) if first else deciding_test(design)
        chosen = (*chosen, test)
    lacking = [m for m in chosen if engine == "lifelines" and m.name not in LIFELINES_METHODS]
    if lacking and analyses is not None:
        raise InputError(
            f"lifelines cannot fit {lacking[0].name}. {suggest('', LIFELINES_METHODS)}"
        )
    chosen = tuple(method for method in chosen if method not in lacking)
    test = test if test in chosen else COX_ROBUST
    chosen = tuple(dict.fromkeys((*chosen, test)))
    return Plan(test, chosen, frailty_every, engine, reference_fit(design))


def reference_fit(design: Design) -> Method:
    if design.is_factorial:
        return METHODS["cox_stratified"]
    return COX if design.schedule.is_parallel else COX_CORRECTED


def _usual_analyses(design: Design) -> tuple[Method, ...]:
    clusters, names = design.clusters, ["logrank", "cox_robust"]
    if design.schedule.has_several_arms:
        return (usual_test(design),)
    if clusters.clustered:
        few = clusters.effective_count < ENOUGH_CLUSTERS
        names += ["cox_mancl_derouen", *["cox_kauermann_carroll", "cox_fay_graubard"] * few]
        if (few or clusters.is_restricted) and not clusters.in_one_arm:
            names += [PERMUTATION.name]
        if clusters.covariate_names or (clusters.stratum_names and not clusters.paired):
            names += [
                "cox_adjusted_robust" if clusters.covariate_names else "cox_stratified_robust"
            ]
        names += ["frailty_lognormal"]
    return (usual_test(design), *(METHODS[name] for name in names))


def failures_by_outcome(
    design: Design, tables: Sequence[pd.DataFrame]
) -> dict[str, dict[str, int]]:
    """The failed fits in some `LooksTask`s' replicates, by outcome and cause."""
    return {
        outcome: failed_fits(
            [s for t in tables for s in t.filter(regex=f"^{outcome}_status_").to_numpy().ravel()]
        )
        for outcome in design.outcomes
    }


def failures_by_method(
    design: Design, replicates: pd.DataFrame, methods: Sequence[Method]
) -> dict[str, dict[str, dict[str, int]]]:
    """The failed fits in a `TrialTask`'s replicates, by outcome, method and cause."""
    return {
        outcome: {method.name: Fits(replicates, outcome, method).failures for method in methods}
        for outcome in fitted_names(design)
    }


def failure_notices(design: Design, failures: Mapping[str, Mapping[str, object]]) -> Iterator[str]:
    """`failures` are by outcome, then by method if there are several, then by cause."""

    def listed(counts: Mapping[str, object]) -> Iterator[str]:
        for name, count in counts.items():
            if not isinstance(count, Mapping):
                yield f"{count:,} for “{name.replace('_', ' ')}”"
            elif count:
                yield f"{label_of_method(name)} ({', '.join(listed(count))})"

    for outcome, counts in failures.items():
        if failed := "; ".join(listed(counts)):
            known = design.outcomes.get(outcome)
            where = f"under {known.phrase}" if known else f"for {outcome}"
            yield (
                f"Failed fits {where}: {failed}. They count as not rejecting, and are left out of "
                "ratios and design effects."
            )

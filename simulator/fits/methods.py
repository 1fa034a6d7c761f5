"""Fit several methods to the same data, doing the work that they share once."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .adjusted import AdjustedModel
from .allocations import DRAWS
from .arm_model import ArmModel
from .catalogue import Method, as_method
from .cells import Cells, cells_of
from .cox import cox
from .fine_gray import fine_gray
from .follow_up import Fit, FollowUp, Status, Ties
from .frailty import fit_frailty
from .likelihood import Likelihood
from .log_rank import log_rank
from .permutation import Chance, permute_arms
from .rates.debiased import Debiased
from .rates.negative_binomial import negative_binomial
from .risk_sets import RiskSets, risk_sets, weighted_risk_sets
from .sequence_permutation import permute_sequences
from .wald import Estimate, against, has_one_cluster_arm, model_based
from .within_cluster import within_cluster_cox

Step = TypeVar("Step", bound=Callable[..., object])


def fit_methods(
    data: FollowUp,
    methods: Sequence[Method | str],
    *,
    ties: Ties = "efron",
    rng: Generator | None = None,
    allocations: NDArray[np.int8] | None = None,
    draws: int = DRAWS,
    margin: float | None = None,
) -> dict[str, Fit]:
    """Fit each of `methods`, by name. With a `margin`, z and p test that ratio in place of 1.

    Data that a method cannot fit give a `Status`, never an exception. Only the permutation test
    uses `rng`, `allocations` (a row each, with a column for each cluster code) and `draws`.
    """
    work, fits = _Work(data, ties, Chance(rng, allocations, draws)), {}
    for method in map(as_method, methods):
        fit = work.fit(method)
        fits[method.name] = against(method.measure.null_coef(margin), fit) if margin else fit
    return fits


def _once(step: Step) -> Step:
    """Keep a step's result with its `_Work`, by its arguments."""

    @wraps(step)
    def shared(work: "_Work", *arguments: bool) -> object:
        if (key := (step, arguments)) not in work.done:
            work.done[key] = step(work, *arguments)
        return work.done[key]

    return cast(Step, shared)


class _Work:
    """The data, and the steps that several methods share, each done when first asked for.

    A step may be `stratified`, and of `every` event in place of those that end the rows. Those
    share one risk set where they tie, as Breslow has it, so a person may have several at once.
    """

    def __init__(self, data: FollowUp, ties: Ties, chance: Chance) -> None:
        self.data, self.ties, self.chance = data, ties, chance
        self.done: dict[Any, object] = {}

    def fit(self, method: Method) -> Fit:
        data = self.data
        if data.in_full and method.of_rates:
            return self.in_full().fit(method)
        if data.start is not None and not method.takes_intervals:
            return Fit(Status.NEEDS_ONE_ROW)
        if data.events is not None and not method.applies_to(data.events.outcome):
            return Fit(Status.NOT_FITTED)
        fit = self._fit_model(method)
        if method.has_sandwich and fit.status is Status.OK and self.has_one_cluster_arm():
            return Fit(Status.ONE_CLUSTER_ARM, fit.coef)
        return fit

    def _fit_model(self, method: Method) -> Fit:
        data = self.data
        stratified = data.stratum is not None and method.stratified
        match method.model:
            case "log_rank":
                return log_rank(self.sets(stratified, False))
            case "cox" | "rate":  # on rows of intervals, Cox's is already Andersen and Gill's
                return self._cox(method, stratified, method.of_rates and data.events is not None)
            case "permutation" if data.periods is not None:
                sets = self.sets(True, False)
                return permute_sequences(data, self.cells(), data.periods, sets, self.chance)
            case "permutation":
                return permute_arms(self.cells(), lambda by: self.sets(by, False), self.chance)
            case "frailty":
                sets, family = self.sets(stratified, False), method.frailty or "lognormal"
                return fit_frailty(
                    data, sets, family=family, ties=self.ties, adjusted=method.adjusted
                )
            case "fine_gray":
                return self.subdistribution()[method.has_sandwich]
            case "negative_binomial":
                return negative_binomial(data, corrected=method.variance == "corrected")
            case "debiased":
                return Fit(Status.NOT_FITTED) if data.events is None else Debiased(data).fit()
            case function:
                return function(data)

    def _cox(self, method: Method, stratified: bool, every: bool) -> Fit:
        if method.within_clusters:
            return within_cluster_cox(self.cells(), self.sets(stratified, every), self._ties(every))
        if method.adjusted and self.cells().units.size:
            model = self.adjusted(stratified, every)
            if method.follows_design:
                return model.bias_reduced()
            return model.fit(robust=method.has_sandwich)
        if method.follows_design:
            return self.arm_model(stratified, every).bias_reduced()
        if method.has_sandwich:
            return self.arm_model(stratified, every).robust(method.correction)
        return model_based(self.estimate(stratified, every))

    def _ties(self, every: bool) -> Ties:
        return "breslow" if every else self.ties

    @_once
    def sets(self, stratified: bool, every: bool) -> RiskSets:
        if not every or (events := self.data.events) is None:
            return risk_sets(self.data, stratified=stratified)
        weights = np.zeros((2, events.counted.size, 2))
        weights[..., 1] = events.counted  # if confirmed
        return weighted_risk_sets(self.data, events, weights, stratified=stratified)

    @_once
    def estimate(self, stratified: bool, every: bool) -> Estimate:
        sets = self.sets(stratified, every)
        return cox(sets.events, sets.at_risk, self._ties(every))

    @_once
    def arm_model(self, stratified: bool, every: bool) -> ArmModel:
        sets, estimate = self.sets(stratified, every), self.estimate(stratified, every)
        return ArmModel(self.cells(), sets, self._ties(every), estimate)

    @_once
    def adjusted(self, stratified: bool, every: bool) -> AdjustedModel:
        sets = self.sets(stratified, every)
        return AdjustedModel(Likelihood(self.cells(), sets, self._ties(every)))

    @_once
    def cells(self) -> Cells:
        return cells_of(self.data)

    @_once
    def has_one_cluster_arm(self) -> bool:
        return has_one_cluster_arm(self.data)

    @_once
    def subdistribution(self) -> tuple[Fit, Fit]:
        return fine_gray(self.data, self.sets(False, False))

    @_once
    def in_full(self) -> "_Work":
        assert self.data.in_full
        return _Work(self.data.in_full(), self.ties, self.chance)

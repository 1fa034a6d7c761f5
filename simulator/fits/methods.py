"""Fit several methods to the same data, doing the work that they share once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .adjusted import AdjustedModel, Maximum, adjusted_model, fit_cells
from .allocations import DRAWS
from .arm_model import ArmModel
from .catalogue import Method, as_method
from .cells import Cells, cells_of
from .corrected_cox import corrected_cox
from .fine_gray import fine_gray
from .follow_up import Fit, FollowUp, Status, Ties
from .frailty import fit_frailty
from .log_rank import log_rank
from .permutation import Chance, permute_arms
from .rates.andersen_gill import andersen_gill, outcome_weights
from .rates.debiased import Debiased
from .rates.negative_binomial import negative_binomial
from .risk_sets import RiskSets, risk_sets, weighted_risk_sets
from .sequence_permutation import permute_sequences
from .wald import against, unless_one_cluster_arm
from .within_cluster import within_cluster_cox


def fit_methods(
    data: FollowUp,
    methods: Sequence[Method | str],
    *,
    ties: Ties = "efron",
    rng: Generator | None = None,
    allocations: NDArray[np.int8] | None = None,
    draws: int = DRAWS,
    margin: float | None = None,
    level: float = 1.0,
) -> dict[str, Fit]:
    """Fit each of `methods`, by name. With a `margin`, z and p test that ratio in place of 1.

    Data that a method cannot fit give a `Status`, never an exception. Only the permutation test
    uses `rng`, `allocations` and `draws`, of which it makes no more once p is sure to pass `level`.
    """
    work, fits = _Work(data, ties, Chance(rng, allocations, draws, level)), {}
    for method in map(as_method, methods):
        fit = work.fit(method)
        fits[method.name] = against(method.measure.null_coef(margin), fit) if margin else fit
    return fits


class _Work:
    """The data, and the steps that several methods share, each done when first asked for."""

    def __init__(self, data: FollowUp, ties: Ties, chance: Chance) -> None:
        self.data, self.ties, self.chance = data, ties, chance
        self._sets: dict[bool, RiskSets] = {}
        self._arm_models: dict[bool, ArmModel] = {}

    def fit(self, method: Method) -> Fit:
        data = self.data
        if method.of_rates and self.in_full:
            return self.in_full.fit(method)
        if data.start is not None and not method.takes_intervals:
            return Fit(Status.NEEDS_ONE_ROW)
        if data.events is not None and not method.applies_to(data.events.outcome):
            return Fit(Status.NOT_FITTED)
        fit = self._fit_model(method)
        return unless_one_cluster_arm(data, fit) if method.has_sandwich else fit

    def _fit_model(self, method: Method) -> Fit:
        data, robust = self.data, method.has_sandwich
        stratified = data.stratum is not None and method.stratified
        match method.model:
            case "log_rank":
                return log_rank(self.sets(stratified))
            case "cox" | "rate" if method.follows_design:
                return self.corrected(method, stratified)
            case "cox" if method.adjusted:
                return self.adjusted.robust if robust else self.adjusted.fit
            case "cox":
                return self.arm_model(stratified).fit(robust=robust, correction=method.correction)
            case "rate":
                return self.rate_model.fit(robust=robust, correction=method.correction)
            case "permutation" if data.periods is not None:
                return permute_sequences(data, data.periods, self.sets(True), self.chance).fit
            case "permutation":
                return permute_arms(data, self.cells, self.sets, self.chance).fit
            case "frailty":
                sets, family = self.sets(stratified), method.frailty or "lognormal"
                return fit_frailty(
                    data, sets, family=family, ties=self.ties, adjusted=method.adjusted
                )
            case "fine_gray":
                return self.subdistribution[robust]
            case "negative_binomial":
                return negative_binomial(data, corrected=method.variance == "corrected")
            case "debiased":
                return Fit(Status.NOT_FITTED) if data.events is None else Debiased(data).fit()
            case function:
                return function(data)

    def sets(self, stratified: bool) -> RiskSets:
        if stratified not in self._sets:
            self._sets[stratified] = risk_sets(self.data, stratified=stratified)
        return self._sets[stratified]

    def arm_model(self, stratified: bool) -> ArmModel:
        if stratified not in self._arm_models:
            self._arm_models[stratified] = ArmModel(self.data, self.sets(stratified), self.ties)
        return self._arm_models[stratified]

    def corrected(self, method: Method, stratified: bool) -> Fit:
        data, events, cells = self.data, self.data.events, self.cells
        if not method.of_rates or events is None:
            if method.within_clusters:
                return within_cluster_cox(cells, self.sets(stratified), self.ties)
            return corrected_cox(cells, self.maximum)
        sets = weighted_risk_sets(data, events, outcome_weights(events), stratified=stratified)
        if method.within_clusters:
            return within_cluster_cox(cells, sets, "breslow")
        return corrected_cox(cells, fit_cells(cells, sets, "breslow"))

    @cached_property
    def in_full(self) -> "_Work | None":
        return _Work(self.data.in_full(), self.ties, self.chance) if self.data.in_full else None

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self.data)

    @cached_property
    def maximum(self) -> Maximum:
        return fit_cells(self.cells, self.sets(self.data.stratum is not None), self.ties)

    @cached_property
    def rate_model(self) -> ArmModel:
        if (events := self.data.events) is None:  # the rows are then all that there is
            return self.arm_model(False)
        return andersen_gill(self.data, events, outcome_weights(events))

    @cached_property
    def adjusted(self) -> AdjustedModel:
        return adjusted_model(self.cells, self.maximum)

    @cached_property
    def subdistribution(self) -> tuple[Fit, Fit]:
        return fine_gray(self.data, self.sets(False))

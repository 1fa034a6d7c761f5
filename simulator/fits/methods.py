"""Fit several methods to the same data, doing the work that they share once."""

from collections.abc import Sequence
from functools import cached_property
from math import log

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .adjusted import AdjustedModel, adjusted_cox
from .arm_model import ArmModel
from .catalogue import Family, Method, as_method
from .fine_gray import fine_gray
from .follow_up import Fit, FollowUp, Status, Ties
from .frailty import fit_frailty
from .log_rank import log_rank
from .permutation import permutation_test
from .rates.andersen_gill import andersen_gill, outcome_weights
from .rates.debiased import Debiased
from .rates.negative_binomial import negative_binomial
from .risk_sets import RiskSets, risk_sets
from .wald import against, unless_one_cluster_arm


def fit_methods(
    data: FollowUp,
    methods: Sequence[Method | str],
    *,
    ties: Ties = "efron",
    rng: Generator | None = None,
    allocations: NDArray[np.int8] | None = None,
    margin: float | None = None,
) -> dict[str, Fit]:
    """Fit each of `methods`, by name. With a `margin`, z and p test that ratio in place of 1.

    Data that a method cannot fit give a `Status`, never an exception. Only the permutation test
    uses `rng` and `allocations`.
    """
    work = Work(data, ties, rng, allocations)
    fits = {method.name: work.fit(method) for method in map(as_method, methods)}
    return {name: against(log(margin), fit) for name, fit in fits.items()} if margin else fits


class Work:
    """The data, and the steps that several methods share, each done when first asked for."""

    def __init__(
        self,
        data: FollowUp,
        ties: Ties,
        rng: Generator | None,
        allocations: NDArray[np.int8] | None,
    ) -> None:
        self.data, self.ties, self.rng, self.allocations = data, ties, rng, allocations
        self._sets: dict[bool, RiskSets] = {}
        self._models: dict[bool, ArmModel] = {}
        self._rates: ArmModel | None = None

    def fit(self, method: Method) -> Fit:
        if self.data.start is not None and not method.takes_intervals:
            return Fit(Status.NEEDS_ONE_ROW)
        if self.data.events is not None and not method.applies_to(self.data.events.outcome):
            return Fit(Status.NOT_FITTED)
        fit = method.fitter(self)
        from_clusters = method.variance in ("sandwich", "corrected")
        return unless_one_cluster_arm(self.data, fit) if from_clusters else fit

    def sets(self, stratified: bool) -> RiskSets:
        stratified = stratified and self.data.stratum is not None
        if stratified not in self._sets:
            self._sets[stratified] = risk_sets(self.data, stratified=stratified)
        return self._sets[stratified]

    def arm_model(self, stratified: bool) -> ArmModel:
        if stratified not in self._models:
            self._models[stratified] = ArmModel(self.data, self.sets(stratified), self.ties)
        return self._models[stratified]

    def log_rank(self, *, stratified: bool) -> Fit:
        return log_rank(self.sets(stratified))

    def permutation(self) -> Fit:
        return permutation_test(self.data, rng=self.rng, allocations=self.allocations).fit

    def cox(self, *, robust: bool, stratified: bool = False) -> Fit:
        return self.arm_model(stratified).fit(robust=robust)

    def stratified(self, *, robust: bool) -> Fit:
        return self.cox(robust=robust, stratified=True)

    def corrected_cox(self, correction: str) -> Fit:
        return self.arm_model(False).fit(robust=True, correction=correction)

    def rate(self, *, few_clusters: bool) -> Fit:
        if (events := self.data.events) is None:  # the rows are then all that there is
            return self.corrected_cox("mancl_derouen") if few_clusters else self.cox(robust=True)
        self._rates = self._rates or andersen_gill(self.data, events, outcome_weights(events))
        return self._rates.fit(robust=True, correction="mancl_derouen" if few_clusters else None)

    def negative_binomial(self) -> Fit:
        return negative_binomial(self.data)

    def debiased(self) -> Fit:
        return Fit(Status.NOT_FITTED) if self.data.events is None else Debiased(self.data).fit()

    def adjusted(self, *, robust: bool) -> Fit:
        return self._adjusted.robust if robust else self._adjusted.fit

    def fine_gray(self, *, robust: bool) -> Fit:
        return self._subdistribution[robust]

    def frailty(self, family: Family, *, stratified: bool, adjusted: bool) -> Fit:
        sets = self.sets(stratified)
        return fit_frailty(self.data, sets, family=family, ties=self.ties, adjusted=adjusted)

    @cached_property
    def _adjusted(self) -> AdjustedModel:
        return adjusted_cox(self.data, self.sets(True), self.ties)

    @cached_property
    def _subdistribution(self) -> tuple[Fit, Fit]:
        return fine_gray(self.data, self.sets(False))

"""The methods of analysis, as data. Reading this table compiles nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from ...analytic.trial import PROTOCOL, Family, View
from .follow_up import Fit, FollowUp
from .measure import Measure

Field = Literal["coef", "se", "z", "p", "variance", "freedom"]
Need = Literal["cluster", "stratum", "covariates", "deaths", "categories", "periods"]
Model = Literal[
    "log_rank",
    "permutation",
    "cox",
    "frailty",
    "fine_gray",
    "rate",
    "negative_binomial",
    "debiased",
]


@dataclass(frozen=True)
class Method:
    """One analysis. Its `model` is one that `methods.py` fits, or else a function of the data.

    `fields` are the parts of a `Fit` worth storing. `needs` are what sets the method apart:
    without strata, covariates or deaths it still runs, and repeats a plainer method's answer.
    `variance` is where its standard error or p comes from, and `correction` says how a sandwich is
    corrected. `formula` is the large-sample power that describes it, if any does: see
    `analytic.forecast`. A model with a `frailty` is slow, so a simulation may fit it to only some
    replicates. One that `follows_design` uses whatever strata and covariates there are.
    """

    name: str
    label: str
    estimand: str
    model: Model | Callable[[FollowUp], Fit]
    fields: tuple[Field, ...] = ("coef", "se", "p")
    needs: frozenset[Need] = frozenset()
    variance: Literal["model", "sandwich", "corrected", "permutation"] = "model"
    correction: str | None = None
    formula: Literal["plain", "robust", "t", "permutation", "corrected", "within"] | None = None
    frailty: Family | None = None
    follows_design: bool = False
    view: View = "first_events"
    measure: Measure = Measure.RATIO
    prose: str = ""
    digest: str = field(default="", compare=False)  # of a user's function

    @property
    def identity(self) -> str:
        """For a run's settings, so that a changed function resumes no old run."""
        return f"{self.name} ({self.digest})" if self.digest else self.name

    @property
    def phrase(self) -> str:
        """For a sentence."""
        return self.prose or f"the analysis “{self.label}”"

    @property
    def estimates(self) -> bool:
        """Whether it gives a ratio, and so can test a margin."""
        return "coef" in self.fields and self.measure is Measure.RATIO

    @cached_property
    def of_rates(self) -> bool:
        """Whether it counts every event, so that its ratio is one of rates."""
        return self.view != "first_events"

    @property
    def can_decide(self) -> bool:
        """Reweighting rests on an assumption that no data can check, so it only stands beside."""
        return self.view != "reweighted"

    def applies_to(self, outcome: str) -> bool:
        return self.view != "reweighted" or outcome == PROTOCOL.name

    @property
    def allows_for_clusters(self) -> bool:
        return "cluster" in self.needs

    @cached_property
    def within_clusters(self) -> bool:
        """Whether it has a term for each cluster, and so compares a cluster with itself."""
        return "periods" in self.needs

    @cached_property
    def has_sandwich(self) -> bool:
        return self.variance in ("sandwich", "corrected")

    @property
    def bias_reduced(self) -> bool:
        """Whether its sandwich is the one that holds with few or unequal clusters."""
        return self.follows_design or (self.view == "counts" and self.variance == "corrected")

    @cached_property
    def takes_intervals(self) -> bool:
        """Weighting the dead by the chance of not being censored needs follow-up from time 0."""
        return "deaths" not in self.needs

    @cached_property
    def adjusted(self) -> bool:
        return "covariates" in self.needs or self.follows_design

    @cached_property
    def stratified(self) -> bool:
        return "stratum" in self.needs or self.adjusted


_MARGINAL = "The marginal hazard ratio, among people still alive and averaged over clusters."
_STRATIFIED = "The hazard ratio within a stratum, averaged over clusters."
_ADJUSTED = "The hazard ratio given the covariates and any stratum, averaged over clusters."
_SUBDISTRIBUTION = "The subdistribution hazard ratio, which compares cumulative incidence."
_RATE = "The ratio of the rates of all events, among people still alive and averaged over clusters."


def _needs(*needs: Need) -> frozenset[Need]:
    return frozenset(needs)


def _with_sandwich(
    name: str, label: str, estimand: str, model: Model, *needs: Need
) -> tuple[Method, Method]:
    """A model with its own variance, and with the cluster sandwich."""
    words = label[0].lower() + label[1:] if " " in label else label
    plain = Method(
        name,
        label,
        estimand,
        model,
        needs=_needs(*needs),
        formula=None if needs else "plain",
        prose=f"the {words} model",
    )
    return plain, Method(
        f"{name}_robust",
        f"{label}, cluster-robust",
        estimand,
        model,
        needs=_needs("cluster", *needs),
        variance="sandwich",
        formula=None if needs else "robust",
        prose=f"the cluster-robust {words} model",
    )


def _corrected(correction: str, authors: str) -> Method:
    return Method(
        f"cox_{correction}",
        f"Cox, {authors}",
        _MARGINAL,
        "cox",
        needs=_needs("cluster"),
        variance="corrected",
        correction=correction,
        formula="t",
        prose=f"the Cox model with the {authors} correction",
    )


def _frailties(form: str, given: str, *needs: Need) -> tuple[Method, ...]:
    families: tuple[Family, ...] = "lognormal", "gamma"
    return tuple(
        Method(
            f"frailty_{family}_{form}".rstrip("_"),
            f"{form} {family} frailty".strip().capitalize(),
            f"The hazard ratio conditional on the cluster{given}.",
            "frailty",
            ("coef", "se", "p", "variance"),
            _needs("cluster", *needs),
            frailty=family,
            prose=f"the {form} {family} frailty model".replace("  ", " "),
        )
        for family in families
    )


LOG_RANK = Method(
    "logrank",
    "Log-rank test",
    "None: it tests that the arms have the same marginal hazard.",
    "log_rank",
    ("z", "p"),
    formula="plain",
    prose="the log-rank test",
)
PERMUTATION = Method(
    "permutation",
    "Cluster permutation test",
    "None: it tests that the arm changes no cluster's outcomes.",
    "permutation",
    ("z", "p"),
    _needs("cluster"),
    variance="permutation",
    formula="permutation",
    prose="the cluster permutation test",
)
COX, COX_ROBUST = _with_sandwich("cox", "Cox", _MARGINAL, "cox")
MANCL_DEROUEN = _corrected("mancl_derouen", "Mancl-DeRouen")
COX_CORRECTED = Method(
    "cox_corrected",
    "Cox, corrected",
    "The hazard ratio given any strata and covariates, among people still alive and averaged over "
    "clusters.",
    "cox",
    ("coef", "se", "p", "freedom"),
    _needs("cluster"),
    variance="corrected",
    formula="corrected",
    follows_design=True,
    prose="the corrected Cox model",
)
RATE_CORRECTED = replace(
    COX_CORRECTED,
    name="rate_corrected",
    label="Rate, corrected",
    estimand="The ratio of the rates of all events given any strata and covariates, among people "
    "still alive and averaged over clusters.",
    model="rate",
    view="every_event",
    prose="the corrected Andersen-Gill model",
)
COX_WITHIN_CLUSTER = replace(
    COX_CORRECTED,
    name="cox_within_cluster",
    label="Cox, within clusters",
    estimand="The hazard ratio given the cluster and period, if the effect is whole at once.",
    needs=_needs("cluster", "periods"),
    formula="within",
    prose="the within-cluster Cox model",
)
RATE_WITHIN_CLUSTER = replace(
    COX_WITHIN_CLUSTER,
    name="rate_within_cluster",
    label="Rate, within clusters",
    estimand="The ratio of the rates of all events given the cluster and period, if the effect is "
    "whole from the switch.",
    model="rate",
    view="every_event",
    prose="the within-cluster Andersen-Gill model",
)
RATE_ROBUST = Method(
    "rate_robust",
    "Rate, cluster-robust",
    _RATE,
    "rate",
    needs=_needs("cluster"),
    variance="sandwich",
    formula="robust",
    view="every_event",
    prose="the cluster-robust Andersen-Gill model",
)
RATE_MANCL_DEROUEN = Method(
    "rate_mancl_derouen",
    "Rate, Mancl-DeRouen",
    _RATE,
    "rate",
    needs=_needs("cluster"),
    variance="corrected",
    correction="mancl_derouen",
    formula="t",
    view="every_event",
    prose="the Andersen-Gill model with the Mancl-DeRouen correction",
)
NEGATIVE_BINOMIAL = Method(
    "negative_binomial",
    "Negative binomial",
    "The ratio of a person's mean number of events for their time at risk.",
    "negative_binomial",
    ("coef", "se", "p", "variance"),
    _needs("cluster"),
    variance="sandwich",
    formula="robust",
    view="counts",
    prose="the negative binomial model",
)
NEGATIVE_BINOMIAL_CORRECTED = replace(
    NEGATIVE_BINOMIAL,
    name="negative_binomial_corrected",
    label="Negative binomial, corrected",
    fields=("coef", "se", "p", "variance", "freedom"),
    variance="corrected",
    formula="t",
    prose="the corrected negative binomial model",
)
DEBIASED = Method(
    "rate_debiased",
    "Rate, debiased",
    "The rate ratio of true protocol events, if categories 2 and 3 share one effect.",
    "debiased",
    needs=_needs("cluster", "categories"),
    variance="corrected",
    formula="t",
    view="reweighted",
    prose="the debiased rate ratio",
)

METHODS = {
    method.name: method
    for method in (
        LOG_RANK,
        Method(
            "logrank_stratified",
            "Stratified log-rank test",
            "None: it tests that the arms have the same hazard in each stratum.",
            "log_rank",
            ("z", "p"),
            _needs("stratum"),
            prose="the stratified log-rank test",
        ),
        COX,
        COX_CORRECTED,
        COX_WITHIN_CLUSTER,
        COX_ROBUST,
        MANCL_DEROUEN,
        _corrected("kauermann_carroll", "Kauermann-Carroll"),
        _corrected("fay_graubard", "Fay-Graubard"),
        PERMUTATION,
        *_with_sandwich("cox_stratified", "Stratified Cox", _STRATIFIED, "cox", "stratum"),
        *_with_sandwich("cox_adjusted", "Adjusted Cox", _ADJUSTED, "cox", "covariates"),
        *_frailties("", ""),
        *_frailties("stratified", " and the stratum", "stratum"),
        *_frailties("adjusted", ", covariates and any stratum", "covariates"),
        *_with_sandwich("fine_gray", "Fine-Gray", _SUBDISTRIBUTION, "fine_gray", "deaths"),
        RATE_CORRECTED,
        RATE_WITHIN_CLUSTER,
        RATE_ROBUST,
        RATE_MANCL_DEROUEN,
        NEGATIVE_BINOMIAL,
        NEGATIVE_BINOMIAL_CORRECTED,
        DEBIASED,
    )
}

LIFELINES_METHODS = (
    "logrank",
    "cox",
    "cox_robust",
    "cox_stratified",
    "cox_stratified_robust",
    "cox_adjusted",
    "cox_adjusted_robust",
)


def label_of_method(name: str) -> str:
    """A method from outside the catalogue goes by its name."""
    return METHODS[name].label if name in METHODS else name


def as_method(method: Method | str) -> Method:
    return METHODS[method] if isinstance(method, str) else method

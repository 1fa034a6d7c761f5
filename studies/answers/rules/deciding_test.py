"""The one test whose power, error rate and size every study leads with."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....analytic.contrasts import pair_design
from ....analytic.trial import Clusters, Design
from ....analytic.trial.allocation import count_rearrangements
from ....simulator.fits.allocations import smallest_p
from ....simulator.fits.catalogue import (
    COX,
    COX_CORRECTED,
    COX_ROBUST,
    COX_WITHIN_CLUSTER,
    LOG_RANK,
    METHODS,
    PERMUTATION,
    RATE_CORRECTED,
    RATE_ROBUST,
    RATE_WITHIN_CLUSTER,
    Method,
)
from ....simulator.fits.frames import Labels, labels_of
from ....simulator.fits.own import Analysis, own_method
from ....simulator.monte_carlo import Measured, clearly_above
from ...errors import InputError, suggest
from ...output.numbers import percent, rate_in_words
from ...running.function_digest import function_digest
from ..words.wording import capitalised

Analyses = Sequence[str | Analysis]

_UNCLUSTERED = Labels(clustered=False)
_ENOUGH_FREEDOM = 38  # as 40 clusters have, without strata
TOLERATED = 1.2  # times the proper rate of false findings: 6% for a 5% test


def deciding_test(design: Design, analyses: Analyses | None = None) -> Method:
    """The first of `analyses`, or else the scenario's own, or else the usual one."""
    if analyses is not None:
        return as_deciding(design, suited_methods(design, analyses)[0])
    if design.analysis:
        place = "analysis.method"
        return as_deciding(design, suited_methods(design, [design.analysis], place)[0], place)
    return usual_test(design)


def usual_test(design: Design) -> Method:
    """The one rule, for a scenario's design and for that which real rows show."""
    clusters = design.clusters
    if clusters.clustered or clusters.covariate_names or design.hypothesis.margin:
        return usual_estimator(design)
    stratified = clusters.stratum_names or design.is_factorial
    return METHODS["logrank_stratified"] if stratified else LOG_RANK


def usual_estimator(design: Design) -> Method:
    """The Cox model that uses all of the design."""
    clusters = design.clusters
    if clusters.clustered:
        return COX_CORRECTED
    if clusters.covariate_names:
        return METHODS["cox_adjusted"]
    return METHODS["cox_stratified"] if clusters.stratum_names or design.is_factorial else COX


def estimator_for(test: Method, design: Design) -> Method:
    """The method that gives the ratio and its interval."""
    if test.estimates:
        return test
    return COX if test == LOG_RANK and not design.clusters.clustered else usual_estimator(design)


def by_period(test: Method) -> Method:
    """The comparison between clusters, of the events that this test counts."""
    return RATE_CORRECTED if test.of_rates else COX_CORRECTED


def within_cluster(test: Method) -> Method:
    return RATE_WITHIN_CLUSTER if test.of_rates else COX_WITHIN_CLUSTER


def are_few(clusters: int, strata: int = 1) -> bool:
    """Whether the clusters leave too few degrees of freedom for large-sample theory."""
    return clusters - max(strata, 1) - 1 < _ENOUGH_FREEDOM


def has_few_clusters(clusters: Clusters) -> bool:
    """By the arm that has fewer, once their unequal sizes are allowed for."""
    if not clusters.clustered:
        return False
    count = clusters.effective_count
    if clusters.randomisation != "within_clusters":
        sizes, arm = clusters.sizes, np.unique(clusters.arm, return_inverse=True)[1]
        count = 2 * np.min(np.bincount(arm, sizes) ** 2 / np.bincount(arm, sizes**2))
    return are_few(round(count), np.unique(clusters.stratum).size)


def can_permute(design: Design) -> bool:
    """Whether whole clusters were randomised, in enough ways for a permutation test to reject."""
    clusters, hypothesis = design.clusters, design.hypothesis
    whole = clusters.clustered and clusters.randomisation != "within_clusters"
    suits = whole and not (clusters.in_one_arm or hypothesis.margin)
    return suits and _observed_alike(design) and _least_p(design) <= 2 * hypothesis.tail


def beside(design: Design, test: Method) -> tuple[Method, ...]:
    """With few clusters or a constraint, an exact test stands beside the deciding one.

    In periods, so does whichever it is not of the comparisons between clusters and within them.
    """
    special = has_few_clusters(design.clusters) or design.clusters.allocations is not None
    wanted = special and not test.of_rates and can_permute(design)
    exact = (PERMUTATION,) if wanted else ()
    if design.schedule.is_parallel:
        return exact
    return by_period(test) if test.within_clusters else within_cluster(test), *exact


def allows_for_design(method: Method, design: Design) -> bool:
    """Whether it uses any clusters, strata and covariates, and holds with so many clusters."""
    clusters = design.clusters
    if method.follows_design:
        return True
    if method == PERMUTATION:
        return can_permute(design)
    return not (
        ((clusters.stratum_names or not design.schedule.is_parallel) and not method.stratified)
        or (clusters.covariate_names and not method.adjusted)
        or (clusters.clustered and not method.allows_for_clusters)
        or (has_few_clusters(clusters) and not method.bias_reduced)
    )


def named_test_warning(design: Design, test: Method) -> str:
    """Empty unless a real trial's analysis names a test that its clusters make too liberal."""
    clusters = design.clusters
    if not clusters.clustered or test.digest or test.bias_reduced:
        return ""
    if not test.allows_for_clusters:
        fault = "it ignores the clusters, so its p may be far too small"
    elif clusters.in_one_arm or (has_few_clusters(clusters) and test != PERMUTATION):
        fault = "with so few clusters its p may be too small"
    else:
        return ""
    usual = METHODS["negative_binomial_corrected"] if test.view == "counts" else by_period(test)
    return (
        f"{capitalised(test.phrase)} decides because it is named, but {fault}. Prefer {usual.name}."
    )


def as_deciding(design: Design, method: Method, place: str = "--analyses") -> Method:
    """The method, unless it can only stand beside another."""
    _refuse(place, method, faults_of(method, design, deciding=True))
    return method


def robust_test(test: Method) -> Method:
    """The test that a large-sample robust power describes, in this one's view."""
    if not test.of_rates:
        return COX_ROBUST
    return test if test.formula == "robust" else RATE_ROBUST


def named_methods(
    analyses: Analyses, labels: Labels = _UNCLUSTERED, margin: float | None = None
) -> tuple[Method, ...]:
    """Without repeats. A user's function reads tables with these `labels`."""
    given = dict.fromkeys(each.strip() if isinstance(each, str) else each for each in analyses)
    methods = [_method(each, labels, margin) for each in given if each != ""]
    names = [method.name for method in methods]
    if not names:
        raise InputError(f"--analyses names nothing. {suggest('', METHODS)}")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"analyses has two functions named {repeated[0]}. Rename one.")
    return tuple(methods)


def _method(given: str | Analysis, labels: Labels, margin: float | None) -> Method:
    if isinstance(given, str):
        if given not in METHODS:
            raise InputError(f"--analyses has no {given!r}. {suggest(given, METHODS)}")
        return METHODS[given]
    name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
    if name in METHODS:
        raise InputError(f"analyses has a function named {name}, as one of ours is. Rename it.")
    return own_method(name, given, function_digest(given), labels, margin)


def suited_methods(
    design: Design, analyses: Analyses, place: str = "--analyses"
) -> tuple[Method, ...]:
    methods = named_methods(analyses, labels_of(design.clusters), design.hypothesis.margin)
    for method in methods:
        _refuse(place, method, faults_of(method, design))
    return methods


def _refuse(place: str, method: Method, faults: Iterator[tuple[str, str]]) -> None:
    for fault, way_out in faults:
        raise InputError(f"{place} has {method.name}, which {fault}. {way_out}")


def faults_of(method: Method, design: Design, deciding: bool = False) -> Iterator[tuple[str, str]]:
    """Why the method does not suit the design, or `deciding` it, with a scenario's way out."""
    margin, rate = design.hypothesis.margin, RATE_CORRECTED.name
    if deciding and not method.can_decide:
        yield (
            "cannot decide, since it rests on an assumption that no data can check",
            f"Name another, such as {rate}. A validation shows it beside that test.",
        )
    if deciding and margin and "deaths" in method.needs:
        yield (
            "cannot decide, since the margin is a ratio of hazards or rates",
            "Name another first.",
        )
    if method.frailty and not design.clusters.clustered:
        yield "needs clusters", "Add [clusters]."
    if fault := _fault_with_periods(design, method):
        yield fault, f"Use {by_period(method).name}."
    if method.of_rates and not design.recurrent:
        yield (
            "counts every event, but the first one ends follow-up, as it is not recurrent",
            "Name a method of first events, or none.",
        )
    if not any(map(method.applies_to, design.outcomes)):
        yield "needs events of categories 2 and 3", f"Add [bias], or use {rate}."
    if margin and not method.estimates:
        yield "gives no ratio and so cannot test a margin", f"Use {usual_estimator(design).name}."


def ignores_periods(method: Method) -> bool:
    return not (method.stratified or method.digest or method == PERMUTATION)


def _fault_with_periods(design: Design, method: Method) -> str:
    if design.schedule.is_parallel:
        return "needs clusters that change condition" if method.within_clusters else ""
    if method == PERMUTATION:
        return (
            "" if _observed_alike(design) else "needs every sequence observed in the same periods"
        )
    if not ignores_periods(method):
        return ""
    return "ignores the periods, and so would take a trend for an effect"


def method_notices(design: Design, fitted: Sequence[Method], asked: int = 0) -> Iterator[str]:
    """What the reader must know of the `fitted` methods, when so many were `asked` for."""
    if asked > len(fitted):
        yield f"One test decides here: {fitted[0].name}, the first named. No other was fitted."
    if not fitted[0].can_decide:
        yield f"{fitted[0].name} never decides, since no data can check its assumption."
    if PERMUTATION in fitted and (least := _least_p(design)) > 2 * design.hypothesis.tail:
        yield (
            f"The permutation test can never reject in this design: its smallest possible p is "
            f"{least:.3g}, above alpha = {design.hypothesis.alpha:g}. It needs more clusters."
        )


def why_no_valid_test(design: Design, test: Method) -> str:
    """Empty unless an arm has one cluster, from which only a permutation test can tell it."""
    clusters = design.clusters
    if not design.schedule.is_parallel:  # a sequence may have one cluster, but a condition not
        arms, counts = design.contrasts[0].arms(design.schedule), np.bincount(clusters.arm)
        compared = (arms == 0).any(axis=0) & (arms == 1).any(axis=0)
        fewest = min(counts @ (arms[:, compared] == arm).any(axis=1) for arm in (0, 1))
        if fewest > 1 and clusters.count > 2:
            return ""
    if not clusters.clustered or np.bincount(clusters.arm).min() > 1 or test == PERMUTATION:
        return ""
    return (
        "This trial has no valid test: an arm has only one cluster, so the intervention's effect "
        "cannot be told from that cluster's. Randomise more clusters."
    )


def too_liberal(type_I_error: Measured, level: float) -> bool:
    """Whether a simulated rate is too high to tolerate, and too high to be chance."""
    return type_I_error.value > TOLERATED * level and clearly_above(type_I_error, level)


def liberal_test_warning(
    design: Design, test: Method, type_I_error: Measured, instead: Method | None = None
) -> str:
    """Empty unless the test rejects too often with no effect and no bias. If not, it leads."""
    level = design.hypothesis.level
    if not too_liberal(type_I_error, level):
        return ""
    exact = can_permute(design)
    usual = usual_test(design)
    if test.of_rates:  # a test of first events would answer another question
        usual, exact = RATE_CORRECTED, False
    others = [instead, usual, PERMUTATION if exact else None]
    other = next((m for m in others if m and m != test), None)
    way_out = f"Use {other.phrase} ({other.name}) instead." if other else "Plan a larger trial."
    return (
        f"{capitalised(test.phrase)} is not valid for this trial: its type I error is "
        f"{rate_in_words(*type_I_error[:2])}, where {percent(level)} is allowed, and that flatters "
        f"its power. {way_out}"
    )


def _observed_alike(design: Design) -> bool:
    observed = design.schedule.observed
    return bool(np.all(observed == observed[0]))


def _least_p(design: Design) -> float:
    if design.schedule.has_several_arms:
        design = pair_design(design, 1, 0)
    clusters = design.clusters
    if not design.schedule.is_parallel:  # of two sequences, each allocation may have a mirror image
        ways = count_rearrangements(
            clusters.stratum, design.clusters.allocate(np.random.default_rng(0))
        )
        ways = ways if clusters.allocations is None else len(clusters.allocations)
        return (2 if len(design.schedule.sequences) == 2 else 1) / ways
    sizes = np.bincount(clusters.stratum)
    treated = np.round(np.bincount(clusters.stratum, clusters.intervention_probability)).astype(int)
    return smallest_p(list(sizes - treated), list(treated), allocations=clusters.allocations)

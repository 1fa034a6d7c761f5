"""For studies whose decisions rest on one test: choosing it, and reading its replicates."""

from collections.abc import Iterable, Iterator, Sequence
from math import sqrt

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from ....analytic.trial import DEFINITIONS, Design, Floats
from ....simulator.fits.follow_up import Status
from .analyses import permutation_notice, plan_analyses

Failures = dict[str, dict[str, int]]
MCSES = 3
_IGNORES_BALANCE = (
    "The usual test takes no credit for stratified or constrained randomisation, so it loses "
    "power. --analyses permutation does take it, and keeps its type I error."
)


def choose_test(design: Design, analyses: Sequence[str] | None) -> tuple[str, tuple[str, ...]]:
    """The first method asked for, or else one that suits the design, and any notices."""
    if analyses is None:
        # Uncorrected sandwiches reject too often even with 86 clusters, above all if adjusted.
        test = "cox_mancl_derouen" if design.clusters.clustered else "cox_robust"
        balanced = design.clusters.randomisation in ("stratified", "constrained")
        return test, (_IGNORES_BALANCE,) if balanced else ()
    test, *others = plan_analyses(design, analyses).analyses
    notices = (
        others and f"One test decides here: {test}, the first named. The others were not fitted.",
        test == "permutation" and permutation_notice(design),
    )
    return test, tuple(notice for notice in notices if isinstance(notice, str))


def clearly_above(level: float, reps: int) -> float:
    """The simulated rate beyond which Monte Carlo error cannot excuse an excess over `level`."""
    return level + MCSES * sqrt(level * (1 - level) / reps)


def critical_z(alpha: float) -> float:
    return -float(ndtri(alpha / 2))


def finds(z: Floats, alpha: float, direction: int) -> NDArray[np.bool_]:
    """Which trials reject: for benefit if `direction` is −1, harm if 1, and either if 0."""
    return (direction * z if direction else np.abs(z)) >= critical_z(alpha)


def count_failures(tables: Iterable[pd.DataFrame]) -> Failures:
    """The failed fits in a `LooksTask`'s replicates, by definition and cause."""
    counts = np.zeros((len(DEFINITIONS), len(Status)), int)
    for table in tables:
        for count, definition in zip(counts, DEFINITIONS, strict=True):
            statuses = table.filter(like=f"{definition}_status").to_numpy().ravel().astype(int)
            count += np.bincount(statuses, minlength=len(Status))
    counts[:, [Status.OK, Status.NOT_FITTED]] = 0
    return {
        definition: {Status(code).name.lower(): int(n) for code, n in enumerate(count) if n}
        for count, definition in zip(counts, DEFINITIONS, strict=True)
    }


def failed_test_notices(failures: Failures) -> Iterator[str]:
    for definition, causes in failures.items():
        if listed := ", ".join(f"{n:,} {cause.replace('_', ' ')}" for cause, n in causes.items()):
            yield f"Failed fits under the {definition} definition: {listed}. They do not reject."

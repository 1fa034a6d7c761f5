"""A trial's clusters: their sizes, what sets them apart, and how they are allocated."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .allocation import draw_allocations
from .schedules import Floats

Randomisation = Literal["fixed", "simple", "stratified", "constrained", "paired", "within_clusters"]
ALIKE_SIZES = 2.0  # the arms' clusters count as alike in size, up to this ratio

_Traits = tuple[NDArray[np.int32] | None, Floats | None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Clusters:
    """Each array has one entry a cluster. Without clustering, each person is a cluster.

    `arm` is the allocation when it is fixed, and otherwise gives the number in each arm.
    `hazard` is the fixed effect of stratum and covariates on event rates; its mean over people
    is 1. `allocations` holds, a row each, the allocations that constrained randomisation allows.
    Matched pairs are strata of two: the first cluster of each arm, the second of each, and so on.
    """

    sizes: NDArray[np.int64]
    arm: NDArray[np.int8]
    opens: Floats
    hazard: Floats
    stratum: NDArray[np.int32]
    clustered: bool = True
    stratum_names: tuple[str, ...] = ()
    covariate_names: tuple[str, ...] = ()
    covariates: Floats | None = None
    randomisation: Randomisation = "fixed"
    allocations: NDArray[np.int8] | None = None

    @classmethod
    def alike(cls, sizes: ArrayLike, arm: ArrayLike, *, clustered: bool = True) -> Self:
        """With nothing but their sizes to set them apart."""
        sizes, arm = np.asarray(sizes, np.int64), np.asarray(arm, np.int8)
        return cls(
            sizes=sizes,
            arm=arm,
            opens=np.zeros(arm.size),
            hazard=np.ones(arm.size),
            stratum=np.zeros(arm.size, np.int32),
            clustered=clustered,
        )

    def taken(self, which: NDArray[np.integer], arm: NDArray[np.int8]) -> Self:
        """Some of the clusters, fixed in these arms."""
        return replace(
            self,
            sizes=self.sizes[which],
            arm=arm,
            opens=self.opens[which],
            hazard=self.hazard[which],
            stratum=self.stratum[which],
            covariates=None if self.covariates is None else self.covariates[which],
            randomisation="fixed",
            allocations=None,
        )

    @property
    def count(self) -> int:
        return self.sizes.size

    @cached_property
    def people(self) -> int:
        return int(self.sizes.sum())

    @cached_property
    def people_by_arm(self) -> tuple[int, ...]:
        return tuple(np.bincount(self.arm, self.sizes).astype(int).tolist())

    @cached_property
    def hazard_of_person(self) -> Floats:
        return np.repeat(self.hazard, self.sizes)

    @cached_property
    def of_person(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(self.count, dtype=np.int32), self.sizes)

    @cached_property
    def arm_of_person(self) -> NDArray[np.int8]:
        """Under the allocation in `arm`."""
        return self.arm[self.of_person]

    def traits_of(self, cluster: NDArray[np.int32]) -> _Traits:
        """The strata and the covariates, where there are any, of people in these clusters."""
        return self._traits_of_all if cluster is self.of_person else self._traits_of(cluster)

    @cached_property
    def _traits_of_all(self) -> _Traits:
        return self._traits_of(self.of_person)

    def _traits_of(self, cluster: NDArray[np.int32]) -> _Traits:
        covariates = None if self.covariates is None else self.covariates.take(cluster, 0)
        return self.stratum.take(cluster) if self.stratum_names else None, covariates

    @cached_property
    def is_fixed(self) -> bool:
        return self.allocations is None and self.randomisation == "fixed"

    @cached_property
    def open_together(self) -> bool:
        return not self.opens.any()

    @property
    def effective_count(self) -> float:
        """The number of clusters divided by 1 + CV² of their sizes."""
        return float(self.people**2 / np.sum(self.sizes**2))

    @cached_property
    def in_one_arm(self) -> bool:
        """Whether one arm is of single people, and the other is not."""
        alone = [self.sizes[self.arm == arm].max(initial=0) == 1 for arm in (0, 1)]
        return self.clustered and alone[0] != alone[1]

    @property
    def paired(self) -> bool:
        return self.randomisation == "paired"

    @property
    def is_restricted(self) -> bool:
        """Whether randomisation is constrained, or within strata of two."""
        twos = self.randomisation != "simple" and np.bincount(self.stratum).max() == 2
        return bool(twos or self.allocations is not None)

    @property
    def intervention_probability(self) -> Floats:
        if self.allocations is not None:
            return np.asarray(self.allocations.mean(axis=0))
        if self.randomisation == "fixed":
            return self.arm.astype(float)
        return np.full(self.count, self.arm.mean())

    def allocate(self, rng: np.random.Generator) -> NDArray[np.int8]:
        """Draw each cluster's arm."""
        if self.allocations is not None:
            return np.array(self.allocations[rng.integers(len(self.allocations))])
        if self.is_fixed:
            return self.arm
        if self.randomisation == "simple":
            return rng.permutation(self.arm)
        if self.paired:
            first = rng.integers(2, size=self.count // 2, dtype=np.int8)
            return np.concatenate([first, 1 - first])
        return draw_allocations(self.stratum, np.bincount(self.arm).tolist(), 1, rng).ravel()

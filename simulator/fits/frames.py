"""Follow-up as the table that `fit` reads."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...analytic.trial import Clusters
from .follow_up import FollowUp

if TYPE_CHECKING:
    import pandas as pd


class Labels(NamedTuple):
    """What the codes of a `FollowUp` stand for. Strata with no names go by their codes."""

    clustered: bool
    strata: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()


def labels_of(clusters: Clusters) -> Labels:
    return Labels(clusters.clustered, clusters.stratum_names, clusters.covariate_names)


def as_frame(data: FollowUp, labels: Labels) -> pd.DataFrame:
    """A copy, so that whoever takes it may change it."""
    import pandas as pd  # which most workers never need

    columns: dict[str, object] = {"time": data.time, "status": data.status, "arm": data.arm}
    if data.start is not None:
        columns |= {
            "start": np.maximum(data.start, 0),
            "id": None if data.person is None else data.person + 1,
        }
    if labels.clustered:
        columns["cluster"] = data.cluster.astype(np.int64) + 1
    stratum = data.stratum
    if data.periods is not None:  # a stratum's code then holds its period too
        columns["period"] = data.periods.of_row.astype(np.int64) + 1
        periods = data.periods.arms.shape[1]
        stratum = stratum // periods if labels.strata and stratum is not None else None
    if stratum is not None:
        columns["stratum"] = np.array(labels.strata)[stratum] if labels.strata else stratum
    if data.covariates is not None:
        columns |= dict(zip(labels.covariates, data.covariates.T, strict=True))
    return pd.DataFrame(columns)

"""What `design-effect` was asked, once checked."""

from dataclasses import dataclass

from ....analytic.clustering import IccKind
from ... import defaults
from ...answers.snapshots import check_month
from ...errors import InputError
from ...inputs.scenario import Scenario


@dataclass(frozen=True, slots=True)
class Request:
    """`seen_v` or `icc` is the figure to work back from, as seen at `month` or at the close."""

    month: float | None = None
    seen_v: float | None = None
    icc: float | None = None
    icc_kind: IccKind | None = None
    frailty_every: int = defaults.FRAILTY_EVERY

    @property
    def runs_backwards(self) -> bool:
        return self.seen_v is not None or self.icc is not None


def check_request(scenario: Scenario, request: Request) -> None:
    if request.month is not None:
        check_month(scenario, request.month)
    if request.seen_v is not None and request.icc is not None:
        raise InputError("--seen-v and --icc each fix the frailty variance. Give only one.")
    if request.icc is None and request.icc_kind is not None:
        raise InputError("--icc-kind was given without --icc. Add, say, --icc 0.01.")
    if request.icc is not None and request.icc_kind is None:
        raise InputError(
            "--icc needs --icc-kind, since the two kinds differ. Give event for the ICC of the "
            "yes-or-no outcome, or martingale for that of a Cox model's martingale residuals."
        )
    if request.runs_backwards and not scenario.design.clusters.clustered:
        raise InputError(
            f"{scenario.source} has no clusters, so it has no frailty variance to find. Add "
            "[clusters], or --set clusters.control=40 --set clusters.intervention=40."
        )

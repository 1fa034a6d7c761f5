"""Cox's model with the arm alone, and its tests by each kind of variance."""

from ...analytic.trial import Floats
from .corrections import CORRECTIONS, corrected
from .cox import cox
from .follow_up import Fit, FollowUp, Status, Ties
from .residuals import INFORMATION, SCORE, cluster_residuals
from .risk_sets import RiskSets
from .wald import model_based, sandwich


class ArmModel:
    """It is stratified if `sets` are. On those of every event it is Andersen and Gill's."""

    def __init__(self, data: FollowUp, sets: RiskSets, ties: Ties) -> None:
        self.data, self.sets, self.ties = data, sets, ties
        self.estimate = cox(sets.events, sets.at_risk, ties)
        self._residuals: dict[int, Floats] = {}

    def fit(self, *, robust: bool, correction: str | None = None) -> Fit:
        """A `robust` variance is the cluster sandwich, with any `correction` for few clusters."""
        if not robust or self.estimate.status is not Status.OK:
            return model_based(self.estimate)
        scores = self.residuals(SCORE)
        if correction is None:
            return sandwich(self.estimate, scores)
        information = self.residuals(INFORMATION)
        return corrected(self.estimate, scores, information, CORRECTIONS[correction])

    def residuals(self, kind: int) -> Floats:
        if kind not in self._residuals:
            self._residuals[kind] = cluster_residuals(
                kind, self.data, self.sets, self.estimate.coef, self.ties
            )
        return self._residuals[kind]

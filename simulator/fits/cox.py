"""The Cox model with the arm as its only covariate, solved on the rows of the risk table."""

from math import exp, inf

from ...analytic.trial import Floats
from ..compiled import kernel, kernel_part
from .follow_up import Status, Ties
from .wald import Estimate

MOST_STEPS = 60
_LONGEST_STEP = 3.0
_TOLERANCE = 1e-8  # of the last step, which is taken, but not followed by the information


def cox(events: Floats, at_risk: Floats, ties: Ties) -> Estimate:
    """Maximise the partial likelihood of a risk table. Efron's ties need events of weight 1."""
    status = existence(events, at_risk)
    if status is not Status.OK:
        return Estimate(status)
    converged, coef, information = _solve(events, at_risk, ties == "efron", MOST_STEPS)
    return Estimate(Status.OK, coef, information) if converged else Estimate(Status.NOT_CONVERGED)


def existence(events: Floats, at_risk: Floats) -> Status:
    """The estimate is finite exactly when each arm has an event while the other is at risk."""
    if not events.size:
        return Status.NO_EVENTS
    return _BY_CONTESTED_ARMS[_contested_arms(events, at_risk)]


_BY_CONTESTED_ARMS = (Status.NO_INFORMATION, Status.INFINITE_ESTIMATE, Status.OK)


@kernel
def _contested_arms(events: Floats, at_risk: Floats) -> int:
    arms = 0
    for a in range(2):
        for k in range(events.shape[1]):
            if events[a, k] > 0 and at_risk[1 - a, k] > 0:
                arms += 1
                break
    return arms


@kernel
def _solve(
    events: Floats, at_risk: Floats, efron: bool, most_steps: int
) -> tuple[bool, float, float]:
    """Newton's method. The score only falls, so a step out of the bracket is halved back in."""
    coef, low, high = 0.0, -inf, inf
    for _ in range(most_steps):
        score, information = _score_and_information(events, at_risk, efron, exp(coef))
        step = score / information
        if abs(step) < _TOLERANCE:
            return True, coef + step, information
        if score > 0:
            low = coef
        else:
            high = coef
        coef += step if abs(step) < _LONGEST_STEP else step / abs(step) * _LONGEST_STEP
        if not low < coef < high:
            coef = (low + high) / 2
    return False, coef, 0.0


@kernel_part
def _score_and_information(
    events: Floats, at_risk: Floats, efron: bool, ratio: float
) -> tuple[float, float]:
    score = information = 0.0
    for k in range(events.shape[1]):
        tied = events[0, k] + events[1, k]
        control, intervention = at_risk[0, k], ratio * at_risk[1, k]
        share = intervention / (control + intervention)
        at_once = 1.0 if efron else tied
        score += events[1, k] - at_once * share
        information += at_once * share * (1 - share)
        if efron and tied > 1:
            for j in range(1, int(tied)):
                gone = j / tied  # Efron lets the tied people leave in equal parts
                left = intervention - gone * ratio * events[1, k]
                share = left / (control - gone * events[0, k] + left)
                score -= share
                information += share * (1 - share)
    return score, information

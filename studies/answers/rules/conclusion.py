"""What a real trial's test concludes, and the words for it."""

from math import inf, nan
from typing import Literal, NamedTuple

from ....analytic.trial import UP, Hypothesis, normal_deviate
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import Fit, Status
from ....simulator.fits.measure import Measure
from ..words.wording import side_in_words

# With a margin, "benefit" is the better side of it. Only an interim look finds "futility".
Conclusion = Literal["benefit", "harm", "none", "futility", "failed", "withheld"]
_UNDECIDED = {
    "failed": "gives no result",
    "withheld": "has no verdict yet",
    "futility": "is unlikely to succeed",
}
TEST_DECIDES = "Where the test and the interval differ, the test decides."


class Ratio(NamedTuple):
    ratio: float
    low: float
    high: float


class AfterLooks(NamedTuple):
    """A median unbiased ratio with its interval, and a two-sided p, with the sign of its effect."""

    ratio: Ratio
    p: float
    z: float


def ratio_of(fit: Fit, hypothesis: Hypothesis) -> Ratio:
    return Ratio(*Measure.RATIO.interval(fit, hypothesis))


def name_of_ratio(method: Method) -> str:
    return "rate ratio" if method.of_rates else "hazard ratio"


def freedom_of(fit: Fit) -> float:
    """NaN, which a file can hold, for a test that is not referred to t."""
    return fit.freedom if fit.freedom < inf else nan


def conclusion_of(fit: Fit, hypothesis: Hypothesis, critical: float | None = None) -> Conclusion:
    """`critical` is a look's own boundary."""
    if fit.status is not Status.OK:
        return "failed"
    found = hypothesis.rejections(normal_deviate(fit.p, fit.z), critical)
    return "benefit" if found.benefit else "harm" if found.harm else "none"


def one_sided_p(fit: Fit | AfterLooks, hypothesis: Hypothesis) -> float:
    """In the planned direction. NaN for a hypothesis with two sides."""
    if len(hypothesis.directions) == 2:
        return nan
    return fit.p / 2 if fit.z * hypothesis.direction > 0 else 1 - fit.p / 2


def side_of(conclusion: Conclusion, hypothesis: Hypothesis) -> int:
    """The side of the null that was shown, or 0."""
    return {"benefit": hypothesis.benefit, "harm": -hypothesis.benefit}.get(conclusion, 0)


def conclusion_in_words(
    conclusion: Conclusion, hypothesis: Hypothesis, *, at_interim: bool = False
) -> str:
    """Each can follow "the trial" or "it"."""
    side = side_of(conclusion, hypothesis)
    if conclusion in _UNDECIDED:
        return _UNDECIDED[conclusion]
    if at_interim and side:
        return f"crosses the boundary for {side_in_words(hypothesis, side)}"
    if at_interim:
        return "crosses no boundary"
    if side:
        against = ", as planned" if side == hypothesis.direction else ", against the plan"
        return f"shows {_claim(hypothesis, side)}{against if hypothesis.is_neutral else ''}"
    if len(hypothesis.directions) == 2:
        return "shows no clear difference"
    return f"does not show {_claim(hypothesis, hypothesis.direction)}"


def _claim(hypothesis: Hypothesis, side: int) -> str:
    if hypothesis.is_neutral:
        return f"that the intervention {'raises' if side == UP else 'lowers'} the hazard"
    if side == hypothesis.benefit and not hypothesis.margin:
        return "a benefit"
    return side_in_words(hypothesis, side)


def taken_as_bad(hypothesis: Hypothesis) -> str:
    """Ends a verdict in one direction, which would be reversed if the event were good."""
    sided = len(hypothesis.directions) == 1 and not (hypothesis.event or hypothesis.is_neutral)
    return ", taking the event as bad" if sided else ""


def undeclared_event(hypothesis: Hypothesis) -> str:
    """A notice, where the plan leaves in doubt which way is good."""
    if hypothesis.event or not (hypothesis.margin or hypothesis.is_neutral):
        return ""
    return (
        'The map file does not say which way is good. Under [design], set event = "bad" for an '
        'event such as death, or "good" for one such as recovery.'
    )


def which_way_favours(hypothesis: Hypothesis) -> str:
    if hypothesis.is_neutral:
        return ""
    return f"A ratio {'above' if hypothesis.benefit == UP else 'below'} 1 favours the intervention."


def level_of_interval(hypothesis: Hypothesis) -> str:
    """An interval has two ends even where the test has one side."""
    return f"{100 * (1 - 2 * hypothesis.tail):.4g}% interval"


def ratios_legend(hypothesis: Hypothesis) -> str:
    """Ends the caption of a forest plot."""
    null = "the margin" if hypothesis.margin else "no effect"
    legend = f"with {level_of_interval(hypothesis)}s. The dotted line is {null}."
    return legend if hypothesis.is_neutral else f"{legend} {which_way_favours(hypothesis)}"

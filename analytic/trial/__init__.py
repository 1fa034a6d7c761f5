"""The description of a trial: all that the simulator takes from this package."""

from .clusters import Clusters
from .description import Design, Floats, Rates, Trial
from .hypothesis import BENEFIT, HARM, Hypothesis, Rejections, normal_deviate
from .outcomes import DEFINITIONS, PROTOCOL, REVISED, Outcome
from .schedules import Baseline, Enrollment, Steps

__all__ = [
    "BENEFIT",
    "DEFINITIONS",
    "HARM",
    "PROTOCOL",
    "REVISED",
    "Baseline",
    "Clusters",
    "Design",
    "Enrollment",
    "Floats",
    "Hypothesis",
    "Outcome",
    "Rates",
    "Rejections",
    "Steps",
    "Trial",
    "normal_deviate",
]

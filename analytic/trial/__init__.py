"""The description of a trial: all that the simulator takes from this package."""

from .allocation import MOST_LISTED
from .clusters import ALIKE_SIZES, Clusters
from .conditions import AtSwitch, Contrast, Multiplicity, Schedule
from .departures import Departures
from .description import Bias, Design, Family, Floats, Rates, Trial
from .hypothesis import DOWN, UP, EventKind, Hypothesis, Rejections, normal_deviate
from .outcomes import DEFINITIONS, PRIMARY, PROTOCOL, REVISED, Outcome, View
from .schedules import DAY, MONTH, UNITS, WEEK, YEAR, Baseline, Enrollment, Steps, Time, TimeUnit

__all__ = [
    "ALIKE_SIZES",
    "DAY",
    "DEFINITIONS",
    "DOWN",
    "MONTH",
    "MOST_LISTED",
    "PRIMARY",
    "PROTOCOL",
    "REVISED",
    "UNITS",
    "UP",
    "WEEK",
    "YEAR",
    "AtSwitch",
    "Baseline",
    "Bias",
    "Clusters",
    "Contrast",
    "Departures",
    "Design",
    "Enrollment",
    "EventKind",
    "Family",
    "Floats",
    "Hypothesis",
    "Multiplicity",
    "Outcome",
    "Rates",
    "Rejections",
    "Schedule",
    "Steps",
    "Time",
    "TimeUnit",
    "Trial",
    "View",
    "normal_deviate",
]

"""The form: the scenario keys that have a field, in a planner's words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..inputs.scenario.contrasts import MOST_ARMS

UNCLUSTERED = "unclustered"


@dataclass(frozen=True, slots=True)
class Field:
    """`units` holds each key by which the input can be given. The first names the field.

    `helps` replace the `help` for some of those keys. `blank` says what an empty field means, and
    `suggested` fills it when it comes into use, or `if_good` where the event is good.
    It is in use while any of its `needs` holds, and nothing of `unless`. Those name switches that
    are on and keys that are filled in. A curve against it starts from its `origin`, the value at
    which it does nothing.
    """

    label: str
    units: Mapping[str, str]
    help: str
    blank: str = ""
    suggested: str = ""
    if_good: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    helps: Mapping[str, str] = field(default_factory=dict)
    kind: Literal["number", "time", "name", "words", "numbers"] = "number"
    needs: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()
    origin: float | None = None

    @property
    def name(self) -> str:
        return next(iter(self.units))

    @property
    def unit_name(self) -> str:
        """Of the control that picks among the `units`, or picks the unit of a time."""
        return f"{self.name}:unit"


@dataclass(frozen=True, slots=True)
class Group:
    """A group with a `switch` unfolds when wanted, and is on if the scenario has any of its `keys`.

    Switched off, it takes those keys with it, and its `dependents`. While on, it has the tables
    that it `adds`, though a scenario that starts with it on is given only the empty ones.
    Switching it on switches its `rivals` off.
    """

    title: str
    fields: tuple[Field, ...]
    switch: str = ""
    help: str = ""
    keys: tuple[str, ...] = ()
    dependents: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()
    adds: Mapping[str, Mapping[str, object]] = field(default_factory=dict)


def _risk(label: str, key: str, whose: str) -> Field:
    ways = {
        "risk_12_months": ("12-month risk", "For 30%, write 0.3."),
        "risk": ("risk by a time", "For 30%, write 0.3."),
        "rate_per_year": ("a person-year", "0.3 is 30 in 100 years."),
        "median": ("median time", "In months, or with a unit, as in 10 days."),
    }
    optional = key != "event"
    if optional:
        del ways["median"]
    return Field(
        label,
        {f"{table}.{key}": unit for table, (unit, _) in ways.items()},
        whose,
        helps={f"{table}.{key}": f"{whose} {how}" for table, (_, how) in ways.items()},
        blank="0" if optional else "",
        origin=0 if optional else None,
    )


def _time(label: str, key: str, help: str, **more: Any) -> Field:
    return Field(label, {key: "months"}, help, kind="time", **more)


def _departure(label: str, name: str, whose: str, *unless: str) -> Field:
    return Field(label, {f"departures.{name}": "share"}, whose, "0", unless=unless, origin=0)


def _arm(row: int) -> tuple[Field, ...]:
    """Each row that is named brings up the next. Its keys have its number in place of its name."""
    name, title = f"arms.{row}.name", f"Arm {row + 1}"

    def size(key: str, unit: str, unless: str) -> Field:
        units = {f"arms.{row}.{key}": unit}
        return Field(f"{title}: {unit}", units, "", blank="same", needs=(name,), unless=(unless,))

    return (
        Field(
            f"{title}: name",
            {name: ""},
            "",
            blank="to add an arm",
            suggested={1: "first", 2: "second"}.get(row, ""),
            kind="name",
            needs=(f"arms.{row - 1}.name", name) if row > 1 else (),
        ),
        Field(
            f"{title}: true effect",
            {f"arms.{row}.hazard_ratio": "hazard ratio"},
            "",
            suggested={1: "0.75", 2: "0.7"}.get(row, ""),
            if_good={1: "1.3", 2: "1.4"}.get(row, ""),
            needs=(name,),
        ),
        size("clusters", "clusters", unless=UNCLUSTERED),
        size("participants", "people", unless="clusters.size"),
    )


ARM_ROWS = range(1, MOST_ARMS)
_PARTICIPANTS = (
    Field(
        "Control people",
        {"participants.control": "people"},
        "Everyone who will be enrolled in the arm.",
        unless=("clusters.size", "schedule"),
    ),
    Field(
        "Intervention people",
        {"participants.intervention": "people"},
        "Sizing keeps the ratio between the arms.",
        unless=("clusters.size", "schedule", "arms"),
    ),
)
_EVENT = (
    Field(
        "The event is",
        {"trial.event": ""},
        "This decides which side is called benefit.",
        choices={"": "Not stated", "bad": "Bad, as a fall is", "good": "Good, as recovery is"},
    ),
    Field(
        "After the event",
        {"trial.recurrent": ""},
        "Death and discharge end follow-up. Falls can recur.",
        choices={"": "Follow-up goes on", "false": "Follow-up ends"},
    ),
)
_EFFECT = (
    Field(
        "True effect",
        {"trial.hazard_ratio": "hazard ratio"},
        "0.8 makes the event 20% slower, and 1.25 makes it 25% faster.",
        suggested="0.75",
        unless=("arms",),
        origin=1,
    ),
    Field(
        "Significance level",
        {"trial.alpha": "alpha"},
        "The chance of a false finding that you accept.",
        blank="0.05",
    ),
    Field(
        "Test",
        {"trial.sides": ""},
        "One side spends all of alpha in the planned direction.",
        choices={"": "Two-sided", "1": "One-sided"},
    ),
)
_RISKS = (
    _risk("The outcome", "event", "Under control."),
    _risk("Death", "death", "Before any outcome."),
    _risk("Withdrawal", "withdrawal", "Or loss to follow-up."),
    _time(
        "Time of the risks",
        "risk.at",
        "Counted from a person's entry.",
        suggested="12",
        needs=("risk.event", "risk.death", "risk.withdrawal"),
    ),
    Field(
        "Risks and effect",
        {"trial.scale": ""},
        "Studies quote averages. Within a cluster, the same effect is further from 1.",
        choices={"marginal": "Population averages", "conditional": "Within a cluster or person"},
    ),
)
_TIMES = (
    _time("Enrollment", "trial.enrollment", "0 if everyone enters at once."),
    _time("Whole trial", "trial.duration", "From the first entry to the close."),
    _time(
        "Follow-up", "trial.follow_up", "The longest that one person is followed.", blank="no limit"
    ),
)
_CLUSTERS = (
    Field(
        "Control clusters",
        {"clusters.control": "clusters"},
        "How many, or their sizes, as in [40, 55, 70].",
        suggested="25",
        unless=("schedule",),
    ),
    Field(
        "Intervention clusters",
        {"clusters.intervention": "clusters"},
        "Sizing keeps the ratio between the arms.",
        suggested="25",
        unless=("schedule", "arms"),
    ),
    Field(
        "Clusters in all",
        {"clusters.count": "clusters"},
        "They are dealt evenly to the sequences.",
        suggested="24",
        needs=("schedule",),
    ),
    Field(
        "Cluster size",
        {"clusters.size": "people"},
        "The mean over the whole trial. Empty it to give totals.",
    ),
    Field(
        "Variation in size",
        {"clusters.size_cv": "CV"},
        "The sizes' standard deviation over their mean.",
        blank="0",
        origin=0,
    ),
    Field(
        "Clustering",
        {"clusters.icc": "ICC", "clusters.frailty_variance": "frailty variance", "clusters.k": "k"},
        "How alike a cluster's people are in having the outcome.",
        helps={
            "clusters.frailty_variance": "The variance of the clusters' log hazards, such as 0.1.",
            "clusters.k": "The SD of the clusters' true rates over their mean, such as 0.25.",
        },
        blank="0",
        suggested="0.02",
        origin=0,
    ),
    _time(
        "ICC measured at",
        "clusters.icc_months",
        "How long the ICC's own study followed everyone.",
        suggested="12",
        needs=("clusters.icc",),
    ),
)
_SCHEDULE = (
    Field(
        "Sequences",
        {"schedule.sequences": ""},
        "A digit a period: 0 is control, 1 the intervention and a full stop unobserved. "
        "For a crossover, write 01 10.",
        suggested="01111 00111 00011 00001",
        kind="words",
    ),
    _time("Each period", "schedule.period", "", suggested="3"),
    Field(
        "Between periods",
        {"clusters.autocorrelation": "correlation"},
        "Of a cluster's log hazard. 1 is the most hopeful value.",
        suggested="0.8",
    ),
    Field(
        "Trend",
        {"schedule.trend": ""},
        "Each period's relative hazard, as in 1 0.9 0.8.",
        blank="none",
        kind="numbers",
    ),
    Field(
        "Onset of the effect",
        {"schedule.exposure": ""},
        "Its strength by periods since the switch, as in 0.5 1.",
        blank="at once",
        kind="numbers",
    ),
    Field(
        "At a switch, people",
        {"schedule.at_switch": ""},
        "",
        choices={"": "Take the new condition", "keep": "Keep that of their entry"},
    ),
)
_MULTIPLICITY = Field(
    "Adjustment",
    {"analysis.multiplicity": ""},
    "The usual one is Dunnett's, or Holm's for listed contrasts.",
    choices={"": "The usual one", "dunnett": "Dunnett's", "holm": "Holm's", '"none"': "None"},
)
_DEPARTURES = (
    _departure(
        "Non-adherence",
        "non_adherence",
        "Of those offered the intervention, who get no effect.",
        "schedule",
    ),
    _departure(
        "Contamination",
        "contamination",
        "Of controls, who get the whole effect.",
        "schedule",
        "arms",
    ),
    _departure(
        "Clusters lost", "clusters_lost", "Of clusters, which leave during the trial.", UNCLUSTERED
    ),
)
_BIAS = (
    Field(
        "Size of the bias",
        {"bias.B": "B", "bias.noticed": "share noticed"},
        "B = 1.1: borderline events count 10% more often.",
        helps={"bias.noticed": "0.2: a fifth of the uncounted borderline events come to count."},
        suggested="1.1",
        origin=1,
    ),
    Field(
        "Borderline share",
        {"bias.P": "P"},
        "How many control outcomes are borderline, as a share.",
        suggested="0.4",
    ),
    Field(
        "Share counted",
        {"bias.rho": "ρ"},
        "How many borderline control events count, as a share.",
        suggested="0.3",
    ),
)
_MARGIN = Field(
    "Margin",
    {"trial.margin": "hazard ratio"},
    "The harm to rule out: above 1 for a bad event, below 1 for a good one. The true effect is "
    "then often 1. A margin on the other side asks for superiority by that much.",
    suggested="1.3",
    if_good="0.8",
    origin=1,
)

GROUPS = (
    Group(
        "Clusters",
        _CLUSTERS,
        switch="clusters",
        help="Practices, homes or villages are randomised whole.",
        keys=("clusters",),
        dependents=("strata", "covariates", "randomisation"),
        adds={"clusters": {}},
    ),
    Group(
        "Schedule",
        _SCHEDULE,
        switch="schedule",
        help="Clusters change condition by period, as in a stepped wedge.",
        keys=("schedule",),
        dependents=("clusters.decay",),
        rivals=("arms", "bias"),
    ),
    Group("Participants", _PARTICIPANTS),
    Group(
        "Several arms",
        (*(each for row in ARM_ROWS for each in _arm(row)), _MULTIPLICITY),
        switch="arms",
        help="Each is compared with the control, which is arm 1 and gives the usual size.",
        keys=("arms",),
        dependents=("contrasts",),
        rivals=("schedule", "bias"),
    ),
    Group("The outcome's event", _EVENT),
    Group("Effect and test", _EFFECT),
    Group(
        "Non-inferiority",
        (_MARGIN,),
        switch="margin",
        help="To show that the intervention is not much worse.",
        keys=("trial.margin",),
    ),
    Group("Event risks", _RISKS),
    Group("Timing", _TIMES),
    Group(
        "Departures",
        _DEPARTURES,
        switch="departures",
        help="What goes wrong. The true effect stays that in those who get the intervention.",
        keys=("departures",),
    ),
    Group(
        "Bias",
        _BIAS,
        switch="bias",
        help="The intervention can make borderline events more noticeable, so that more of them "
        "count as outcomes. The protocol outcome includes them; the revised one does not.",
        keys=("bias", "types"),
        dependents=(
            "variance_inflation",
            "risk_12_months.event_revised",
            "rate_per_year.event_revised",
            "risk.event_revised",
            "evidence.variance_inflation",
            "evidence.first_events_revised",
            "outcomes.protocol",
            "outcomes.revised",
        ),
        rivals=("schedule", "arms"),
        adds={"bias": {}, "variance_inflation": {"protocol": "model", "revised": "model"}},
    ),
)
FIELD_OF_KEY = {key: each for group in GROUPS for each in group.fields for key in each.units}


def key_in_words(key: str, unit: str = "") -> str:
    """Such as "Whole trial (months)". A key with no field stands for itself."""
    if each := FIELD_OF_KEY.get(key):
        unit = unit or each.units[key]
        return f"{each.label} ({unit})" if unit else each.label
    table, _, rest = key.partition(".")
    arm, _, name = rest.partition(".")
    if table == "arms" and (each := FIELD_OF_KEY.get(f"arms.1.{name}")):
        return f"Arm {arm} ({each.units[each.name]})"
    return f"{key} ({unit})" if unit else key

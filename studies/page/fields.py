"""The form: the scenario keys that have a field, in a planner's words."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Field:
    """`units` holds each key by which the input can be given. The first names the field.

    `blank` says what an empty field means, and `suggested` fills it when its group is unfolded,
    or `if_good` where the event is good.
    The field is in use only while the key that it `needs` is. A curve against it starts from its
    `origin`, the value at which it does nothing.
    """

    label: str
    units: Mapping[str, str]
    help: str
    blank: str = ""
    suggested: str = ""
    if_good: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    needs: str = ""
    origin: float | None = None

    @property
    def name(self) -> str:
        return next(iter(self.units))

    @property
    def unit_name(self) -> str:
        """Of the control that picks among the `units`."""
        return f"{self.name}:unit"


@dataclass(frozen=True, slots=True)
class Group:
    """A group with a `switch` unfolds when wanted, and is on if the scenario has any of its `keys`.

    Switched off, it takes those keys with it, and its `dependents`. While on, it has the tables
    that it `adds`, though a scenario that starts with it on is given only the empty ones.
    """

    title: str
    fields: tuple[Field, ...]
    switch: str = ""
    help: str = ""
    keys: tuple[str, ...] = ()
    dependents: tuple[str, ...] = ()
    adds: Mapping[str, Mapping[str, object]] = field(default_factory=dict)


def _risk(key: str) -> dict[str, str]:
    units = {"risk_12_months": "12-month risk", "rate_per_year": "a person-year"}
    units |= {"risk": "risk by risk.at"} | ({"median": "median"} if key == "event" else {})
    return {f"{table}.{key}": unit for table, unit in units.items()}


_PARTICIPANTS = (
    Field(
        "Control arm", {"participants.control": "people"}, "Everyone who will be enrolled in it."
    ),
    Field(
        "Intervention arm",
        {"participants.intervention": "people"},
        "Sizing keeps the ratio between the arms.",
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
    Field("The outcome", _risk("event"), "In the control arm. For 30%, write 0.3."),
    Field("Death", _risk("death"), "Before any outcome. It ends follow-up.", "0", origin=0),
    Field("Withdrawal", _risk("withdrawal"), "Leaving, or being lost to follow-up.", "0", origin=0),
)
_MONTHS = (
    Field("Enrollment", {"trial.enrollment": "months"}, "0 if everyone enters at once."),
    Field("Whole trial", {"trial.duration": "months"}, "From the first entry to the close."),
    Field(
        "Follow-up",
        {"trial.follow_up": "months"},
        "The longest that one person is followed.",
        blank="no limit",
    ),
)
_CLUSTERS = (
    Field(
        "Control arm",
        {"clusters.control": "clusters"},
        "How many, or their sizes, as in [40, 55, 70].",
        suggested="25",
    ),
    Field(
        "Intervention arm",
        {"clusters.intervention": "clusters"},
        "The arm's people are shared among them.",
        suggested="25",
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
        blank="0",
        suggested="0.02",
        origin=0,
    ),
    Field(
        "ICC measured at",
        {"clusters.icc_months": "months"},
        "How long the ICC's own study followed everyone.",
        suggested="12",
        needs="clusters.icc",
    ),
)
_BIAS = (
    Field(
        "Size of the bias",
        {"bias.B": "B", "bias.noticed": "share noticed"},
        "B = 1.1: borderline events count 10% more often.",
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
    Group("Participants", _PARTICIPANTS),
    Group(
        "Clusters",
        _CLUSTERS,
        switch="clusters",
        help="Practices, homes or villages are randomised whole.",
        keys=("clusters",),
        dependents=("strata", "covariates", "randomisation"),
        adds={"clusters": {}},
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
    Group("Timing", _MONTHS),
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
        adds={"bias": {}, "variance_inflation": {"protocol": "model", "revised": "model"}},
    ),
)
FIELD_OF_KEY = {key: each for group in GROUPS for each in group.fields for key in each.units}


def key_in_words(key: str) -> str:
    """Such as "Whole trial (months)". A key with no field stands for itself."""
    each = FIELD_OF_KEY.get(key)
    return f"{each.label} ({each.units[key]})".removesuffix(" ()") if each else key

"""The keys of a scenario file. Each description is the way out that an error offers."""

from math import ceil
from typing import Literal, Self

from pydantic import Field, model_validator

from ....analytic.trial import EventKind, Family, Hypothesis, Multiplicity
from ...errors import InputError
from ...phrases import Name, Phrase
from ..settings_file import Section
from .contrasts import ArmSection, ContrastSection
from .evidence import Evidence
from .incidence import TABLES, QuotedIncidence
from .looks import Looks
from .schedule import ScheduleSection
from .values import (
    AboveZero,
    BelowOne,
    Category,
    Count,
    CountListOrNone,
    CountOrList,
    Inflation,
    Inside,
    Label,
    Month,
    Months,
    NonNegative,
    PositiveCount,
    Proportion,
    Ratio,
    Sides,
    Span,
    Variance,
    how_many,
)

FORMAT = 1
ARMS = ("control", "intervention")


class HypothesisSection(Section):
    """What is tested. A scenario, a map file and `fit` say it alike."""

    alpha: Inside = Field(0.05, description="For a two-sided 5% test, write 0.05.")
    sides: Sides = Field(2, description="For a one-sided test, write 1.")
    event: EventKind | None = Field(None, description='Write "bad" for death, "good" for recovery.')
    margin: Ratio | None = Field(None, description="To rule out a hazard 30% higher, write 1.3.")

    @model_validator(mode="after")
    def _can_be_tested(self) -> Self:
        if self.margin == 1:
            raise InputError("is 1, which is no margin. Change it, or do without.").at(key="margin")
        if self.margin and self.margin < 1 and self.event is None:
            text = Phrase(
                f"is {self.margin:g}, below 1, but nothing says which way is good. Set ",
                Name("event"),
                ' to "good" if the event is one to hasten, as recovery is, or to "bad" to ask for '
                "superiority by that margin.",
            )
            raise InputError(text).at(key="margin")
        if self.sides == 1 and self.alpha >= 0.5:
            raise InputError(
                f"is {self.alpha:g}, but must be below 0.5 with one side. For a one-sided 2.5% "
                "test, write 0.025."
            ).at(key="alpha")
        return self

    def hypothesis(self, planned_ratio: float = 1.0) -> Hypothesis:
        return Hypothesis.of_plan(planned_ratio, self.alpha, self.sides, self.margin, self.event)


class TrialSection(HypothesisSection):
    """`Settings` fills in the duration and enrollment that a schedule stands for."""

    duration: Span = Field(0.0, description="Give the months from the first entry to the close.")
    enrollment: Month = Field(0.0, description="Give the time over which people enter, or 0.")
    hazard_ratio: Ratio = Field(description="For a hazard 20% lower, write 0.8.")
    close_at_events: PositiveCount | None = None
    follow_up: Span | None = Field(None, description="Give the longest that anyone is followed.")
    recurrent: bool = Field(True, description="If the event ends follow-up, write false.")
    scale: Literal["conditional", "marginal"] | None = None


class Participants(Section):
    """`Settings` fills in the numbers that `clusters.size` stands for."""

    control: PositiveCount = Field(0, description="Give the number of people in the arm.")
    intervention: PositiveCount = Field(0, description="Give the number of people in the arm.")
    frailty_variance: Variance = Field(0.0, description="Give the variance of the log frailty.")
    frailty: Family = "lognormal"
    type_variance: Variance = Field(0.0, description="Give the variance of the log frailty.")


class ClustersSection(Section):
    control: CountListOrNone = Field(
        0, description='Give the number of clusters, their sizes, or "none" for single people.'
    )
    intervention: CountOrList = Field(0, description="Give the number of clusters, or their sizes.")
    count: CountOrList | None = Field(None, description="Give the clusters in all, or their sizes.")
    size: float | None = Field(
        None, ge=1, le=1e9, description="Give a cluster's people, on average."
    )
    size_cv: float = Field(0.0, ge=0, le=5, description="Give the sizes' SD over their mean.")
    frailty_variance: Variance = Field(0.0, description="For no clustering of events, write 0.")
    frailty: Family = "lognormal"
    icc: BelowOne | None = Field(None, description="Give the ICC of having had the outcome.")
    icc_months: Span | None = Field(
        None, description="Give the time for which the ICC's people were all followed."
    )
    k: float | None = Field(
        None, ge=0, le=2, description="Give the SD of the clusters' rates over their mean, as 0.25."
    )
    autocorrelation: Proportion | None = Field(None, description="For no drift, write 1.")
    decay: bool = Field(False, description="If the correlation falls with distance, write true.")
    opening: Month = Field(0.0, description="Give the time over which the clusters open.")

    @property
    def total(self) -> int:
        """By `count`."""
        return how_many(self.count)

    def people_in(self, arm: str) -> int | None:
        """By `size`, rounded up."""
        count = how_many(getattr(self, arm))
        return ceil(round(count * self.size, 6)) if self.size and count else None


class Risks(Section):
    event: Inside | None = Field(None, description="Give the control arm's, such as 0.148.")
    event_revised: Inside | None = None
    death: BelowOne = Field(0.0, description="Give the risk of death, or 0.")
    withdrawal: BelowOne = 0.0


class RisksByTime(Risks):
    at: Span = Field(description='Give the time by which the risks hold, as in "28 days".')


class Median(Section):
    event: Span | None = Field(None, description='Give the control arm\'s, as in "18 months".')


class RatesPerYear(Section):
    event: NonNegative | None = Field(None, gt=0, description="Give events a person-year.")
    event_revised: NonNegative | None = Field(None, gt=0)
    death: NonNegative = Field(0.0, description="Give the deaths a person-year, or 0.")
    withdrawal: NonNegative = 0.0


class VarianceInflation(Section):
    protocol: Inflation = Field(1.0, description='"model" takes the large-sample design effect.')
    revised: Inflation = Field(1.0, description='"model" takes the large-sample design effect.')


class Analysis(Section):
    method: str | None = Field(None, description="Name the deciding test, such as cox_robust.")
    multiplicity: Multiplicity | None = None


class BiasSection(Section):
    B: NonNegative | None = Field(None, description="For no bias, write 1.")
    noticed: Proportion | None = Field(None, description="For no bias, write 0.")
    P: Proportion | None = None
    rho: AboveZero | None = Field(
        None, description="Give the share of borderline events that count."
    )
    calibrate: Literal["events", "first_events"] = "events"
    B_control: NonNegative = Field(1.0, description="For no bias in the control arm, write 1.")
    cluster_icc: BelowOne = Field(0.0, description="For the same bias in each cluster, write 0.")
    months: Months = [0.0]
    strength: list[Proportion] = [1.0]


class Reported(Section):
    control: Count = Field(description="Count the arm's self-reported events of this type.")
    intervention: Count = Field(description="Count the arm's self-reported events of this type.")


class EventType(Section):
    category: Category = Field(description="Write 1, 2 or 3.")
    first_events: Count | None = None
    first_events_revised: Count | None = None
    reported: Reported | None = None
    confirmed: Proportion = 1.0
    adjudicated: Count | None = None
    hazard_ratio: Ratio | None = Field(None, description="For no effect on this type, write 1.")


class OutcomeSection(Section):
    label: Label | None = None
    categories: list[Category] | None = Field(
        None, min_length=1, description="List the categories that it counts, as in [1, 2, 3]."
    )
    adjudicated: bool = Field(True, description="To count events as reported, write false.")


class EnrollmentSection(Section):
    months: Months = [0.0]
    rates: list[NonNegative] = Field([1.0], description="Give relative rates; 0 is a pause.")


class BaselineSection(Section):
    weibull_shape: float = Field(1.0, ge=0.2, le=5, description="For a constant hazard, write 1.")
    months: Months = [0.0]
    rates: list[Ratio] = Field([1.0], description="Give the relative hazard from each month on.")


class EffectSection(Section):
    months: Months = [0.0]
    strength: list[Proportion] = Field([1.0], description="0 is no effect, and 1 all of it.")


class Leaving(Section):
    hazard_ratio: Ratio = Field(1.0, description="For the same hazard in both arms, write 1.")
    frailty_power: float = Field(0.0, ge=-2, le=2, description="To share the frailty, write 1.")


class DeparturesSection(Section):
    non_adherence: BelowOne = Field(0.0, description="Give the share who get no effect.")
    contamination: BelowOne = Field(0.0, description="Give the share of controls who get it.")
    clusters_lost: BelowOne = Field(0.0, description="Give the share of clusters that leave.")


class Stratum(Section):
    clusters: CountOrList = Field(description="Give how many clusters it has, or their numbers.")
    hazard_ratio: Ratio = 1.0
    B: NonNegative | None = None


class Covariate(Section):
    hazard_ratio: Ratio = Field(1.0, description="Give the hazard ratio for one unit.")
    share: Inside | None = Field(None, description="Give the share of clusters that have it.")
    values: list[float] | None = Field(None, description="Give one number for each cluster.")


class RandomisationSection(Section):
    method: Literal["fixed", "simple", "stratified", "constrained", "paired"] | None = None
    pair_share: Proportion | None = Field(None, description="If matching is useless, write 0.")
    best_share: AboveZero = Field(0.1, description="To keep the best tenth, write 0.1.")
    candidates: PositiveCount = 10_000


class Cost(Section):
    cluster: float = Field(ge=0, le=1e12, description="Give the cost of one more cluster.")
    person: float = Field(gt=0, le=1e12, description="Give the cost of one more participant.")


class Settings(Section):
    format: int = Field(FORMAT, description=f"Write format = {FORMAT}.")
    name: str = "Scenario"
    closed: bool = Field(False, description="For estimates from unblinded data, write true.")
    trial: TrialSection = Field(description="Add [trial]. `ascertain new FILE` shows how.")
    schedule: ScheduleSection | None = None
    participants: Participants = Participants()
    clusters: ClustersSection | None = None
    arms: dict[str, ArmSection] = {}
    contrasts: dict[str, ContrastSection] = {}
    risk_12_months: Risks | None = None
    rate_per_year: RatesPerYear | None = None
    risk: RisksByTime | None = None
    median: Median | None = None
    variance_inflation: VarianceInflation = VarianceInflation()
    bias: BiasSection = BiasSection()
    types: dict[str, EventType] = {str(c): EventType(category=c) for c in (1, 2, 3)}
    outcomes: dict[str, OutcomeSection] = {}
    enrollment: EnrollmentSection = EnrollmentSection()
    baseline: BaselineSection = BaselineSection()
    effect: EffectSection = EffectSection()
    death: Leaving = Leaving()
    withdrawal: Leaving = Leaving()
    departures: DeparturesSection = DeparturesSection()
    strata: dict[str, Stratum] = {}
    covariates: dict[str, Covariate] = {}
    randomisation: RandomisationSection = RandomisationSection()
    analysis: Analysis = Analysis()
    looks: Looks | None = None
    cost: Cost | None = None
    evidence: Evidence = Evidence()

    def model_post_init(self, context: object, /) -> None:
        if not self.has_bias:  # a default, so it must not count as set
            vars(self)["types"] = {"event": EventType(category=1)}
        if self.schedule:
            self._fill_in_from(self.schedule)
        elif self.clusters and self.clusters.size:  # nor must these
            vars(self)["participants"] = people = self.participants.model_copy()
            for arm in {*ARMS} - people.model_fields_set:
                vars(people)[arm] = self.clusters.people_in(arm) or 0

    def _fill_in_from(self, schedule: ScheduleSection) -> None:
        """The "arms" are then only two halves, which add up to the trial's clusters and people."""
        vars(self)["trial"] = trial = self.trial.model_copy()
        if "duration" not in trial.model_fields_set:
            vars(trial)["duration"] = schedule.length
        if "enrollment" not in trial.model_fields_set:
            vars(trial)["enrollment"] = min(schedule.length, trial.duration)
        if self.clusters and self.clusters.count:
            vars(self)["clusters"] = clusters = self.clusters.model_copy()
            vars(self)["participants"] = people = self.participants.model_copy()
            count, half = self.clusters.count, (clusters.total + 1) // 2
            halves = (
                (half, count - half) if isinstance(count, int) else (count[:half], count[half:])
            )
            for arm, given in zip(ARMS, halves, strict=True):
                vars(clusters)[arm] = given
                listed = sum(given) if isinstance(given, list) else 0
                vars(people)[arm] = clusters.people_in(arm) or listed

    def with_people(self, control: int, intervention: int) -> Self:
        """Still by `clusters.size`, if it was so and one size can give both numbers."""
        if self.schedule and self.clusters:
            mean = (control + intervention) / self.clusters.total
            resized = self.clusters.model_copy(update={"size": round(mean, 9)})
            settings = self.model_copy(update={"clusters": resized})
            settings._fill_in_from(self.schedule)
            return settings
        numbers = dict(zip(ARMS, (control, intervention), strict=True))
        people, clusters = self.participants.model_copy(update=numbers), self.clusters
        if clusters and clusters.size:
            whole = clusters.model_copy(update={"size": 1}).people_in("intervention") or 1
            for size in (clusters.size, intervention / whole, None):
                clusters = clusters.model_copy(update={"size": size})
                sized = {arm: n for arm in ARMS if (n := clusters.people_in(arm))}
                if sized.items() <= numbers.items():
                    break
            people.model_fields_set.difference_update(sized)
        return self.model_copy(update={"participants": people, "clusters": clusters})

    @property
    def has_bias(self) -> bool:
        return bool(self.model_fields_set & {"bias", "types"})

    @property
    def is_marginal(self) -> bool:
        observed = any(getattr(self.clusters, key, None) is not None for key in ("icc", "k"))
        return self.trial.scale == "marginal" if self.trial.scale else observed

    @property
    def icc_months(self) -> float | None:
        """The time at which `clusters.icc` holds."""
        return getattr(self.clusters, "icc_months", None) or getattr(self.risk, "at", None)

    def gives(self, key: str) -> bool:
        """Whether B, P or rho is known, and so does not come from the types' counts."""
        noticed = key == "B" and self.bias.noticed is not None
        return not self.has_bias or noticed or getattr(self.bias, key) is not None

    def incidences(self, name: str) -> list[QuotedIncidence]:
        """Of "event", "event_revised", "death" or "withdrawal", by each table that can give it."""
        return [
            QuotedIncidence(
                title, name, value, getattr(table, "at", value if title == "median" else 12)
            )
            for title in TABLES
            if hasattr(table := getattr(self, title), name)
            for value in [getattr(table, name)]
        ]

    def incidence(self, name: str) -> QuotedIncidence:
        given = [*self.incidences(name), QuotedIncidence("rate_per_year", name, None, 12)]
        return next((each for each in given if each.value), given[0])

    def types_in(self, *categories: int) -> dict[str, EventType]:
        return {name: kind for name, kind in self.types.items() if kind.category in categories}

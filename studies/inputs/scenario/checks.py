"""The rules that tie a scenario's keys together. Each check yields the problems that it finds."""

from collections import Counter
from collections.abc import Iterator

from ....simulator.fits.catalogue import METHODS
from ...errors import Problem, about, suggest
from ...phrases import Name, TerminalOnly
from ..limits import CANDIDATE_CELLS
from ..times import quoted
from .evidence import RATE_LIMITS
from .incidence import TABLES
from .outcomes import outcome_problems
from .schema import ARMS as ARMS
from .schema import ClustersSection, Settings
from .values import how_many

RESERVED_COLUMNS = ("id", "time", "status", "arm", "cluster", "stratum")
_PERIOD_COLUMNS = ("period", "start", "sequence")
_SIZE = Name("clusters.size")
_UNREAD = {1: ["reported"], 2: [], 3: ["first_events", "first_events_revised", "adjudicated"]}


def problems_in(settings: Settings) -> Iterator[Problem]:
    of_events = (_types, _bias_inputs) if settings.has_bias else (_ordinary,)
    for check in (_timing, _risks, *of_events, _frailty_sharing, _departures, _randomisation):
        yield from check(settings)
    yield from outcome_problems(settings.outcomes, ordinary=not settings.has_bias)
    if (method := settings.analysis.method) is not None and method not in METHODS:
        yield about(
            "analysis.method", f"is {method!r}, which is not a method. {suggest(method, METHODS)}"
        )
    if settings.looks:
        yield from settings.looks.problems(settings.trial.duration, settings.trial.close_at_events)
    if clusters := settings.clusters:
        of_both_arms = () if clusters.control == "none" else (_pairs, _strata, _covariates)
        for cluster_check in (_sizes, _icc, *of_both_arms):
            yield from cluster_check(settings, clusters)


def people_problems(settings: Settings) -> Iterator[Problem]:
    """These come first, since other checks count the people."""
    for arm in ARMS:
        key, clusters = f"participants.{arm}", settings.clusters
        if not getattr(settings.participants, arm):
            other = (", or ", _SIZE, " in its place") if clusters and not clusters.size else ()
            yield about(key, "is missing. Give the number of people in the arm", *other, ".")
        elif arm in settings.participants.model_fields_set and clusters and clusters.people_in(arm):
            yield about(key, "and ", _SIZE, " each give the arm's size. Keep one.")


def cluster_counts(clusters: ClustersSection) -> tuple[int, int]:
    """Single people count as no clusters."""
    return how_many(clusters.control), how_many(clusters.intervention)


def _timing(settings: Settings) -> Iterator[Problem]:
    trial, enrollment, baseline = settings.trial, settings.enrollment, settings.baseline
    if trial.enrollment > trial.duration:
        yield about(
            "trial.enrollment",
            f"is {quoted(trial.enrollment)}, but cannot be longer than ",
            Name("trial.duration"),
            f", {quoted(trial.duration)}, which includes it. Lengthen that, or enroll sooner.",
        )
    people = settings.participants.control + settings.participants.intervention
    if (trial.close_at_events or 0) > people:
        yield about(
            "trial.close_at_events",
            f"is {trial.close_at_events}, but {people} people cannot have that many first events. "
            "Lower it.",
        )
    for section, key, months, values in (
        ("enrollment", "rates", enrollment.months, enrollment.rates),
        ("baseline", "rates", baseline.months, baseline.rates),
        ("effect", "strength", settings.effect.months, settings.effect.strength),
        ("bias", "strength", settings.bias.months, settings.bias.strength),
    ):
        if len(months) != len(values):
            yield about(
                f"{section}.{key}",
                f"is {values}, but {section}.months is {months}. Give one value for each month, "
                "to hold from that month on.",
            )
    if enrollment.months[-1] > 0 and enrollment.months[-1] >= trial.enrollment:
        yield about(
            "enrollment.months",
            f"holds {quoted(enrollment.months[-1])}, but enrollment ends at "
            f"{quoted(trial.enrollment)}. Remove that step, or enroll for longer.",
        )
    if enrollment.rates[-1:] == [0]:
        yield about(
            "enrollment.rates",
            f"is {enrollment.rates}, but cannot end in a pause. Shorten the enrollment instead.",
        )
    if baseline.weibull_shape != 1 and len(baseline.months) > 1:
        yield about(
            "baseline.weibull_shape",
            f"is {baseline.weibull_shape:g}, but baseline.months gives the hazard in steps too. "
            "Keep one of the two.",
        )


def _risks(settings: Settings) -> Iterator[Problem]:
    kinds = "A risk is the share of people with it by some time; a rate is events a person-year."
    if not (tables := [table for title in TABLES if (table := getattr(settings, title))]):
        ways = TerminalOnly(", in [risk], [risk_12_months], [rate_per_year] or [median]")
        yield about("risk_12_months.event", "is missing. Give a risk or a rate", ways, f". {kinds}")
        return
    for name in ("event", "event_revised", "death", "withdrawal"):
        if len(keys := [each.key for each in settings.incidences(name) if each.value]) > 1:
            yield about(keys[0], "or ", Name(keys[1]), f" may be given, but not both. {kinds}")
    event, revised, death = map(settings.incidence, ("event", "event_revised", "death"))
    if settings.has_bias and not any("death" in table.model_fields_set for table in tables):
        yield about(death.key, "is missing. Give the risk or the rate of death, or 0.")
    compete = event.kind == death.kind == "risk"
    if event.value is None:
        yield about(event.key, f"is missing. Give the control arm's, such as 0.148. {kinds}")
    elif compete and death.value and event.months != death.months:
        way_out = "Give both in the same way, or give death as a rate a person-year."
        yield about(death.key, f"competes with the event, so needs a risk by its time. {way_out}")
    elif compete and event.value + (death.value or 0) >= 1:
        yield about(
            event.key,
            f"is {event.value:g} and death is {death.value:g}, but competing risks must add up "
            "to less than 1. Lower one, or if these are rates a person-year, give them as such.",
        )
    elif revised.value and revised.table != event.table:
        yield about(
            revised.key,
            f"must stand beside the event, in [{event.table}]. Move it.",
        )
    elif revised.value and revised.value > event.value:
        yield about(
            revised.key,
            f"is {revised.value:g}, but cannot exceed the event's {event.value:g}: the revised "
            "definition counts fewer events. Lower it.",
        )
    for each in (event, death, settings.incidence("withdrawal")):
        if each.value and each.hazard > RATE_LIMITS[1] / 12:
            yield about(
                each.key,
                f"stands for over {RATE_LIMITS[1]:,.0f} events a person-year. Check its time, and "
                "the unit.",
            )


def _ordinary(settings: Settings) -> Iterator[Problem]:
    V, evidence = settings.variance_inflation, settings.evidence
    given: dict[str, object] = {i.key: i.value for i in settings.incidences("event_revised")}
    given["[variance_inflation]"] = any(getattr(V, key) != "model" for key in V.model_fields_set)
    given["evidence.variance_inflation"] = evidence.variance_inflation
    for key in filter(given.get, given):
        yield about(
            key,
            "is given, but with no [bias] or [types] this is an ordinary trial, which has no use "
            "for it. Remove it, or add [bias] with B, P and rho.",
        )


def _types(settings: Settings) -> Iterator[Problem]:
    for category in (1, 2, 3):
        types = settings.types_in(category)
        key = "reported" if category == 3 else "first_events"
        if not types:
            yield about(
                "[types]", f"has no type of category {category}. Add one, or leave out [types]."
            )
        elif len(types) > 1:
            for name in (name for name, kind in types.items() if getattr(kind, key) is None):
                yield about(
                    f"types.{name}.{key}",
                    f"is missing, but category {category} has several types, which share its rate "
                    "by that count. Add it.",
                )
    for name, kind in settings.types.items():
        for key in (key for key in _UNREAD[kind.category] if getattr(kind, key) is not None):
            yield about(
                f"types.{name}.{key}",
                f"is given, but means nothing for category {kind.category}. Remove it, or correct "
                f"types.{name}.category.",
            )


def _bias_inputs(settings: Settings) -> Iterator[Problem]:
    bias = settings.bias
    if bias.noticed is not None and bias.B is not None:
        yield about(
            "bias.B", "and ", Name("bias.noticed"), " each give the size of the bias. Keep one."
        )
    if bias.noticed is not None and bias.calibrate != "events":
        yield about(
            "bias.calibrate",
            'is "first_events", which would change the share that bias.noticed gives. Remove it, '
            "or give bias.B.",
        )
    for key, counts, (a, b) in (
        ("P", "first_events", (1, 2)),
        ("rho", "reported", (2, 3)),
        ("B", "reported", (2, 3)),
    ):
        types = settings.types_in(a, b).values()
        if not settings.gives(key) and any(getattr(kind, counts) is None for kind in types):
            yield about(
                f"bias.{key}",
                "is missing, and there are no counts to work it out from. Add it",
                TerminalOnly(f", or give `{counts}` for every type of categories {a} and {b}"),
                ".",
            )


def _frailty_sharing(settings: Settings) -> Iterator[Problem]:
    for name, leaving in (("death", settings.death), ("withdrawal", settings.withdrawal)):
        if leaving.frailty_power and not settings.participants.frailty_variance:
            yield about(
                f"{name}.frailty_power",
                f"is {leaving.frailty_power:g}, but people have no frailty to share. Set "
                "participants.frailty_variance above 0.",
            )
        elif settings.participants.frailty == "gamma" and leaving.frailty_power not in (0, 1, 2):
            yield about(
                f"{name}.frailty_power",
                f"is {leaving.frailty_power:g}, but a gamma frailty takes only 0, 1 or 2. Use one "
                'of those, or participants.frailty = "lognormal".',
            )


def _departures(settings: Settings) -> Iterator[Problem]:
    given = settings.departures
    if given.non_adherence + given.contamination >= 1:
        yield about(
            "departures.non_adherence",
            f"is {given.non_adherence:g} and contamination is {given.contamination:g}, so "
            "controls would get the intervention at least as often as its own arm. They must "
            "add up to less than 1: lower one.",
        )


def _randomisation(settings: Settings) -> Iterator[Problem]:
    method, clusters = settings.randomisation.method, settings.clusters
    if settings.randomisation.pair_share and method != "paired":
        yield about(
            "randomisation.pair_share",
            "is given, but the clusters are not paired. Remove it, or set randomisation.method = "
            '"paired".',
        )
    if clusters is None or clusters.control == "none":
        lack = "the controls are single people" if clusters else "there are no [clusters]"
        for key, given in (
            ("[strata]", settings.strata),
            ("[covariates]", settings.covariates),
            ("randomisation.method", method not in (None, "fixed")),
            ("bias.cluster_icc", settings.bias.cluster_icc and not clusters),
            ("departures.clusters_lost", settings.departures.clusters_lost),
        ):
            if given:
                yield about(
                    key, f"needs clusters in both arms, but {lack}. Add them, or remove it."
                )
        return
    for needy, key, given in (
        ("stratified", "strata", settings.strata),
        ("constrained", "covariates", settings.covariates),
    ):
        if method == needy and not given:
            yield about(
                "randomisation.method", f'is "{method}", but there are no {key}. Add [{key}.NAME].'
            )
    most = CANDIDATE_CELLS // sum(cluster_counts(clusters))
    if method == "constrained" and settings.randomisation.candidates > most:
        yield about(
            "randomisation.candidates",
            f"is {settings.randomisation.candidates}, but the limit for this many clusters is "
            f"{most}. Lower it.",
        )


def _sizes(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    for arm, count in zip(ARMS, cluster_counts(clusters), strict=True):
        if count > (people := getattr(settings.participants, arm)):
            yield about(
                f"clusters.{arm}",
                f"gives {count} clusters, but the arm has only {people} people. Every cluster "
                "needs a person: use fewer clusters or more people.",
            )
    if clusters.size_cv and all(isinstance(getattr(clusters, arm), list) for arm in ARMS):
        yield about(
            "clusters.size_cv", f"is {clusters.size_cv:g}, but the sizes are listed. Remove it."
        )
    if clusters.opening > settings.trial.enrollment:
        yield about(
            "clusters.opening",
            f"is {quoted(clusters.opening)}, but enrollment ends at "
            f"{quoted(settings.trial.enrollment)}. Open the clusters sooner.",
        )


def _icc(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    ways = {"icc": clusters.icc, "k": clusters.k}
    ways["frailty_variance"] = clusters.frailty_variance or None
    if len(keys := [f"clusters.{key}" for key, way in ways.items() if way is not None]) > 1:
        yield about(keys[0], "and ", Name(keys[1]), " each give the clustering. Keep one.")
    if clusters.icc is None and clusters.icc_months:
        yield about("clusters.icc_months", "is given without an ICC. Add one, or remove this.")
    if clusters.icc is not None and settings.icc_months is None:
        yield about(
            "clusters.icc_months",
            "is missing, and an ICC grows with follow-up. Give the time for which everyone was "
            "followed in the study that the ICC comes from.",
        )


def _pairs(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    if settings.randomisation.method != "paired":
        return
    control, intervention = cluster_counts(clusters)
    if control != intervention:
        yield about(
            "randomisation.method",
            f'is "paired", but the arms have {control} and {intervention} clusters. Give each arm '
            "one cluster of every pair.",
        )
    if settings.strata:
        yield about(
            "randomisation.method", 'is "paired", so the pairs are the strata. Remove [strata].'
        )
    if settings.randomisation.pair_share is None:
        yield about(
            "randomisation.pair_share",
            "is missing. Give the share of the variance between clusters that lies between pairs: "
            "0 if the matching achieves nothing.",
        )


def _strata(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    given, total = [s.clusters for s in settings.strata.values()], sum(cluster_counts(clusters))
    counts = [entry for entry in given if isinstance(entry, int)]
    listed = Counter(number for entry in given if isinstance(entry, list) for number in entry)
    if counts and listed:
        yield about(
            "[strata]",
            "mixes counts of clusters with lists of their numbers. Use one or the other.",
        )
    elif counts and sum(counts) != total:
        yield about(
            "[strata]",
            f"add up to {sum(counts)} clusters, but the trial has {total}. Make them agree.",
        )
    elif listed and listed != Counter(range(1, total + 1)):
        wrong = min(n for n in {*listed, *range(1, total + 1)} if listed[n] != (n <= total))
        yield about(
            "[strata]",
            f"list cluster number {wrong} {listed[wrong]} times. List each of 1 to {total} once; "
            "the control arm's clusters are numbered first.",
        )


def _covariates(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    total = sum(cluster_counts(clusters))
    in_periods = settings.schedule and settings.schedule.periods > 1
    for name, covariate in settings.covariates.items():
        key, values = f"covariates.{name}", covariate.values
        if name.lower() in RESERVED_COLUMNS + (_PERIOD_COLUMNS if in_periods else ()):
            yield about(key, "has the name of a column in the generated data. Rename it.")
        if values is not None and covariate.share is not None:
            yield about(key, "has both `values` and `share`. Keep one.")
        elif values is not None and (len(values) != total or min(values) == max(values)):
            yield about(
                f"{key}.values",
                f"has {len(values)} entries, {len(set(values))} of them distinct. Give one for "
                f"each of the {total} clusters, and not all the same.",
            )
        elif covariate.share is not None and round(covariate.share * total) in (0, total):
            yield about(
                f"{key}.share",
                f"is {covariate.share:g}, which is none or all of the {total} clusters. Move it "
                "towards 0.5.",
            )

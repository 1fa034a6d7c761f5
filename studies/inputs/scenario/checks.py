"""The rules that tie a scenario's keys together. Each check yields the problems that it finds."""

from collections import Counter
from collections.abc import Iterator

from ....simulator.fits.catalogue import METHODS
from ...errors import Problem, suggest
from ..limits import CANDIDATE_CELLS
from ..times import quoted
from .evidence import RATE_LIMITS
from .incidence import TABLES
from .outcomes import outcome_problems
from .schema import ARMS as ARMS
from .schema import ClustersSection, Settings

RESERVED_COLUMNS = ("id", "time", "status", "arm", "cluster", "stratum")
_UNREAD = {1: ["reported"], 2: [], 3: ["first_events", "first_events_revised", "adjudicated"]}


def problems_in(settings: Settings) -> Iterator[Problem]:
    of_events = (_types, _bias_inputs) if settings.has_bias else (_ordinary,)
    for check in (_timing, _risks, *of_events, _frailty_sharing, _departures, _randomisation):
        yield from check(settings)
    yield from outcome_problems(settings.outcomes, ordinary=not settings.has_bias)
    if (method := settings.analysis.method) is not None and method not in METHODS:
        yield Problem(
            f"analysis.method is {method!r}, which is not a method. {suggest(method, METHODS)}",
            key="analysis.method",
        )
    if settings.looks:
        yield from settings.looks.problems(settings.trial.duration, settings.trial.close_at_events)
    if settings.clusters and settings.clusters.control == "none":
        for cluster_check in (_sizes, _icc, _one_arm):
            yield from cluster_check(settings, settings.clusters)
    elif settings.clusters:
        for cluster_check in (_sizes, _icc, _pairs, _strata, _covariates):
            yield from cluster_check(settings, settings.clusters)


def people_problems(settings: Settings) -> Iterator[Problem]:
    """These come first, since other checks count the people."""
    for arm in ARMS:
        key, clusters = f"participants.{arm}", settings.clusters
        if not getattr(settings.participants, arm):
            other = ", or give clusters.size in its place" if clusters and not clusters.size else ""
            yield Problem(
                f"{key} is missing. Give the number of people in the arm{other}.", key=key
            )
        elif arm in settings.participants.model_fields_set and clusters and clusters.people_in(arm):
            yield Problem(f"{key} and clusters.size each give the arm's size. Keep one.", key=key)


def cluster_counts(clusters: ClustersSection) -> tuple[int, int]:
    """Single people count as no clusters."""
    control, intervention = (
        len(given) if isinstance(given, list) else 0 if given == "none" else given
        for given in (clusters.control, clusters.intervention)
    )
    return control, intervention


def _written(key: str) -> str:
    return key if "." in key else f"[{key}]"


def _timing(settings: Settings) -> Iterator[Problem]:
    trial, enrollment, baseline = settings.trial, settings.enrollment, settings.baseline
    if trial.enrollment > trial.duration:
        yield Problem(
            f"trial.enrollment is {quoted(trial.enrollment)}, but cannot be longer than "
            f"trial.duration, {quoted(trial.duration)}. The duration includes enrollment: lengthen "
            "it, or enroll sooner.",
            key="trial.enrollment",
        )
    people = settings.participants.control + settings.participants.intervention
    if (trial.close_at_events or 0) > people:
        yield Problem(
            f"trial.close_at_events is {trial.close_at_events}, but {people} people cannot have "
            "that many first events. Lower it.",
            key="trial.close_at_events",
        )
    for section, key, months, values in (
        ("enrollment", "rates", enrollment.months, enrollment.rates),
        ("baseline", "rates", baseline.months, baseline.rates),
        ("effect", "strength", settings.effect.months, settings.effect.strength),
        ("bias", "strength", settings.bias.months, settings.bias.strength),
    ):
        if len(months) != len(values):
            yield Problem(
                f"{section}.{key} is {values}, but {section}.months is {months}. Give one value "
                "for each month, to hold from that month on.",
                key=f"{section}.{key}",
            )
    if enrollment.months[-1] > 0 and enrollment.months[-1] >= trial.enrollment:
        yield Problem(
            f"enrollment.months holds {quoted(enrollment.months[-1])}, but enrollment ends at "
            f"trial.enrollment, {quoted(trial.enrollment)}. Remove that step, or enroll for "
            "longer.",
            key="enrollment.months",
        )
    if enrollment.rates[-1:] == [0]:
        yield Problem(
            f"enrollment.rates is {enrollment.rates}, but cannot end in a pause. To stop sooner, "
            "lower trial.enrollment.",
            key="enrollment.rates",
        )
    if baseline.weibull_shape != 1 and len(baseline.months) > 1:
        yield Problem(
            f"baseline.weibull_shape is {baseline.weibull_shape:g}, but baseline.months gives the "
            "hazard in steps too. Keep one of the two.",
            key="baseline.weibull_shape",
        )


def _risks(settings: Settings) -> Iterator[Problem]:
    kinds = "A risk is the share of people with it by some time; a rate is events a person-year."
    if not (tables := [table for title in TABLES if (table := getattr(settings, title))]):
        yield Problem(
            f"give [risk], [risk_12_months], [rate_per_year] or [median]. {kinds}",
            key="risk_12_months.event",
        )
        return
    for name in ("event", "event_revised", "death", "withdrawal"):
        if len(keys := [each.key for each in settings.incidences(name) if each.value]) > 1:
            yield Problem(f"give either {keys[0]} or {keys[1]}, and not both. {kinds}", key=keys[0])
    event, revised, death = map(settings.incidence, ("event", "event_revised", "death"))
    if settings.has_bias and not any("death" in table.model_fields_set for table in tables):
        yield Problem(
            f"{death.key} is missing. Give the risk or the rate of death, or 0.", key=death.key
        )
    compete = event.kind == death.kind == "risk"
    if event.value is None:
        yield Problem(
            f"{event.key} is missing. Give the control arm's, such as 0.148. {kinds}", key=event.key
        )
    elif compete and death.value and event.months != death.months:
        yield Problem(
            f"{event.key} and {death.key} compete, so they must be risks by the same time. Give "
            "both in one table, or give rate_per_year.death.",
            key=death.key,
        )
    elif compete and event.value + (death.value or 0) >= 1:
        yield Problem(
            f"{event.key} is {event.value:g} and {death.key} is {death.value:g}, but "
            "competing risks must add up to less than 1. Lower one, or use [rate_per_year] if "
            "these are rates.",
            key=event.key,
        )
    elif revised.value and revised.table != event.table:
        yield Problem(
            f"{revised.key} must stand beside {event.key}. Give both as risks or as rates, in one "
            "table.",
            key=revised.key,
        )
    elif revised.value and revised.value > event.value:
        yield Problem(
            f"{revised.key} is {revised.value:g}, but cannot exceed {event.key}, "
            f"{event.value:g}: the revised definition counts fewer events. Lower it.",
            key=revised.key,
        )
    for each in (event, death, settings.incidence("withdrawal")):
        if each.value and each.hazard > RATE_LIMITS[1] / 12:
            yield Problem(
                f"{each.key} stands for over {RATE_LIMITS[1]:,.0f} events a person-year. Check its "
                "time, and the unit.",
                key=each.key,
            )


def _ordinary(settings: Settings) -> Iterator[Problem]:
    V, evidence = settings.variance_inflation, settings.evidence
    given: dict[str, object] = {i.key: i.value for i in settings.incidences("event_revised")}
    given["variance_inflation"] = any(getattr(V, key) != "model" for key in V.model_fields_set)
    given["evidence.variance_inflation"] = evidence.variance_inflation
    for key in filter(given.get, given):
        yield Problem(
            f"{_written(key)} is given, but with no [bias] or [types] this is an ordinary trial, "
            "which has no use for it. Remove it, or add [bias] with B, P and rho.",
            key=key,
        )


def _types(settings: Settings) -> Iterator[Problem]:
    for category in (1, 2, 3):
        types = settings.types_in(category)
        key = "reported" if category == 3 else "first_events"
        if not types:
            yield Problem(
                f"[types] has no type of category {category}. Add one, or leave out [types].",
                key="types",
            )
        elif len(types) > 1:
            for name in (name for name, kind in types.items() if getattr(kind, key) is None):
                yield Problem(
                    f"types.{name}.{key} is missing, but category {category} has several types, "
                    "which share its rate by that count. Add it.",
                    key=f"types.{name}.{key}",
                )
    for name, kind in settings.types.items():
        for key in (key for key in _UNREAD[kind.category] if getattr(kind, key) is not None):
            yield Problem(
                f"types.{name}.{key} is given, but means nothing for category {kind.category}. "
                f"Remove it, or correct types.{name}.category.",
                key=f"types.{name}.{key}",
            )


def _bias_inputs(settings: Settings) -> Iterator[Problem]:
    bias = settings.bias
    if bias.noticed is not None and bias.B is not None:
        yield Problem(
            "bias.B and bias.noticed each give the size of the bias. Keep one.", key="bias.B"
        )
    if bias.noticed is not None and bias.calibrate != "events":
        yield Problem(
            'bias.calibrate is "first_events", which would change the share that bias.noticed '
            "gives. Remove it, or give bias.B.",
            key="bias.calibrate",
        )
    for key, counts, categories in (
        ("P", "first_events", (1, 2)),
        ("rho", "reported", (2, 3)),
        ("B", "reported", (2, 3)),
    ):
        types = settings.types_in(*categories).values()
        if not settings.gives(key) and any(getattr(kind, counts) is None for kind in types):
            yield Problem(
                f"bias.{key} is missing, and there are no counts to work it out from. Add it, or "
                f"give `{counts}` for every type of categories {categories[0]} and "
                f"{categories[1]}.",
                key=f"bias.{key}",
            )


def _frailty_sharing(settings: Settings) -> Iterator[Problem]:
    for name, leaving in (("death", settings.death), ("withdrawal", settings.withdrawal)):
        if leaving.frailty_power and not settings.participants.frailty_variance:
            yield Problem(
                f"{name}.frailty_power is {leaving.frailty_power:g}, but people have no frailty "
                "to share. Set participants.frailty_variance above 0.",
                key=f"{name}.frailty_power",
            )
        elif settings.participants.frailty == "gamma" and leaving.frailty_power not in (0, 1, 2):
            yield Problem(
                f"{name}.frailty_power is {leaving.frailty_power:g}, but a gamma frailty takes "
                'only 0, 1 or 2. Use one of those, or participants.frailty = "lognormal".',
                key=f"{name}.frailty_power",
            )


def _departures(settings: Settings) -> Iterator[Problem]:
    given = settings.departures
    if given.non_adherence + given.contamination >= 1:
        yield Problem(
            f"departures.non_adherence is {given.non_adherence:g} and departures.contamination is "
            f"{given.contamination:g}, so controls would get the intervention at least as often as "
            "its own arm. They must add up to less than 1: lower one.",
            key="departures.non_adherence",
        )


def _randomisation(settings: Settings) -> Iterator[Problem]:
    method = settings.randomisation.method
    if settings.randomisation.pair_share and method != "paired":
        yield Problem(
            "randomisation.pair_share is given, but the clusters are not paired. Remove it, or "
            'set randomisation.method = "paired".',
            key="randomisation.pair_share",
        )
    if settings.clusters is None:
        for key, given in (
            ("strata", settings.strata),
            ("covariates", settings.covariates),
            ("randomisation.method", method not in (None, "fixed")),
            ("bias.cluster_icc", settings.bias.cluster_icc),
            ("departures.clusters_lost", settings.departures.clusters_lost),
        ):
            if given:
                yield Problem(
                    f"{_written(key)} describes clusters, but there are none. Add [clusters].",
                    key=key,
                )
        return
    for needy, key, given in (
        ("stratified", "strata", settings.strata),
        ("constrained", "covariates", settings.covariates),
    ):
        if method == needy and not given:
            yield Problem(
                f'randomisation.method is "{method}", but there are no {key}. Add [{key}.NAME].',
                key="randomisation.method",
            )
    most = CANDIDATE_CELLS // sum(cluster_counts(settings.clusters))
    if method == "constrained" and settings.randomisation.candidates > most:
        yield Problem(
            f"randomisation.candidates is {settings.randomisation.candidates}, but the limit for "
            f"this many clusters is {most}. Lower it.",
            key="randomisation.candidates",
        )


def _sizes(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    for arm, count in zip(ARMS, cluster_counts(clusters), strict=True):
        if count > (people := getattr(settings.participants, arm)):
            yield Problem(
                f"clusters.{arm} gives {count} clusters, but participants.{arm} is only {people}. "
                "Every cluster needs a person: use fewer clusters or more people.",
                key=f"clusters.{arm}",
            )
    if clusters.size_cv and all(isinstance(getattr(clusters, arm), list) for arm in ARMS):
        yield Problem(
            f"clusters.size_cv is {clusters.size_cv:g}, but the sizes are listed. Remove it.",
            key="clusters.size_cv",
        )
    if clusters.opening > settings.trial.enrollment:
        yield Problem(
            f"clusters.opening is {quoted(clusters.opening)}, but enrollment ends at "
            f"trial.enrollment, {quoted(settings.trial.enrollment)}. Open the clusters sooner.",
            key="clusters.opening",
        )


def _icc(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    ways = {"icc": clusters.icc, "k": clusters.k}
    ways["frailty_variance"] = clusters.frailty_variance or None
    if len(keys := [f"clusters.{key}" for key, way in ways.items() if way is not None]) > 1:
        yield Problem(f"{keys[0]} and {keys[1]} each give the clustering. Keep one.", key=keys[0])
    if clusters.icc is None:
        if clusters.icc_months:
            yield Problem(
                "clusters.icc_months is given without clusters.icc. Add that, or remove this.",
                key="clusters.icc_months",
            )
        return
    if settings.icc_months is None:
        yield Problem(
            "clusters.icc_months is missing, and an ICC grows with follow-up. Give the time for "
            "which everyone was followed in the study that the ICC comes from.",
            key="clusters.icc_months",
        )


def _one_arm(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    for key, given in (
        ("strata", settings.strata),
        ("covariates", settings.covariates),
        ("randomisation.method", settings.randomisation.method not in (None, "fixed")),
        ("departures.clusters_lost", settings.departures.clusters_lost),
    ):
        if given:
            yield Problem(
                f'{_written(key)} needs clusters in both arms, but clusters.control is "none". '
                "Remove it.",
                key=key,
            )


def _pairs(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    if settings.randomisation.method != "paired":
        return
    control, intervention = cluster_counts(clusters)
    if control != intervention:
        yield Problem(
            f'randomisation.method is "paired", but the arms have {control} and {intervention} '
            "clusters. Give each arm one cluster of every pair.",
            key="randomisation.method",
        )
    if settings.strata:
        yield Problem(
            'randomisation.method is "paired", so the pairs are the strata. Remove [strata].',
            key="randomisation.method",
        )
    if settings.randomisation.pair_share is None:
        yield Problem(
            "randomisation.pair_share is missing. Give the share of the variance between clusters "
            "that lies between pairs: 0 if the matching achieves nothing.",
            key="randomisation.pair_share",
        )


def _strata(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    given, total = [s.clusters for s in settings.strata.values()], sum(cluster_counts(clusters))
    counts = [entry for entry in given if isinstance(entry, int)]
    listed = Counter(number for entry in given if isinstance(entry, list) for number in entry)
    if counts and listed:
        yield Problem(
            "[strata] mixes counts of clusters with lists of their numbers. Use one or the other.",
            key="strata",
        )
    elif counts and sum(counts) != total:
        yield Problem(
            f"the strata's `clusters` add up to {sum(counts)}, but [clusters] has {total}. "
            "Make them agree.",
            key="strata",
        )
    elif listed and listed != Counter(range(1, total + 1)):
        wrong = min(n for n in {*listed, *range(1, total + 1)} if listed[n] != (n <= total))
        yield Problem(
            f"the strata's `clusters` list number {wrong} {listed[wrong]} times. List each of 1 "
            f"to {total} once; the control arm's clusters are numbered first.",
            key="strata",
        )


def _covariates(settings: Settings, clusters: ClustersSection) -> Iterator[Problem]:
    total = sum(cluster_counts(clusters))
    for name, covariate in settings.covariates.items():
        key, values = f"covariates.{name}", covariate.values
        if name.lower() in RESERVED_COLUMNS:
            yield Problem(
                f"{key} has the name of a column in the generated data. Rename it.", key=key
            )
        if values is not None and covariate.share is not None:
            yield Problem(f"{key} has both `values` and `share`. Keep one.", key=key)
        elif values is not None and (len(values) != total or min(values) == max(values)):
            yield Problem(
                f"{key}.values has {len(values)} entries, {len(set(values))} of them distinct. "
                f"Give one for each of the {total} clusters, and not all the same.",
                key=f"{key}.values",
            )
        elif covariate.share is not None and round(covariate.share * total) in (0, total):
            yield Problem(
                f"{key}.share is {covariate.share:g}, which is none or all of the {total} "
                "clusters. Move it towards 0.5.",
                key=f"{key}.share",
            )

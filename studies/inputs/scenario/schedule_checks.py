"""The rules that tie [schedule] to a scenario's other keys."""

from collections.abc import Iterator

from ...errors import Problem, about
from ...phrases import Name
from ..settings_file import Section
from ..times import quoted
from .schema import ARMS, ClustersSection, Settings

_BY_ARM = "it describes an arm, and a cluster has no fixed one"
_UNRELATED = "leaving is then taken as unrelated to the events"


def missing_problems(settings: Settings) -> Iterator[Problem]:
    """The keys that a trial needs, or must not have, by whether it has a schedule."""
    clusters = settings.clusters
    if settings.schedule is None:
        for key in ("count", "autocorrelation", "decay"):
            if clusters and key in clusters.model_fields_set:
                text = "is for a trial in periods. Add [schedule], or remove it."
                yield about(f"clusters.{key}", text)
        for title, keys in (("trial", ("duration", "enrollment")), ("clusters", ARMS)):
            for key in keys if (table := getattr(settings, title)) else ():
                if key not in table.model_fields_set and not getattr(table, key):
                    yield _missing(type(table), title, key)
        return
    for title, by_arm in (("clusters", clusters), ("participants", settings.participants)):
        for arm in (arm for arm in ARMS if by_arm and arm in by_arm.model_fields_set):
            yield about(
                f"{title}.{arm}",
                "is given, but with [schedule] clusters have sequences, and not arms. Give ",
                Name("clusters.count"),
                " and the cluster size in its place.",
            )
    if clusters is None or clusters.count is None:
        yield _missing(ClustersSection, "clusters", "count")
    elif clusters.total < (sequences := len(settings.schedule.sequences)):
        yield about(
            "clusters.count",
            f"gives {clusters.total}, but there are {sequences} sequences. Each needs a cluster: "
            "use more clusters or fewer sequences.",
        )
    elif clusters.size is None and isinstance(clusters.count, int):
        yield _missing(ClustersSection, "clusters", "size")


def _missing(section: type[Section], title: str, key: str) -> Problem:
    return about(f"{title}.{key}", f"is missing. {section.model_fields[key].description}")


def schedule_problems(settings: Settings) -> Iterator[Problem]:
    given, clusters, trial = settings.schedule, settings.clusters, settings.trial
    if given is None or clusters is None:
        return
    schedule = given.schedule()
    if schedule.periods > 1 and clusters.autocorrelation is None:
        yield about(
            "clusters.autocorrelation",
            "is missing. Give the correlation of a cluster's log frailty between periods, such as "
            "0.8. At 1 it never changes, which is the most hopeful.",
        )
    if trial.duration <= (last := schedule.starts[-1]):
        yield about(
            "trial.duration",
            f"is {quoted(trial.duration)}, but the last period begins at {quoted(last)}. Leave it "
            "out, or shorten the schedule.",
        )
    if schedule.periods > 1 and trial.enrollment == 0 and given.at_switch == "keep":
        yield about(
            "schedule.at_switch",
            'is "keep", but in a closed cohort nobody would then leave the first period. Remove '
            "it, or let people enter over time.",
        )
    for row, text in zip(schedule.observed, given.sequences, strict=True):
        opens = schedule.starts[row.argmax()]
        if 0 < trial.enrollment <= opens:
            yield about(
                "trial.enrollment",
                f"is {quoted(trial.enrollment)}, but the sequence {text!r} is unobserved until "
                "then, so nobody could enter it. Enroll for longer.",
            )
    several = not schedule.is_parallel
    for key, is_given, reason in (
        ("[bias]", settings.has_bias, "ascertainment bias is modelled for two parallel arms"),
        ("randomisation.method", settings.randomisation.method in ("paired", "fixed"),
         "clusters are dealt to the sequences at random"),
        ("clusters.frailty", clusters.frailty == "gamma" and clusters.autocorrelation != 1,
         "only a lognormal frailty drifts between periods"),
        ("clusters.opening", clusters.opening, "a cluster opens at its first observed period"),
        ("[enrollment]", 0 in settings.enrollment.rates and schedule.has_gaps,
         "unobserved periods are the only pauses in a trial that has them"),
        ("departures.non_adherence", settings.departures.non_adherence, _BY_ARM),
        ("departures.contamination", settings.departures.contamination, _BY_ARM),
        ("participants.type_variance", settings.participants.type_variance,
         "participants.frailty_variance gives a person's frailty"),
        ("death.frailty_power", settings.death.frailty_power, _UNRELATED),
        ("withdrawal.frailty_power", settings.withdrawal.frailty_power, _UNRELATED),
        ("[looks]", settings.looks, "interim looks are planned for parallel arms"),
        ("trial.close_at_events", trial.close_at_events, "the trial runs to its last period"),
        ("[effect]", min(settings.effect.strength, default=1) < 1,
         "its exposure gives an effect that takes time"),
        ("death.hazard_ratio", settings.death.hazard_ratio != 1, _BY_ARM),
        ("withdrawal.hazard_ratio", settings.withdrawal.hazard_ratio != 1, _BY_ARM),
    ):  # fmt: skip
        if several and is_given:
            yield about(key, f"does not go with [schedule], since {reason}. Remove it.")

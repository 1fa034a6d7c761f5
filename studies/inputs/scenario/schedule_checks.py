"""The rules that tie [schedule] to a scenario's other keys."""

from collections.abc import Iterator

from ...errors import Problem
from ..times import quoted
from .schema import ARMS, Settings

_BY_ARM = "it describes an arm, and a cluster has no fixed one"
_UNRELATED = "leaving is then taken as unrelated to the events"


def missing_problems(settings: Settings) -> Iterator[Problem]:
    """The keys that a trial needs, or must not have, by whether it has a schedule."""
    trial, clusters = settings.trial, settings.clusters
    given = clusters.model_fields_set if clusters else set()
    if settings.schedule is None:
        needed = [("trial", trial, "duration"), ("trial", trial, "enrollment")]
        for key in sorted(given & {"count", "autocorrelation", "decay"}):
            yield Problem(
                f"clusters.{key} is for a trial in periods. Add [schedule], or remove it.",
                key=f"clusters.{key}",
            )
        for title, table, key in needed:
            if key not in table.model_fields_set:
                way_out = type(table).model_fields[key].description
                yield Problem(f"{title}.{key} is missing. {way_out}", key=f"{title}.{key}")
        for arm in ARMS if clusters else ():
            if not getattr(clusters, arm):
                way_out = "Give the number of clusters, or their sizes."
                yield Problem(f"clusters.{arm} is missing. {way_out}", key=f"clusters.{arm}")
        return
    for title, by_arm in (("clusters", clusters), ("participants", settings.participants)):
        for arm in (arm for arm in ARMS if by_arm and arm in by_arm.model_fields_set):
            yield Problem(
                f"{title}.{arm} is given, but with [schedule] clusters have sequences, and not "
                "arms. Give clusters.count and clusters.size in its place.",
                key=f"{title}.{arm}",
            )
    if clusters is None or clusters.count is None:
        yield Problem(
            "clusters.count is missing. Give the number of clusters in all, or their sizes.",
            key="clusters.count",
        )
    elif clusters.total < (sequences := len(settings.schedule.sequences)):
        yield Problem(
            f"clusters.count gives {clusters.total}, but there are {sequences} sequences. Each "
            "needs a cluster: use more clusters or fewer sequences.",
            key="clusters.count",
        )
    elif clusters.size is None and isinstance(clusters.count, int):
        yield Problem(
            "clusters.size is missing. Give the mean people a cluster, over the whole trial.",
            key="clusters.size",
        )


def schedule_problems(settings: Settings) -> Iterator[Problem]:
    given, clusters, trial = settings.schedule, settings.clusters, settings.trial
    if given is None or clusters is None:
        return
    schedule = given.schedule()
    if schedule.periods > 1 and clusters.autocorrelation is None:
        yield Problem(
            "clusters.autocorrelation is missing. Give the correlation of a cluster's log frailty "
            "between periods, such as 0.8. At 1 it never changes, which is the most hopeful.",
            key="clusters.autocorrelation",
        )
    if trial.duration <= (last := schedule.starts[-1]):
        yield Problem(
            f"trial.duration is {quoted(trial.duration)}, but the last period begins at "
            f"{quoted(last)}. Leave it out, or shorten the schedule.",
            key="trial.duration",
        )
    if schedule.periods > 1 and trial.enrollment == 0 and given.at_switch == "keep":
        yield Problem(
            'schedule.at_switch is "keep", but in a closed cohort nobody would then leave the '
            "first period. Remove it, or let people enter over trial.enrollment.",
            key="schedule.at_switch",
        )
    for row, text in zip(schedule.observed, given.sequences, strict=True):
        opens = schedule.starts[row.argmax()]
        if 0 < trial.enrollment <= opens:
            yield Problem(
                f"trial.enrollment is {quoted(trial.enrollment)}, but the sequence {text!r} is "
                "unobserved until then, so nobody could enter it. Enroll for longer.",
                key="trial.enrollment",
            )
    several = not schedule.is_parallel
    for name in settings.covariates:
        if several and name.lower() in ("period", "start", "sequence"):
            yield Problem(
                f"covariates.{name} has the name of a column in the generated data. Rename it.",
                key=f"covariates.{name}",
            )
    for key, is_given, reason in (
        ("[bias]", settings.has_bias, "ascertainment bias is modelled for two parallel arms"),
        ("randomisation.method", settings.randomisation.method in ("paired", "fixed"),
         "clusters are dealt to the sequences at random"),
        ("clusters.frailty", clusters.frailty == "gamma" and clusters.autocorrelation != 1,
         "only a lognormal frailty drifts between periods"),
        ("clusters.opening", clusters.opening, "a cluster opens at its first observed period"),
        ("[enrollment]", 0 in settings.enrollment.rates and not schedule.observed.all(),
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
         "schedule.exposure gives an effect that takes time"),
        ("death.hazard_ratio", settings.death.hazard_ratio != 1, _BY_ARM),
        ("withdrawal.hazard_ratio", settings.withdrawal.hazard_ratio != 1, _BY_ARM),
    ):  # fmt: skip
        if several and is_given:
            yield Problem(
                f"{key} does not go with [schedule], since {reason}. Remove it.",
                key=key.strip("[]"),
            )

"""Whether the evidence fits the estimates that it is said to be behind."""

from collections.abc import Iterator, Mapping
from typing import Any

from ....analytic.trial import Time
from ...errors import Problem, about, suggest
from ...phrases import Name, Phrase
from ..times import quoted
from .evidence import COUNTS, RATE_LIMITS, RATIO_LIMITS, RISK_LIMITS, TYPE_COUNTS
from .resolve_estimates import resolve_bias
from .schema import Settings


def evidence_problems(settings: Settings, frailty_variance: float) -> Iterator[Problem]:
    for check in (_month, _counts, _adjudications, _assumed):
        yield from check(settings)
    yield from _intervals(settings, frailty_variance)


def evidence_keys(settings: Mapping[str, Any]) -> list[str]:
    """The evidence that is given, named as `assumed` names it. Nothing need be checked yet."""
    evidence = table_in(settings, "evidence")
    keys = [key for key in evidence if key != "assumed"]
    keys += [f"variance_inflation.{key}" for key in table_in(evidence, "variance_inflation")]
    types = table_in(settings, "types")
    return keys + [
        f"types.{n}.{key}" for n in types for key in TYPE_COUNTS if key in table_in(types, n)
    ]


def evidence_lost(original: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    kept = evidence_keys(settings)
    return [key for key in evidence_keys(original) if key not in kept]


def table_in(settings: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return table if isinstance(table := settings.get(key), Mapping) else {}


def value_at(settings: Any, *path: str) -> Any:
    for name in path:
        settings = settings.get(name) if isinstance(settings, Mapping) else None
    return settings


def _month(settings: Settings) -> Iterator[Problem]:
    month, duration = settings.evidence.month, settings.trial.duration
    if month and month > duration:
        yield about(
            "evidence.month",
            f"is {quoted(month)}, but the trial closes at {quoted(duration)}. "
            "Count the time from the first entry to the snapshot.",
        )


def _counts(settings: Settings) -> Iterator[Problem]:
    evidence = settings.evidence
    for key, (risk_key, arms) in COUNTS.items():
        if (count := getattr(evidence, key)) is None:
            continue
        risk = settings.incidence(risk_key)
        people = sum(getattr(settings.participants, arm) for arm in arms)
        if risk.value is None:
            cause = f"there is no {risk.key}. Add that, or remove the count."
        elif count > people:
            among = "the control arm" if len(arms) == 1 else "the trial"
            cause = f"{among} has only {people} people. Correct the count."
        elif (count == 0) != (risk.value == 0):
            cause = (
                f"{risk.key} is {risk.value:g}, which cannot come from that count. Correct one of "
                "them, or remove the count to take the estimate as known."
            )
        elif count == 0 and evidence.month is None:
            cause = (
                "evidence.month is missing, and a count of 0 says nothing without the time over "
                "which it was seen. Give the month of the snapshot."
            )
        else:
            continue
        yield about(f"evidence.{key}", f"is {count}, but {cause}")
    if evidence.first_events and (evidence.first_events_revised or 0) > evidence.first_events:
        yield about(
            "evidence.first_events_revised",
            f"is {evidence.first_events_revised}, but cannot exceed evidence.first_events, "
            f"{evidence.first_events}: whoever has a revised outcome has a protocol one. Correct "
            "the count.",
        )


def _adjudications(settings: Settings) -> Iterator[Problem]:
    for name, kind in settings.types.items():
        if kind.reported and kind.adjudicated:
            reported = kind.reported.control + kind.reported.intervention
            if kind.adjudicated > reported:
                yield about(
                    f"types.{name}.adjudicated",
                    f"is {kind.adjudicated}, but only {reported} such events are in "
                    f"types.{name}.reported. Correct the count.",
                )


def _intervals(settings: Settings, variance: float) -> Iterator[Problem]:
    evidence, clusters = settings.evidence, settings.clusters
    if evidence.frailty_variance and not clusters:
        yield about(
            "evidence.frailty_variance", "is given, but there are no [clusters]. Remove it."
        )
    ratio, event = settings.trial.hazard_ratio, settings.incidence("event")
    limits = RISK_LIMITS if event.kind == "risk" else RATE_LIMITS
    intervals = [
        ("hazard_ratio", "trial.", evidence.hazard_ratio, ratio, *RATIO_LIMITS),
        ("event", f"{event.table}.", evidence.event, event.value or 0.0, *limits),
    ]
    if evidence.icc and not (clusters and clusters.icc):
        yield about(
            "evidence.icc",
            "is a range about clusters.icc, which is missing or 0. Give the likeliest ICC there, "
            "or remove the range.",
        )
    elif evidence.icc and evidence.frailty_variance:
        yield about(
            "evidence.icc",
            "and evidence.frailty_variance each give the range of the clustering. Keep one.",
        )
    elif clusters and clusters.icc:
        intervals.append(("icc", "clusters.", evidence.icc, clusters.icc, 0, RISK_LIMITS[1]))
    if evidence.B and not settings.has_bias:
        yield about(
            "evidence.B", "is given, but there is no [bias] or [types]. Remove it, or add [bias]."
        )
    elif evidence.B:
        B = float(resolve_bias(settings).B.value)
        intervals.append(("B", "the scenario's ", evidence.B, B, *RATIO_LIMITS))
    if clusters:
        intervals.append(
            ("frailty_variance", "clusters.", evidence.frailty_variance, variance, 0, 5)
        )
    for definition, V in settings.variance_inflation:
        bounds = getattr(evidence.variance_inflation, definition, None)
        if V != "model":
            intervals.append((f"variance_inflation.{definition}", "", bounds, V, *RATIO_LIMITS))
    for key, section, bounds, estimate, least, most in intervals:
        if bounds is None:
            continue
        if event.kind != "median" and any(isinstance(end, Time) for end in bounds):
            need = f"be a {event.kind}, as the event is."
        elif bounds[0] < least or bounds[1] > most:
            need = f"lie between {least:g} and {most:g}. Narrow it."
        elif not bounds[0] <= estimate <= bounds[1]:
            need = Phrase("include ", Name(section + key), f", {quoted(estimate)}. Correct one.")
        else:
            continue
        yield about(f"evidence.{key}", f"is [{', '.join(map(quoted, bounds))}], but must ", need)


def _assumed(settings: Settings) -> Iterator[Problem]:
    if not settings.evidence.assumed:
        return
    given = evidence_keys(settings.model_dump(exclude_none=True))
    for key in (key for key in settings.evidence.assumed if key not in given):
        way_out = suggest(key, given) if given else "Remove it."
        yield about("evidence.assumed", f"lists {key!r}, but no such evidence is given. {way_out}")

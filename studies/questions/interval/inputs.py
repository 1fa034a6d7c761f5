"""Which inputs rest on data, which on assumed evidence, and which are taken as known."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...answers.words.wording import listed
from ...inputs.scenario import Scenario
from ...inputs.scenario.evidence import COUNTS
from ...inputs.times import quoted

_EVIDENCE = {
    "month": "the month of the snapshot",
    "first_events": "the number of first events",
    "first_events_revised": "the number of first events",
    "reported": "the number of reported events",
    "adjudicated": "the number of events adjudicated",
    "deaths": "the number of deaths",
    "withdrawals": "the number of withdrawals",
    "variance_inflation": "the uncertainty of the clustering",
    "frailty_variance": "the uncertainty of the clustering",
    "icc": "the uncertainty of the clustering",
    "hazard_ratio": "the uncertainty of the effect",
    "event": "the uncertainty of the event rate",
    "B": "the uncertainty of the bias",
}
_RISK_LABELS = {
    "event": ("Event", "first events"),
    "event_revised": ("Revised event", "first events"),
    "death": ("Death", "deaths"),
    "withdrawal": ("Withdrawal", "withdrawals"),
}

# An `Input` up to its basis; then the evidence that it reads, named as in `evidence.assumed`.
_Entry = tuple[str, str, float, str, Sequence[str]]


class Input(NamedTuple):
    """`basis` is "data", "assumed", "prior" or, with no evidence, "known"."""

    input: str
    label: str
    estimate: float
    evidence: str
    basis: str


def inputs_of(scenario: Scenario) -> list[Input]:
    assumed = scenario.settings.evidence.assumed or []
    inputs, evidence_given = [], scenario.settings.evidence
    # A range of the event rests on data where it comes with a snapshot's month.
    priors = {"hazard_ratio", "icc", *["event"] * (evidence_given.month is None)}
    for name, label, estimate, evidence, keys in _entries(scenario):
        basis = "prior" if priors.intersection(keys) else "data"
        if any(key in assumed or key.rpartition(".")[0] in assumed for key in keys):
            basis = "assumed"
        inputs.append(Input(name, label, estimate, evidence, basis if evidence else "known"))
    return inputs


def assumed_warning(scenario: Scenario) -> str:
    """The sentence that every output which uses assumed evidence must carry, or else nothing."""
    if assumed := scenario.settings.evidence.assumed:
        kinds = ([_EVIDENCE[p] for p in key.split(".") if p in _EVIDENCE][-1] for key in assumed)
        return f"Some evidence is assumed, not observed: {listed(dict.fromkeys(kinds))}."
    return ""


def evidence_notices(scenario: Scenario) -> Iterator[str]:
    if scenario.dropped_evidence:
        yield (
            f"The overrides dropped this evidence: {', '.join(scenario.dropped_evidence)}."
            " An input with none is taken as known; to keep its uncertainty, set its evidence too."
        )
    for name, kind in scenario.settings.types_in(2).items():
        if kind.reported and (kind.first_events or 0) > kind.reported.control:
            yield (
                f"types.{name}.first_events is {kind.first_events}, above the control arm's "
                f"{kind.reported.control} `reported`, so the two cannot come from one snapshot. "
                "The draws take the smaller count to be part of the larger. Check both."
            )


def _between(bounds: list[float] | None) -> str:
    return " to ".join(map(quoted, bounds)) if bounds and bounds[0] < bounds[1] else ""


def _entries(scenario: Scenario) -> Iterator[_Entry]:
    settings, design = scenario.settings, scenario.design
    prior = _between(settings.evidence.hazard_ratio)
    yield "trial.hazard_ratio", "Hazard ratio", settings.trial.hazard_ratio, prior, ["hazard_ratio"]
    if design.has_paper_pair:
        yield from _bias(scenario)
    for key, (risk, _) in COUNTS.items():
        given, count = settings.incidence(risk), getattr(settings.evidence, key)
        if given.value is not None:
            label, counted = _RISK_LABELS[risk]
            evidence = "" if count is None else f"{count:,} {counted}"
            keys = [key] if count else [key, "month"]
            if risk == "event" and settings.evidence.event:
                evidence, keys = _between(settings.evidence.event), ["event"]
            yield given.key, f"{label} {given.kind}", given.value, evidence, keys
    for name, kind in () if design.bias is None else settings.types_in(1, 2).items():
        evidence = "" if kind.adjudicated is None else f"{kind.adjudicated:,} adjudicated events"
        label, keys = f"Confirmation of type {name}", [f"types.{name}.adjudicated"]
        yield f"types.{name}.confirmed", label, kind.confirmed, evidence, keys
    yield from _clustering(scenario)
    if design.person_variance:
        yield "participants.frailty_variance", "Person variance", design.person_variance, "", []
    if design.type_variance:
        yield "participants.type_variance", "Type variance", design.type_variance, "", []


def _bias(scenario: Scenario) -> Iterator[_Entry]:
    settings = scenario.settings
    outcomes, movable = settings.types_in(1, 2), settings.types_in(2, 3)
    first = sum(kind.first_events or 0 for kind in outcomes.values())
    control, intervention = (
        sum(getattr(kind.reported, arm, 0) for kind in movable.values())
        for arm in ("control", "intervention")
    )
    reported = tuple(f"types.{name}.reported" for name in movable)
    for key, label, evidence, keys in (
        ("B", "B", f"{control:,} and {intervention:,} reported events", reported),
        ("P", "P", f"{first:,} first events", tuple(f"types.{n}.first_events" for n in outcomes)),
        ("rho", "ρ", f"{control:,} reported events", reported),
    ):
        estimate = getattr(scenario.estimates, key)
        if key == "B" and settings.evidence.B:
            yield "bias.B", label, estimate, _between(settings.evidence.B), ["B"]
        else:
            yield f"bias.{key}", label, estimate, "" if settings.gives(key) else evidence, keys


def _clustering(scenario: Scenario) -> Iterator[_Entry]:
    settings = scenario.settings
    inherited, keys = "", ["frailty_variance"]
    for definition, _ in settings.variance_inflation if settings.has_bias else ():
        V = getattr(scenario.estimates, f"V_{definition}")
        key = f"variance_inflation.{definition}"
        evidence = _between(getattr(settings.evidence.variance_inflation, definition, None))
        yield key, f"{definition.title()} V", V, evidence, [key]
        if evidence and settings.evidence.frailty_variance is None:
            inherited, keys = f"from the {definition} V", [key, "month"]
    ranged = _between(settings.evidence.icc)
    if (icc := getattr(settings.clusters, "icc", None)) and (
        ranged or not (inherited or settings.evidence.frailty_variance)
    ):
        yield "clusters.icc", "ICC", icc, ranged, ["icc"]
    elif settings.clusters:
        evidence = inherited or _between(settings.evidence.frailty_variance)
        variance = float(scenario.estimates.frailty_variance)
        yield "clusters.frailty_variance", "Frailty variance", variance, evidence, keys

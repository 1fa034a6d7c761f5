"""The recommended trial in a few sentences, to be pasted into a protocol."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase

from ...answers.wording import aim_in_words, level_in_words, listed, null_in_words, paragraph
from ...inputs.scenario import Scenario
from ...inputs.scenario.schema import Settings
from ...output.numbers import number, rate_in_words
from ...running.versions import versions
from .findings import counted, falls_short
from .solution import Row, Solution

# Keys that the sentences state, or that no size depends on. Any other is quoted at the end.
_STATED = """format name closed evidence.* variance_inflation.* analysis.* outcomes.*
    trial.duration trial.enrollment trial.hazard_ratio trial.alpha trial.sides trial.margin
    trial.follow_up trial.scale participants.control participants.intervention clusters.control
    clusters.intervention clusters.size_cv clusters.frailty clusters.frailty_variance clusters.icc
    clusters.icc_months risk_12_months.* rate_per_year.* bias.B bias.P bias.rho bias.noticed
    types.* randomisation.method randomisation.pair_share participants.frailty*""".split()  # noqa: SIM905
_ALLOCATIONS = {
    "stratified": " within strata",
    "constrained": " by constrained randomisation",
    "paired": " within matched pairs",
}


def protocol_paragraph(solution: Solution, seed: int) -> str | None:
    """None unless there is a trial to stand behind."""
    row, curves = solution.choice, solution.curves
    if not (row and row.step) or row.model == "ranking" or row.test != curves.test(row.step).name:
        return None
    if solution.warning or falls_short(row, solution.target):
        return None
    scenario = curves.scenario(row.step)
    design = scenario.design
    others = ", ".join(_unstated(scenario.settings.model_dump(exclude_defaults=True)))
    return paragraph(
        _design(scenario, row),
        _assumptions(scenario, "rate" if curves.test(row.step).of_rates else "hazard"),
        _clustering(scenario),
        f"People differ by {_frailty(design.person_family, design.person_variance)}."
        * bool(design.person_variance),
        _scale(scenario, curves.scale.given.duration),
        _bias(scenario),
        f"The model's other settings are: {others}." * bool(others),
        _power(solution, scenario, row, seed),
    )


def _design(scenario: Scenario, row: Row) -> str:
    design, clusters = scenario.design, scenario.settings.clusters
    assert row.control
    assert row.intervention
    units = counted(row.control, row.intervention, "participants")
    if clusters and row.clusters:
        mean = (row.control + row.intervention) / row.clusters
        sizes = design.clusters.sizes
        varied = clusters.size_cv or isinstance(clusters.control, list)
        spread = f", with a coefficient of variation of {sizes.std() / mean:.2f}" * bool(varied)
        units = (
            f"{counted(row.clusters_control or 0, row.clusters_intervention or 0, 'clusters')}"
            f"{_ALLOCATIONS.get(design.clusters.randomisation, '')}, and enroll {units}. The mean "
            f"cluster size is {number(mean, 0 if mean.is_integer() else 1)}{spread}"
        )
    period, longest = design.enrollment.period, design.longest_follow_up
    entry = f"over {period:g} months" if period else "together"
    each = f", and each is followed for at most {longest:g} months" * (longest < design.duration)
    return (
        f"The trial will randomise {units}. Participants enter {entry}{each}. The trial closes "
        f"{design.duration:g} months after the first entry."
    )


def _assumptions(scenario: Scenario, ratio: str) -> str:
    settings, design = scenario.settings, scenario.design
    main = design.outcomes[design.main_outcome].phrase
    event = main if design.is_ordinary else f"an event under {main}"
    names = {"event": event, "death": "death", "withdrawal": "withdrawal"}
    given = [(name, *settings.risk(key)) for key, name in names.items()]
    risks = [
        f"a 12-month risk of {100 * value:.4g}% for {name}"
        if table == "risk_12_months"
        else f"a rate of {value:g} a person-year for {name}"
        for name, table, value in given
        if value
    ]
    competes = " Death competes with the event." * bool(scenario.estimates.death)
    absent = " or ".join(name for name, _, value in given if not value)
    return (
        f"We assume a {ratio} ratio of {settings.trial.hazard_ratio:g} and, in the control arm, "
        f"{listed(risks)}{f', with no {absent}' * bool(absent)}.{competes}"
    )


def _scale(scenario: Scenario, quoted_at: float) -> str:
    """A marginal ratio was `quoted_at` the starting design's duration."""
    design = scenario.design
    constant = design.baseline.is_constant and design.effect.is_one
    hazards = "Each person's hazards are constant." * constant
    if not (scenario.estimates.frailty_variance or design.person_variance or design.type_variance):
        return hazards
    if not scenario.settings.is_marginal:
        return paragraph(hazards, "The figures above are conditional on the frailties.")
    given = scenario.settings.trial.hazard_ratio**scenario.estimates.calibration.effect
    if scenario.estimates.calibration.effect == 1:  # as for a rate ratio, which is both
        return paragraph(hazards, "The risks are marginal (population averages).")
    over = f", the ratio over {quoted_at:g} months" * (quoted_at != design.duration)
    return paragraph(
        hazards,
        f"Risks and the hazard ratio are marginal (population averages{over}); given the "
        f"frailties, the hazard ratio is {given:.3g}.",
    )


def _frailty(family: str, variance: float) -> str:
    of = "log-scale variance" if family == "lognormal" else "variance"
    return f"a {family} frailty with a {of} of {variance:.3g}"


def _clustering(scenario: Scenario) -> str:
    if (clusters := scenario.settings.clusters) is None:
        return ""
    variance = float(scenario.estimates.frailty_variance)
    frailty = _frailty(clusters.frailty, variance)
    share = scenario.design.clusters.pair_share
    pairs = f", of which {100 * share:g}% lies between pairs" * scenario.design.clusters.paired
    if not variance:
        return "Outcomes are taken to be uncorrelated within clusters."
    if clusters.icc is None:
        return f"Clusters differ by {frailty}{pairs}."
    return (
        f"The intracluster correlation of having had the outcome by {clusters.icc_months:g} months "
        f"is {clusters.icc:g}, modelled as {frailty}{pairs}."
    )


def _bias(scenario: Scenario) -> str:
    estimates, settings = scenario.estimates, scenario.settings
    if scenario.design.is_ordinary:
        return ""
    types = [
        f"{name} (category {kind.category}{f', {100 * share:.0f}% of it' * (share < 1)}"
        f"{f', {100 * kind.confirmed:.3g}% confirmed' * (kind.confirmed < 1)}"
        f"{f', hazard ratio {kind.hazard_ratio:g}' if kind.hazard_ratio else ''})"
        for (name, kind), share in zip(
            settings.types.items(), estimates.share.tolist(), strict=True
        )
    ]
    own_types = settings.types != Settings.model_fields["types"].default
    return paragraph(
        f"The ascertainment bias is B = {estimates.B:.4g}, in the terms of Greene et al.: category "
        f"2 makes up P = {estimates.P:.3g} of first outcomes, and ρ = {estimates.rho:.3g} of the "
        "control arm's events of categories 2 and 3.",
        f"The event types are {listed(types)}." * own_types,
    )


def _unstated(settings: Mapping[str, object], within: str = "") -> Iterator[str]:
    for name, value in settings.items():
        if any(fnmatchcase(key := within + name, pattern) for pattern in _STATED):
            continue
        if isinstance(value, Mapping):
            yield from _unstated(value, f"{key}.")
        else:
            yield f"{key} = {value}"


def _power(solution: Solution, scenario: Scenario, row: Row, seed: int) -> str:
    design, hypothesis = scenario.design, scenario.design.hypothesis
    test, software = solution.curves.test(row.step), f"Ascertain {versions()['ascertain']}"
    outcome = design.outcomes[row.definition]
    counts = "the rate of all events" if test.of_rates else "the time to a first event"
    if not design.is_ordinary:
        kind = "confirmed" if outcome.adjudicated else "reported"
        categories = listed(map(str, outcome.categories), "or")
        counts += f" under {outcome.phrase} (any {kind} event of category {categories})"
    formula = (
        "a noncentral t approximation" if row.model == "approximate" else "large-sample theory"
    )
    source = f"{row.n:,} simulated trials ({software}, seed {seed})" if row.n else ""
    power = rate_in_words(row.power, row.mcse).replace("MCSE", "Monte Carlo SE")
    false = rate_in_words(row.rejection_at_H1, row.rejection_at_H1_mcse).replace("MCSE", "SE")
    return (
        f"The analysis of {counts} will use {test.phrase}, {level_in_words(hypothesis)}. About "
        f"{row.events:,.0f} events are expected. By {source or f'{formula} ({software})'}, the "
        f"power to {aim_in_words(hypothesis)} is {power}; {null_in_words(hypothesis)}, the test "
        f"rejects in {false} of trials."
    )

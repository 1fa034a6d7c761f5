"""The recommended trial in a few sentences, to be pasted into a protocol."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

from ....analytic.trial import MONTH
from ...answers.words.description import (
    by_arm,
    clustering_in_words,
    frailty_in_words,
    groups_in_words,
    incidence_in_words,
    timing_in_words,
)
from ...answers.words.looks import looks_in_words
from ...answers.words.wording import aim_in_words, level_in_words, listed, null_in_words, paragraph
from ...inputs.scenario import Scenario
from ...inputs.scenario.schema import Settings
from ...output.numbers import count_of, number, rate
from ...output.spans import span
from ...running.versions import versions
from .solution import Row, Solution

# Keys that the sentences state, or that no size depends on. Any other is listed at the end.
_STATED = """format cost.* name closed evidence.* variance_inflation.* analysis.* outcomes.*
    trial.duration trial.enrollment trial.hazard_ratio trial.alpha trial.sides trial.margin
    trial.event trial.recurrent
    trial.follow_up trial.scale participants.control participants.intervention clusters.control
    clusters.intervention clusters.size_cv clusters.frailty clusters.frailty_variance clusters.icc
    clusters.icc_months clusters.size clusters.k risk.* median.*
    risk_12_months.* rate_per_year.* bias.B bias.P bias.rho bias.noticed
    types.* randomisation.method randomisation.pair_share participants.frailty*
    *.months looks.*""".split()  # noqa: SIM905
# A key with no words here is quoted as it stands, so that no assumption is ever left out.
_FURTHER = {
    "enrollment.rates": "the relative rate of entry is {value}",
    "clusters.opening": "clusters open evenly over {value}",
    "baseline.weibull_shape": "event rates follow a Weibull hazard of shape {value}",
    "baseline.rates": "after entry, the relative event rate is {value}",
    "effect.strength": "after entry, the share of the log hazard ratio that applies is {value}",
    "death.hazard_ratio": "the hazard ratio for death is {value}",
    "withdrawal.hazard_ratio": "the hazard ratio for withdrawal is {value}",
    "*.frailty_power": "a person's frailty, to the power {value}, multiplies the hazard of {table}",
    "participants.type_variance": "each category has a personal frailty of log variance {value}",
    "bias.B_control": "the control arm has a bias of {value}",
    "bias.strength": "after entry, the share of the bias that applies is {value}",
    "bias.cluster_icc": "the bias has an intracluster correlation of {value}",
    "bias.calibrate": "the bias is calibrated to the number of first events",
    "strata.*.clusters": "stratum {table} has {value} clusters",
    "strata.*.hazard_ratio": "stratum {table} has a relative hazard of {value}",
    "strata.*.B": "stratum {table} has a bias of {value}",
    "covariates.*.hazard_ratio": "a unit of the covariate {table} has a hazard ratio of {value}",
    "covariates.*.share": "a share {value} of clusters have the covariate {table}",
    "covariates.*.values": "the clusters' values of {table} are {value}",
    "randomisation.candidates": "{value} candidate allocations are drawn",
    "randomisation.best_share": "the best balanced share {value} of allocations is kept",
}
_CHOSEN = {
    "duration": "The duration is chosen to give",
    "hazard_ratio": "The ratio above is not a forecast, but the nearest to the null that gives",
}
_KINDS = {
    "good": "The event is a good one, so a higher {} is better.",
    "bad": "The event is a bad one, so a lower {} is better.",
}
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
    if solution.warning:
        return None
    scenario = curves.scenario(row.step)
    design = scenario.design
    others = "; ".join(_unstated(scenario.settings.model_dump(exclude_defaults=True)))
    return paragraph(
        _design(scenario, row),
        _assumptions(scenario, "rate" if curves.test(row.step).of_rates else "hazard"),
        clustering_in_words(scenario),
        f"People differ by {frailty_in_words(design.person_family, design.person_variance)}."
        if design.person_variance
        else "",
        _scale(scenario, curves.scale.given.duration),
        _bias(scenario),
        f"We also assume that {others}." if others else "",
        _power(solution, scenario, row, seed),
    )


def _design(scenario: Scenario, row: Row) -> str:
    design, clusters = scenario.design, scenario.settings.clusters
    assert row.control
    assert row.intervention
    units = by_arm(row.control, row.intervention, "participant")
    if clusters and row.clusters and not design.clusters.in_one_arm:
        mean = (row.control + row.intervention) / row.clusters
        sizes = design.clusters.sizes
        varied = clusters.size_cv or isinstance(clusters.control, list)
        spread = f", with a coefficient of variation of {sizes.std() / mean:.2f}" if varied else ""
        units = (
            f"{by_arm(row.clusters_control or 0, row.clusters_intervention or 0, 'cluster')}"
            f"{_ALLOCATIONS.get(design.clusters.randomisation, '')}, and enroll {units}. The mean "
            f"cluster size is {number(mean, 0 if mean.is_integer() else 1)}{spread}"
        )
    return paragraph(
        f"The trial will randomise {units}.",
        groups_in_words(design.clusters),
        timing_in_words(design),
    )


def _assumptions(scenario: Scenario, ratio: str) -> str:
    settings, design = scenario.settings, scenario.design
    main = design.outcomes[design.main_outcome].phrase
    event = main if design.bias is None else f"a reported event under {main}"
    names = {"event": event, "death": "death", "withdrawal": "withdrawal"}
    given = {name: settings.incidence(key) for key, name in names.items()}
    risks = [f"{incidence_in_words(i)} for {name}" for name, i in given.items() if i.value]
    competes = " Death competes with the event." if scenario.estimates.death else ""
    ends = "" if design.recurrent else "The event ends a participant's follow-up."
    kind = _KINDS.get(design.hypothesis.event or ("bad" if design.hypothesis.margin else ""), "")
    absent = " or ".join(name for name, each in given.items() if not each.value)
    return paragraph(
        f"We assume a {ratio} ratio of {settings.trial.hazard_ratio:g} and, in the control arm, "
        f"{listed(risks)}{f', with no {absent}' if absent else ''}.{competes}",
        ends,
        kind.format(ratio),
    )


def _scale(scenario: Scenario, quoted_at: float) -> str:
    """A marginal ratio was `quoted_at` the starting design's duration."""
    design = scenario.design
    constant = design.baseline.is_constant and design.effect.is_one
    hazards = "Each person's hazards are constant." if constant else ""
    if not (scenario.estimates.frailty_variance or design.person_variance or design.type_variance):
        return hazards
    if not scenario.settings.is_marginal:
        return paragraph(hazards, "The figures above hold given the frailties.")
    given = scenario.settings.trial.hazard_ratio**scenario.estimates.calibration.effect
    if given == scenario.settings.trial.hazard_ratio:  # as for 1, or a rate ratio, which is both
        return paragraph(hazards, "The risks are marginal (population averages).")
    over = f", the ratio over {span(quoted_at)}" if quoted_at != design.duration else ""
    return paragraph(
        hazards,
        f"Risks and the hazard ratio are marginal (population averages{over}); given the "
        f"frailties, the hazard ratio is {given:.3f}.",
    )


def _bias(scenario: Scenario) -> str:
    estimates, settings = scenario.estimates, scenario.settings
    if scenario.design.bias is None:
        return ""
    types = [
        f"{name} (category {kind.category}{f', {100 * share:.0f}% of it' if share < 1 else ''}"
        f"{f', {100 * kind.confirmed:.3g}% confirmed' if kind.confirmed < 1 else ''}"
        f"{f', hazard ratio {kind.hazard_ratio:g}' if kind.hazard_ratio else ''})"
        for (name, kind), share in zip(
            settings.types.items(), estimates.share.tolist(), strict=True
        )
    ]
    own_types = settings.types != Settings.model_fields["types"].default
    return paragraph(
        "Following Greene et al., events are outcomes that the intervention cannot make more "
        "visible (category 1), outcomes that it can (category 2), or lesser events that may be "
        "reported as category 2 (category 3).",
        f"In the control arm, category 2 makes up P = {estimates.P:.3g} of first outcomes, and "
        f"ρ = {estimates.rho:.3g} of the events of categories 2 and 3. Ascertainment bias "
        f"multiplies that last share by B = {estimates.B:.4g} in the intervention arm.",
        f"The event types are {listed(types)}." if own_types else "",
    )


def _unstated(settings: Mapping[str, Any], within: str = "") -> Iterator[str]:
    for name, value in settings.items():
        if any(fnmatchcase(key := within + name, pattern) for pattern in _STATED):
            continue
        if isinstance(value, Mapping):
            yield from _unstated(value, f"{key}.")
            continue
        if name in ("rates", "strength"):
            steps = zip(settings.get("months", [0]), value, strict=True)
            value = listed(f"{each:g} from {_point(month)}" for month, each in steps)
        elif isinstance(value, list):
            value = f"{len(value)}" if name == "clusters" else listed(f"{v:g}" for v in value)
        elif name == "opening" and not isinstance(value, str):
            value = span(value, MONTH)
        elif isinstance(value, float):
            value = f"{value:g}"
        known = (words for pattern, words in _FURTHER.items() if fnmatchcase(key, pattern))
        table = within[:-1].split(".", 1)[-1]
        yield next(known, "{key} = {value}").format(key=key, table=table, value=value)


def _point(typed: float | str) -> str:
    return typed if isinstance(typed, str) else f"month {typed:g}"


def _power(solution: Solution, scenario: Scenario, row: Row, seed: int) -> str:
    design, hypothesis = scenario.design, scenario.design.hypothesis
    test, software = solution.curves.test(row.step), f"Ascertain {versions()['ascertain']}"
    outcome = design.outcomes[row.definition]
    counts = "the rate of all events" if test.of_rates else "the time to a first event"
    if design.bias:
        kind = "confirmed" if outcome.adjudicated else "reported"
        categories = listed(map(str, outcome.categories), "or")
        counts += f" under {outcome.phrase} (any {kind} event of category {categories})"
    formula = (
        "a noncentral t approximation" if row.model == "approximate" else "large-sample theory"
    )
    source = f"{row.n:,} simulated trials ({software}, seed {seed})" if row.n else ""
    power = rate(row.power, row.mcse, "Monte Carlo SE ")
    false = rate(row.rejection_at_H1, row.rejection_at_H1_mcse, "SE ")
    statistic = " on the log-rank statistic" if test.variance == "permutation" else ""
    chosen = _CHOSEN.get(solution.curves.scale.solve, "The size is chosen to give")
    allowance = "with no allowance for interim analyses."
    if looks := scenario.settings.looks:
        allowance = f"allowing for interim analyses. {looks_in_words(design, looks)}"
    aim = aim_in_words(hypothesis) if hypothesis.margin else "detect that effect"
    return (
        f"The analysis of {counts} will use {test.phrase}{statistic}, "
        f"{level_in_words(hypothesis)}. {chosen} {100 * solution.target:g}% power, {allowance} "
        "About "
        f"{count_of(row.events, 'event is', 'events are')} expected. "
        f"By {source or f'{formula} ({software})'}, the "
        f"power to {aim} is {power}; {null_in_words(hypothesis)}, the test "
        f"rejects in {false} of trials."
    )

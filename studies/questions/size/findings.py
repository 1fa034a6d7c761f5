"""The findings on a trial's size, in words for a board."""

from collections.abc import Iterator

from ....analytic.trial import DOWN
from ... import defaults
from ...answers.arms.outlook import ArmsOutlook
from ...answers.arms.planned import powers_in_words
from ...answers.comparison.within_clusters import Remarks
from ...answers.rules.deciding_test import are_few
from ...answers.words.advice import inputs_known
from ...answers.words.arms import ratios_by_arm, sample_by_arm
from ...answers.words.description import by_arm
from ...answers.words.protocol import protocol_excerpt
from ...answers.words.wording import (
    SOURCES,
    aim_in_words,
    capitalised,
    listed,
    minor_events_caution,
    null_in_words,
    paragraph,
    power_named,
    under,
)
from ...output.findings import Finding, Technical, by_role
from ...output.numbers import count_of, rate_in_words
from ...output.spans import span
from ...phrases import Name, Phrase, TerminalOnly
from .cost_curve import flatness_in_words, money
from .scale import Scale
from .solution import Row, Solution

_FEW_EVENTS = 100
_MUCH_LARGER = 1.5
_FAR_LONGER = 4  # times the duration found: nobody plans beyond that
AMOUNTS = {
    "participants": "number of participants",
    "clusters": "number of clusters",
    "duration": "duration",
    "hazard_ratio": "hazard ratio",
    "cost": "outlay",
}
_NO_EFFECT = paragraph(
    "No size is enough: the scenario has no true effect to find.",
    Technical("Set ", Name("trial.hazard_ratio"), " to the effect that the trial should detect."),
)
_AT_THE_MARGIN = paragraph(
    "No size is enough: the true ratio is at the margin.",
    Technical(
        "Set ", Name("trial.hazard_ratio"), " to the ratio that you expect, which is often 1."
    ),
)
_CLUSTERS, _PEOPLE = Name("--solve clusters"), Name("--solve participants")
_WAYS_OUT = {
    "participants": Phrase("Add clusters instead: try ", _CLUSTERS, "."),
    "duration": Phrase("Enlarge the trial instead: try ", _PEOPLE, " or ", _CLUSTERS, "."),
}
_AS_IT_IS = {"participants": " in the present clusters", "duration": " at the present size"}
_LEAST = {
    "participants": "That is only the least that is possible, and not what the power calls for.",
    "clusters": "That is only the least that is possible: the trial cannot be run and tested with "
    "fewer clusters, so it rests on very few.",
    "duration": "That is only the least that is possible: the trial would close with its "
    "enrollment, and fewer participants would do.",
    "hazard_ratio": "That is only the nearest to the null that is tried.",
}


def findings(solution: Solution, protocol: str | None, remarks: Remarks) -> tuple[Finding, ...]:
    if not solution.curves.has_effect:
        if solution.curves.scale.several_arms:
            return by_role("No size is enough: no comparison has a true effect to find.")
        return by_role(_AT_THE_MARGIN if solution.curves.hypothesis.margin else _NO_EFFECT)
    rivals = (_rival(solution, row) for row in solution.best.values() if row is not solution.choice)
    chosen = solution.choice.definition if solution.choice else None
    known = inputs_known(solution.curves.scale.base, chosen)
    advice = paragraph(_advice(solution), *rivals, Technical(_way_out(solution)), known)
    by_paper = ""
    if solution.curves.trial.design.has_paper_pair and not solution.paper_scenario[1]:
        by_paper = _by_the_paper(solution)
    return by_role(
        advice,
        alarm=solution.warning,
        caution=remarks.caution,
        detail=(remarks.detail, flatness_in_words(solution.curves.scale), by_paper),
        excerpt=protocol_excerpt(protocol),
    )


def size_in_words(scale: Scale, step: int | None) -> str:
    size = scale.size_at(step or 0)
    if scale.solve == "duration":
        return f"{span(size.duration)} from the first entry to the close"
    if scale.several_arms:
        design = scale.scenario_at(step or 0).design
        ratios = f"true ratios of {ratios_by_arm(design)}, or stronger"
        return sample_by_arm(design) if scale.counts else ratios
    if scale.solve == "hazard_ratio":
        further = "lower" if scale.base.design.hypothesis.direction == DOWN else "higher"
        return f"a true ratio of {size.hazard_ratio:g} or {further}"
    if scale.sequences:
        count = size.clusters or 0
        cost = f", at a cost of {money(scale.cost_of(size))}" if scale.asked == "cost" else ""
        each = "" if count % scale.sequences else f" ({count // scale.sequences:,} a sequence)"
        return (
            f"{count_of(count, 'cluster')}{each} of {count_of(size.cluster_size, 'participant')}, "
            f"{size.participants:,} in all{cost}"
        )
    if scale.asked == "cost":
        clusters = by_arm(size.clusters_control or 0, size.clusters_intervention or 0, "cluster")
        each = count_of(size.cluster_size, "participant")
        return f"{clusters}, with {each} a cluster, at a cost of {money(scale.cost_of(size))}"
    if scale.solve == "participants":
        return by_arm(size.control, size.intervention, "participant")
    people = f", with {count_of(size.participants, 'participant')}"
    if not size.clusters_control:
        return f"{count_of(size.clusters or 0, 'cluster')} in the intervention arm{people} in all"
    return by_arm(size.clusters_control, size.clusters_intervention or 0, "cluster", people)


def _advice(solution: Solution) -> str:
    curves, row, goal = solution.curves, solution.choice, solution.curves.goal
    scale, outcomes = curves.scale, curves.trial.design.outcomes
    if row is None:
        sound = "a sound trial with " if len(outcomes) > 1 else ""
        held = _AS_IT_IS.get(scale.asked, "") if scale.given.clusters or not scale.counts else ""
        return f"No {AMOUNTS[scale.asked]} gives {sound}{goal}{held}."
    outcome, size = outcomes[row.definition].phrase, size_in_words(scale, row.step)
    if row.model == "ranking":
        ranked = f" With the design effect at 1, {outcome} gives the smallest sound trial."
        lead = "No formula gives this trial's size, so simulate it"
        how = TerminalOnly(": run again without --reps 0")
        return Phrase(lead, how, ".", ranked if len(outcomes) > 1 else "")
    if scale.solve == "hazard_ratio":
        lead = f"For {goal}, the trial needs {size}{under(scale.base.design, row.definition)}."
    else:
        plan = f"plan for {f'{outcome}, with ' if len(outcomes) > 1 else ''}{size}."
        lead = f"For {goal}, {plan}" if curves.aim or curves.seeks_harm else capitalised(plan)
    test, described = curves.test(row.step), curves.test_described(row.model, row.step)
    source = f"in {row.n:,} fresh simulated trials" if row.n else SOURCES[row.model]
    source += f", for {described.phrase}"
    found = rate_in_words(row.power, row.mcse)
    power = f"The {power_named(curves.hypothesis)} is then {found} {source}."
    if scale.several_arms:
        outlook = ArmsOutlook(solution.outlook.scenario, described, solution.simulated)
        power = powers_in_words(outlook, source)
    return paragraph(
        lead,
        power,
        f"Only a simulation can size the trial for {test.phrase}." if described != test else "",
        "That allows for the interim looks." if scale.base.settings.looks else "",
        _LEAST[scale.solve] if row.least_possible else "",
        _clusters_kept(scale, row),
        minor_events_caution(scale.base.design, row.definition),
    )


def _clusters_kept(scale: Scale, row: Row) -> str:
    """Near the power that the clusters allow, a little more of it costs very many people."""
    if scale.asked != "participants" or not row.clusters:
        return ""
    kept = f"That keeps the {row.clusters:,} clusters"
    if (row.step or 0) > _MUCH_LARGER * scale.given_step and scale.base.estimates.frailty_variance:
        return paragraph(
            f"{kept}, and makes each much larger: more clusters would need fewer participants.",
            Technical("Try ", _CLUSTERS, "."),
        )
    return f"{kept}."


def _way_out(solution: Solution) -> str:
    scale = solution.curves.scale
    if solution.choice or not any(row.cap > 0 for row in solution.rows.values()):
        return ""
    return _WAYS_OUT.get(scale.solve, "") if scale.given.clusters or not scale.counts else ""


def _rival(solution: Solution, row: Row) -> str:
    scale, outcomes = solution.curves.scale, solution.curves.trial.design.outcomes
    name = capitalised(outcomes[row.definition].phrase)
    if row.reason:
        lead = f"{name} cannot reach the target: " if len(outcomes) > 1 else "The reason: "
        return f"{lead}{row.reason}."
    if row.model == "ranking":
        return f"{name} is {'sound too' if row.sound else 'unsound'}."
    size = size_in_words(scale, row.step)
    if row.sound:
        return (
            f"{name} is sound too, and needs {'the same' if row.step == solution.step else size}."
        )
    hypothesis = solution.curves.hypothesis
    return (
        f"{name} needs {size}, but is then unsound: {null_in_words(hypothesis)}, the bias makes it "
        f"{f'{aim_in_words(hypothesis)} in' if hypothesis.margin else 'reject'} "
        f"{rate_in_words(*row.null[:2])} of trials."
    )


def _by_the_paper(solution: Solution) -> str:
    curves, scale = solution.curves, solution.curves.scale

    def clause(row: Row) -> str:
        outcome = curves.trial.design.outcomes[row.definition].phrase
        if row.step is None:
            return f"{outcome} cannot reach the target ({row.reason})"
        needs = f"{outcome} needs {size_in_words(scale, row.step)}"
        if scale.solve != "duration":
            return needs
        # The paper takes withdrawal over the whole trial off every count, so its power can fall.
        later = curves.power(row.definition, "paper", min(_FAR_LONGER * row.step, scale.steps[1]))
        return needs + (
            " (and longer is not always better)" if later < solution.curves.target else ""
        )

    rows = (row for row in solution.rows.values() if row.model == "paper")
    known = (row for row in rows if not row.declined)
    return f"{capitalised(SOURCES['paper'])}, {listed(map(clause, known))}."


def cautions(solution: Solution, *, fewer_reps: bool) -> Iterator[str]:
    """`fewer_reps` says that the number of replicates was left to us."""
    if (row := solution.choice) is None:
        return
    few = [count_of(row.events, "event")] if row.events < _FEW_EVENTS else []
    if row.clusters and are_few(row.clusters):
        few.append(count_of(row.clusters, "cluster"))
    if few and row.model in ("large_sample", "approximate"):
        yield f"With only {listed(few)} the formulas are rough. Simulate the size."
    if fewer_reps and row.n and row.n < defaults.REPS:
        yield f"These trials are large, so only {row.n:,} were simulated. --reps runs more."

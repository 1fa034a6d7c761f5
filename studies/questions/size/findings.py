"""The findings on a trial's size, in words for a board."""

from collections.abc import Iterator

from ....simulator.fits.catalogue import METHODS
from ....simulator.monte_carlo import Measured, clearly_above
from ... import defaults
from ...answers.assumptions import misleading_V
from ...answers.deciding_test import liberal_test_warning
from ...answers.wording import INPUTS_KNOWN, SOURCES, capitalised, null_in_words, paragraph
from ...output.numbers import rate_in_words
from .scale import Scale
from .solution import Row, Solution

_FEW_EVENTS = 100
_FAR_LONGER = 4  # times the duration found: nobody plans beyond that


def findings(solution: Solution) -> Iterator[str]:
    curves, choice = solution.curves, solution.choice
    if not curves.scale.base.to_trial().has_effect:
        yield (
            "No size is enough: the scenario has no true effect to find. Set trial.hazard_ratio to "
            "the effect that the trial should detect."
        )
        return
    if choice and choice.step and choice.n:
        error = Measured(choice.type_I_error, choice.type_I_error_mcse, choice.n)
        design = curves.scenario(choice.step).design
        yield liberal_test_warning(design, curves.test(choice.step), error)
    others = (_rival(solution, row) for row in solution.best.values() if row is not choice)
    yield paragraph(_advice(solution), *others, INPUTS_KNOWN)
    if not misleading_V(solution.paper_scenario):
        papers = (row for row in solution.rows.values() if row.model == "paper")
        yield paragraph(*(_by_the_paper(solution, row) for row in papers))


def _in_words(row: Row, scale: Scale) -> str:
    size = scale.size_at(row.step or 0)
    if scale.solve == "duration":
        return f"{size.duration:g} months"
    if scale.solve == "clusters":
        return f"{size.clusters:,} clusters in all ({size.people:,} participants)"
    if size.control == size.intervention:
        return f"{size.control:,} participants an arm"
    arms = f"{size.control:,} control, {size.intervention:,} intervention"
    return f"{size.people:,} participants ({arms})"


def _advice(solution: Solution) -> str:
    row, scale, target = solution.choice, solution.curves.scale, solution.target
    if row is None:
        amount = "duration" if scale.solve == "duration" else f"number of {scale.solve}"
        capped = any("clusters" in (row.reason or "") for row in solution.best.values())
        way_out = " Add clusters instead: try --solve clusters." * capped
        return f"No {amount} gives a sound trial with {100 * target:g}% power.{way_out}"
    outcome = scale.base.design.outcomes[row.definition].phrase
    if row.model == "ranking":
        return (
            "No formula gives this trial's size: run again without --reps 0 to simulate it. With "
            f"the design effect at 1, {outcome} gives the smallest sound trial."
        )
    power = f"{rate_in_words(row.power, row.mcse)} {SOURCES[row.model]}"
    short = row.n and clearly_above(Measured(1 - row.power, row.mcse, row.n), 1 - target)
    return paragraph(
        f"Plan for {outcome}, with {_in_words(row, scale)}.",
        f"The power is then {power}, for {METHODS[str(row.test)].phrase}.",
        "That falls short of the target, so plan a larger trial." if short else "",
    )


def _rival(solution: Solution, row: Row) -> str:
    scale, choice = solution.curves.scale, solution.choice
    name = capitalised(scale.base.design.outcomes[row.definition].phrase)
    if row.reason:
        return f"{name} has no size that is enough: {row.reason}."
    if row.model == "ranking":
        return f"{name} is {'sound too' if row.sound else 'unsound'}."
    if row.sound:
        tied = choice and row.step == choice.step
        return f"{name} is sound too, and needs {'the same' if tied else _in_words(row, scale)}."
    return (
        f"{name} needs {_in_words(row, scale)}, but is unsound at that size: "
        f"{null_in_words(scale.base.design.hypothesis)}, the bias makes it reject "
        f"{rate_in_words(row.rejection_at_H1, row.rejection_at_H1_mcse)} of trials."
    )


def _by_the_paper(solution: Solution, row: Row) -> str:
    curves, scale = solution.curves, solution.curves.scale
    lead = f"{capitalised(SOURCES['paper'])}, {scale.base.design.outcomes[row.definition].phrase}"
    if row.step is None:
        return f"{lead} has no size that is enough: {row.reason}."
    # The paper takes withdrawal over the whole trial off every count, so its power can fall.
    later = min(_FAR_LONGER * row.step, scale.steps[1])
    falls = (
        scale.solve == "duration" and curves.power(row.definition, "paper", later) < solution.target
    )
    return f"{lead} needs {_in_words(row, scale)}{', and longer is not always better' * falls}."


def cautions(solution: Solution, *, fewer_reps: bool) -> Iterator[str]:
    """`fewer_reps` says that the number of replicates was left to us."""
    if (row := solution.choice) is None:
        return
    if row.events < _FEW_EVENTS:
        yield f"With only {row.events:.0f} events the formulas are rough. Go by the simulation."
    if fewer_reps and row.n and row.n < defaults.REPS:
        yield f"These trials are large, so only {row.n:,} were simulated. --reps runs more."

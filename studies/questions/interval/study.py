"""`interval`: draw every input jointly, and carry the draws through to H_eff and the power."""

from collections.abc import Iterator
from math import isnan
from typing import Unpack

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates
from ....analytic.models import MODELS
from ....analytic.trial import Design
from ....analytic.uncertainty.batching import count_draws, drawn_fields, take
from ....analytic.uncertainty.bounds import LEVEL
from ....analytic.uncertainty.propagation import large_sample_cost, possible_trial
from ....simulator.fits.catalogue import COX_ROBUST
from ....simulator.monte_carlo import Measured, mean
from ....simulator.performance import Fits
from ... import defaults
from ...answers.comparison.evidence import draw_estimates
from ...answers.comparison.outlook import Outlook
from ...answers.rules.deciding_test import deciding_test
from ...answers.rules.plan import failure_notices
from ...answers.rules.served import require_served
from ...answers.words.advice import advice, has_aim, power_in_words
from ...answers.words.assumptions import paper_details, paper_note, scenario_notices
from ...answers.words.description import data_generation
from ...answers.words.summary import first_page, is_enough, power_verdict
from ...answers.words.uncertain_advice import (
    DrawnOutlook,
    chance_of_success,
    draw_notices,
    preference_table,
    which_outcome,
)
from ...answers.words.wording import SOURCES, capitalised, listed, paragraph, ratio_name
from ...errors import InputError
from ...inputs import limits
from ...inputs.arguments import checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...inputs.scenario.feasibility import check_event_load
from ...output.findings import Technical, by_role
from ...output.numbers import count_of
from ...output.result import Methods, Result, Table
from ...phrases import Phrase, TerminalOnly
from ...running import Run, RunOptions, open_run
from . import answers, charts, presentation
from .answers import ModelDraws
from .findings import details_in_words
from .inputs import assumed_warning, evidence_notices, inputs_of

_ENOUGH_DRAWS = 1_000
_DEFAULT_INTEGRATION = 40_000_000  # in the units of `large_sample_cost`: some seconds
_DRAWS_A_TASK = 10_000  # a task carries its draws to the workers
_FROM_DATA = "Where these figures have a range, or come from data, the answer allows for that."
_OF_THE_PAIR = "B, P, k, the difference in power and the break-even B."
_NESTED = "One trial is also simulated for each draw, and a failed fit does not reject."
_NO_EVIDENCE = paragraph(
    "No input has evidence, so each is taken as known and every interval is a point.",
    Technical(
        "Under [evidence], give 95% ranges as `icc`, `event` and `hazard_ratio`, or the "
        "counts behind the estimates."
    ),
)


@checked()
def interval(
    scenario: ScenarioLike = "stride",
    *,
    draws: int | None = None,
    nested: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """95% intervals for B, H_eff, the events and the power, with every input's uncertainty.

    By default there are 20,000 `draws`, of which a design that is slow to integrate takes only
    the first through the large-sample model. `nested` also simulates one trial for each draw.
    """
    scenario = load_scenario(scenario)
    require_served("interval", scenario.design)
    settings = {"draws": draws or "default", "nested": nested}
    with open_run("interval", scenario=scenario.to_toml(), settings=settings, **options) as run:
        return run.finish(run_interval(run, scenario, draws, nested=nested))


def run_interval(
    run: Run, scenario: Scenario, draws: int | None = None, *, nested: bool = False
) -> Result:
    """`details["uncertain"]` says whether any input has evidence."""
    design, count = scenario.design, draws or defaults.DRAWS
    outlook = Outlook(scenario, deciding_test(design))
    # The second word keeps these streams apart from those of the simulated trials.
    inputs = draw_estimates(scenario, count, np.random.default_rng([run.seed, 1]))
    replicates = _simulate(run, outlook, inputs, count) if nested else None
    by_model = {"large_sample": take(inputs, slice(draws or _affordable_draws(design, inputs)))}
    models = [
        answers.model_draws(outlook, by_model.get(model, inputs), model)
        for model in MODELS
        if model != "paper" or design.has_paper_pair
    ]
    drawn, uncertain = DrawnOutlook(outlook, models[-1].forecasts), bool(drawn_fields(inputs))
    fits = [Fits(replicates, o, outlook.test) for o in design.outcomes if replicates is not None]
    failures = {each.outcome: {each.method.name: each.failures} for each in fits}
    tables = _tables(drawn, models, fits, uncertain)
    rows = {name: table.rows for name, table in tables.items()}
    choice = drawn.choice if uncertain else outlook.preference.choice
    lead, verdict = _lead(drawn, choice, fits, uncertain)
    said = by_role(lead, detail=details_in_words(outlook, rows, uncertain=uncertain))
    return Result(
        study="interval",
        title=f"Intervals for {scenario.name}",
        banner=assumed_warning(scenario),
        said=said,
        summary=first_page(outlook, said, power=verdict, rests_on=[_FROM_DATA] * uncertain),
        notices=(
            *scenario_notices(scenario),
            *evidence_notices(scenario),
            *_draw_notices(outlook, models, count_draws(inputs)),
            *failure_notices(design, failures),
        ),
        tables=tables,
        charts=charts.interval_charts(rows, drawn, assumed_warning(scenario)),
        details={
            "test": outlook.test.name,
            "preferred_definition": choice,
            "uncertain": uncertain,
            "level": LEVEL,
            "draws": {each.model: each.drawn.count for each in models},
            "no_H_eff": {each.model: each.drawn.no_H_eff for each in models},
            "impossible_B": {each.model: each.drawn.impossible_B for each in models},
            "no_break_even_B": {each.model: each.no_break_even for each in models},
            "known": list(rows["inputs"].query("basis == 'known'")["input"]),
            "assumed": list(scenario.settings.evidence.assumed or ()),
            **paper_details(scenario),
            **({"failed_fits": failures} if nested else {}),
        },
        methods=_methods(outlook, models, nested),
        replicates=replicates,
    )


def _lead(
    drawn: DrawnOutlook, choice: str | None, fits: list[Fits], uncertain: bool
) -> tuple[str, str | None]:
    """The answer, and the verdict on the power. One figure decides both, so that they agree."""
    outlook, hypothesis = drawn.outlook, drawn.outlook.design.hypothesis
    if not uncertain:
        return paragraph(advice(outlook), _NO_EVIDENCE), None
    which = which_outcome(drawn) if outlook.design.bias else ""
    if choice is None:
        return which or advice(outlook), ""
    chance, model = mean(drawn.powers(choice)), outlook.formula_model
    if isnan(chance.value) or not model:
        simulated = (f.rates(hypothesis).planned(hypothesis) for f in fits if f.outcome == choice)
        chance, model = next(simulated, Measured()), "simulated"
    if isnan(chance.value) or not has_aim(outlook):
        return paragraph(which, power_in_words(outlook, choice, named=True)), ""
    success = chance_of_success(drawn, choice, chance, model)
    return (
        paragraph(which, success) if is_enough(chance.value) else paragraph(success, which),
        power_verdict(chance.value, given="Over all likely values of the effect and the rest"),
    )


def _tables(
    drawn: DrawnOutlook, models: list[ModelDraws], fits: list[Fits], uncertain: bool
) -> dict[str, Table]:
    outlook, design = drawn.outlook, drawn.outlook.design
    rows = pd.DataFrame(answers.interval_rows(outlook, models))
    tables = {"rows": presentation.intervals_table(outlook, rows, paper_note(outlook.scenario))}
    if uncertain and design.bias:
        tables["preference"] = preference_table(drawn)
    if design.has_paper_pair:
        compared = pd.DataFrame(answers.comparison_row(outlook, each) for each in models)
        tables["comparison"] = presentation.comparison_table(design, compared)
    assurance = [row for each in models for row in answers.assurance_rows(outlook, each)]
    assurance += [
        answers.assurance_row(f.outcome, "simulated", f.rates(design.hypothesis)) for f in fits
    ]
    tables["assurance"] = presentation.assurance_table(design, pd.DataFrame(assurance))
    if shares := [row for each in models for row in answers.share_rows(outlook, each)]:
        tables["variance_shares"] = presentation.shares_table(design, pd.DataFrame(shares))
    return tables | {"inputs": presentation.inputs_table(pd.DataFrame(inputs_of(outlook.scenario)))}


def _affordable_draws(design: Design, inputs: Estimates) -> int:
    cost = large_sample_cost(design, inputs)
    count = max(_DEFAULT_INTEGRATION // cost // 100 * 100, 500)
    if (drawn := min(count, count_draws(inputs))) > 1:
        limits.DEFAULT_DRAWS_INTEGRATION.check(f"Integrating {drawn} draws", drawn * cost)
    return count


def _simulate(run: Run, outlook: Outlook, inputs: Estimates, count: int) -> pd.DataFrame:
    from .nested import NestedTask  # only now is the simulator needed

    design, methods = outlook.design, tuple(dict.fromkeys((COX_ROBUST, outlook.test)))
    rates = possible_trial(design, inputs)[0].rates
    busiest = np.argmax(np.sum(rates.event * np.maximum(rates.hazard_ratio, 1), axis=-1))
    try:
        check_event_load(possible_trial(design, take(inputs, busiest))[0])
    except InputError as error:
        raise InputError(
            f"In the most extreme draw, {error} Or narrow the evidence, or leave out --nested."
        ) from None
    parts = []
    for stream, start in enumerate(range(0, count, _DRAWS_A_TASK)):
        stop = min(start + _DRAWS_A_TASK, count)
        task = NestedTask(design, take(inputs, slice(start, stop)), methods)
        parts.append(run.simulate(("draws", start, stop), task, stop - start, stream=stream))
    return pd.concat(parts, ignore_index=True).rename_axis("replicate")


def _draw_notices(outlook: Outlook, models: list[ModelDraws], count: int) -> Iterator[str]:
    if outlook.test.of_rates:
        yield (
            f"{capitalised(outlook.test.phrase)} decides, so the model's ratios are rate ratios, "
            "and its events are all events. The formula's rows are of first events."
        )
    if 1 < count < _ENOUGH_DRAWS:
        yield f"{count} draws give rough bounds. Use {_ENOUGH_DRAWS:,} or more."
    if (integrated := models[-1].drawn.count) < count:
        yield Phrase(
            f"This design is slow to integrate, so the large-sample model took the first "
            f"{integrated:,} of the {count:,} draws.",
            TerminalOnly(" With --draws it takes them all."),
        )
    if reason := outlook.why_no_power:
        way_out = TerminalOnly(" --nested simulates the assurance.")
        yield Phrase(f"Power has no large-sample value: {reason}.", way_out)
    for each in models:
        yield from draw_notices(each.drawn, each.model)
        if 0 < (missing := each.no_break_even) < each.drawn.count:
            yield (
                f"{count_of(missing, 'draw has', 'draws have')} no break-even B "
                f"{SOURCES[each.model]}. Its interval is of "
                "the rest."
            )


def _methods(outlook: Outlook, models: list[ModelDraws], nested: bool) -> Methods:
    scenario, ratio = outlook.scenario, ratio_name(outlook.design)
    worked = listed(f"{each.drawn.count:,} {SOURCES[each.model]}" for each in models)
    of_pair = _OF_THE_PAIR if scenario.design.has_paper_pair else ""
    return Methods(
        aims=f"To carry every estimated input's uncertainty through to the {ratio} and the power.",
        data_generation=paragraph(
            "Inputs with evidence are drawn jointly: counts by Jeffreys gammas, betas and "
            "Dirichlets, with shared events drawn once; the clustering by a normal fitted to "
            "its interval; any interval for a rate or a ratio likewise, on "
            "the log scale.",
            assumed_warning(scenario),
            data_generation(scenario),
        ),
        estimands=paragraph(f"Each outcome's {ratio}, events and power.", of_pair),
        methods=paragraph(
            f"Draws are worked out: {worked}. The deciding test is {outlook.test.phrase}.",
            _NESTED if nested else "",
        ),
        performance_measures=(
            "95% percentile intervals, except that a two-sided power's lower bound is its value "
            "with no effect where the ratio's interval includes 1; assurance, the mean power; and "
            "shares of the variance, from an additive fit. Each has its Monte Carlo standard error "
            "(MCSE)."
        ),
    )

"""The open report, which anyone may see, and what the closed one shares with it."""

from dataclasses import replace

import numpy as np

from ....analytic.snapshot.blinding import BlindSnapshot, blind_draws, dealt_arms
from ....simulator.monte_carlo import with_errors
from ...answers.charts.intervals import intervals_chart
from ...answers.comparison.presentation import outcomes_table
from ...answers.enrolled import with_enrolled
from ...answers.rules.analysis import analysis_of
from ...answers.rules.snapshot_checks import checked_blind_fit
from ...answers.words.description import design_in_words, sample_in_words
from ...answers.words.uncertain_advice import preference_table, risks
from ...answers.words.wording import level_in_words, paragraph, ratio_name
from ...inputs.scenario import load_scenario
from ...inputs.scenario.from_snapshot import estimated_scenario, with_inflation, with_spread
from ...inputs.snapshot.looks import LooksMap
from ...output.findings import by_role
from ...output.result import Methods, Result
from .cautions import cautions
from .first_page import open_page, withheld
from .presentation import bias_estimate, bias_size, projection_finding, projections_table
from .progress_chart import progress_chart
from .reading import Reading

_BLINDED_FILE = """\
# Blinded estimates, which a blinded committee may see. Nothing here is an arm's own. The counts are
# pooled ones, split as the hypothesised hazard ratio would split them, and the clusters are dealt
# to the arms by size. Only interval and report allow for the errors under [evidence].
"""
_POOLED = (
    "The rates are those of both arms together, split as the hypothesised hazard ratio would split "
    "them. Pooling adds a little of the effect's size to the frailty variances, so what the "
    "hypothesised effect would add is taken off."
)
_LOOKS_LIKE_CLUSTERING = (
    "With the arms pooled, an effect larger than the hypothesised one, in either direction, looks "
    "like clustering and lowers the power shown. A smaller one raises it."
)


def open_report(
    blind: BlindSnapshot, looks: LooksMap, draws: int, rng: np.random.Generator
) -> Result:
    """`details["blinded_scenario"]` is the text of the scenario file."""
    tables, fit = blind.tables, checked_blind_fit(blind)
    test = analysis_of(tables.with_arms(dealt_arms(tables))).test
    reading = Reading(
        tables, looks, fit, blind_draws(fit, blind.bias, draws, rng), test, closed=False
    )
    result, clustered = shared_report(reading, _POOLED), reading.design.clusters.clustered
    limits = paragraph(withheld(reading.B), _LOOKS_LIKE_CLUSTERING if clustered else "")
    answer = paragraph(reading.course, reading.outcome_advice)
    scenario = scenario_text(reading, {"name": f"Blinded estimates at month {fit.month:.1f}"})
    return replace(
        with_enrolled(result, tables.pooled(), tables.outcomes[reading.leading]),
        said=by_role(answer, detail=(*result.texts("detail"), limits)),
        summary=open_page(reading),
        details={**result.details, "blinded_scenario": _BLINDED_FILE + scenario},
    )


def scenario_text(reading: Reading, marks: dict[str, object]) -> str:
    scenario = with_inflation(estimated_scenario(reading.fit), reading.fit)
    return load_scenario(with_spread(scenario, reading.planned.draws.estimates), marks).to_toml()


def shared_report(reading: Reading, source: str) -> Result:
    """What the two reports share. Its findings follow their own."""
    fit, outlook, progress = reading.fit, reading.planned.outlook, reading.progress
    clusters = sum(map(len, fit.units.sizes)) if fit.units.sizes else None
    several, departs = len(reading.design.outcomes) > 1, reading.pace.departs
    likely = reading.likely.rows(("H_eff",)) if departs else reading.rows
    note = f"The targets are taken as met on time. {source}"
    name, kind = reading.snapshot.name, "Closed" if reading.closed else "Open"
    on_bias = reading.B and (
        paragraph(bias_estimate(reading.B), reading.assumption),
        paragraph(bias_size(reading.rows), risks(reading.likely.drawn)),
    )
    projected = projection_finding(reading.likely.outlook, likely, departs)
    definitions = reading.planned.definitions()
    lock = f"{progress.unit.name} {round(fit.month / progress.unit.months, 1):g}"
    return Result(
        study="interim",
        title=f"{kind} interim report at {lock}{f': {name}' if name else ''}",
        said=by_role(
            detail=(
                progress.in_words(reading.leading),
                *(on_bias or ()),
                paragraph(projected if several or reading.closed else "", reading.power_source),
            )
        ),
        notices=cautions(reading),
        tables={
            "rows": projections_table(outlook, reading.rows, note),
            **progress.tables(main=not reading.closed),
            **({"preference": preference_table(reading.likely.drawn)} if several else {}),
            "definitions": replace(outcomes_table(outlook, definitions), in_terminal=False),
        },
        charts={
            "projections": intervals_chart(reading.likely.outlook, likely),
            "progress": progress_chart(progress, reading.leading),
        },
        details={
            "closed": reading.closed,
            "month": fit.month,
            "participants": sum(fit.people),
            "clusters": clusters,
            "test": reading.test.name,
            "simulated_power": {
                n: with_errors({"power": p}) for n, p in reading.planned.simulated.items()
            },
            "preferred_definition": reading.choice,
            "enrollment": progress.details(),
        },
        methods=_methods(reading, clusters, source),
    )


def _methods(reading: Reading, clusters: int | None, source: str) -> Methods:
    fit, design, length = reading.fit, reading.design, reading.progress.length
    first = "B, P and k, from self-reported events; the" if reading.B else "The"
    return Methods(
        aims="To set a running trial's progress against its plan, and to project its power.",
        data_generation=(
            f"After {length(fit.month)}, the snapshot holds "
            f"{sample_in_words(sum(fit.people), clusters)}. "
            f"{design_in_words('As planned', design)} Entry is taken as even, and hazards and "
            "the effect as constant, unless the plan's scenario says otherwise. "
            f"The test is {level_in_words(design.hypothesis)}."
        ),
        estimands=(
            f"{first} date of the target events; and the marginal {ratio_name(design)} and the "
            "power at the close, if the hypothesised hazard ratio is true."
        ),
        methods=paragraph(
            "Numerical integration of a model with recurrent events, competing death and "
            f"frailties, for {reading.planned.outlook.test.phrase}.",
            reading.power_source if reading.planned.simulated else "",
            "The paper's rows use the formulas of Greene et al." if reading.B else "",
            source,
            "Dates are predicted from the pooled rate of first outcomes and the recent pace of "
            "enrollment, allowing for the error in both and for pending verdicts.",
        ),
        performance_measures=(
            f"95% intervals from {len(reading.draws.variances.cluster):,} resamples of whole "
            f"{'clusters' if clusters else 'people'} "
            f"{'within arms' if reading.closed else 'from both arms together'}, widened "
            f"{fit.widening:.3f} times for their number. Each end has its Monte Carlo standard "
            "error (MCSE). Where the ratio's interval includes 1, the lower end of two-sided power "
            "is its value there."
            + (
                " B is drawn from a lognormal, with its estimate and the standard error of its log "
                "each rounded to two decimals."
                if reading.B and not reading.closed
                else ""
            )
        ),
    )

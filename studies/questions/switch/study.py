"""Simulate trials over a range of true B, and read every switching rule off the same ones."""

from collections.abc import Iterator, Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import proportion, with_errors
from ....simulator.performance import rejection_rates
from ... import defaults
from ...answers.rules.deciding_test import Analyses, deciding_test, method_notices
from ...answers.rules.plan import failure_notices, failures_by_outcome
from ...answers.rules.served import require_served
from ...answers.words.description import data_generation
from ...answers.words.summary import brief_page
from ...answers.words.wording import level_in_words
from ...errors import InputError
from ...inputs.arguments import SOME_REPS, checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.result import Methods, Result
from ...output.spans import moment
from ...running import Run, RunOptions, open_run
from . import presentation, wording
from .rules import projected_gain, rule_labels, switches, usual_threshold
from .task import SwitchTask

_QUESTION = "Can the outcome safely be chosen at {}, from the bias seen by then?"
# Replicates by the true B, and by whether their trials have the scenario's effect.
_Tables = dict[tuple[float, bool], pd.DataFrame]


@checked(reps=SOME_REPS)
def switch(
    scenario: ScenarioLike = "stride",
    *,
    month: float,
    B: Sequence[float] | None = None,
    threshold: float | None = None,
    reps: int = defaults.SWITCH_REPS,
    analyses: Analyses | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Compare rules that may switch to the revised definition on seeing the data at `month`.

    At each true value in `B`, `reps` trials are simulated with the effect and as many without.
    `threshold` is by default the paper's break-even B. The first of `analyses` is the final test.
    """
    scenario = load_scenario(scenario)
    require_served("switch", scenario.design)
    scenario.require_bias("switch")
    if scenario.design.hypothesis.margin:
        raise InputError(
            "trial.margin is given, but the rules that `switch` compares rest on the paper's test "
            "of superiority. Remove it, or use `ascertain validate` for false claims at the margin."
        )
    scenario.check_month(month)
    test = deciding_test(scenario.design, analyses)
    scenario = scenario.decided_by(test)
    design, effect, truths = scenario.design, scenario.to_trial().has_effect, _truths(scenario, B)
    threshold, source = usual_threshold(scenario) if threshold is None else (threshold, "as given")
    # The true B names each cell and the threshold changes no trial, so a saved run serves any.
    settings = {"month": month, "test": test.identity}
    with open_run(
        "switch", scenario=scenario.to_toml(), settings=settings, reps=reps, **options
    ) as run:
        tables = _simulate(run, truths, month, test, reps)
        rows = pd.DataFrame(row for B in truths for row in _rows(scenario, tables, B, threshold))
        snapshots, labels = pd.concat(tables.values()), rule_labels(threshold)
        failures, tail = failures_by_outcome(design, [snapshots]), design.hypothesis.tail
        undecided = {
            "B": int(snapshots["B"].isna().sum()),
            "projected_power": int(np.isnan(projected_gain(scenario, snapshots)).sum()),
        }
        basis = f"The threshold is {threshold:.4g}: {source}."
        findings = wording.findings(rows, labels, design.hypothesis, effect, basis)
        estimates = {B: tables[B, effect]["B"].to_numpy() for B in truths}
        result = Result(
            study="switch",
            title=f"Switching the outcome at {moment(month)} in {scenario.name}",
            said=findings,
            summary=brief_page(scenario, _QUESTION.format(moment(month)), findings, test=test),
            notices=(
                *scenario.notices,
                *method_notices(design, [test], len(analyses or ())),
                *wording.cautions(scenario, snapshots, month, undecided),
                *failure_notices(design, failures),
            ),
            tables={
                "rows": presentation.rules_table(
                    rows, labels, design.hypothesis, test.phrase, effect
                ),
                "snapshots": presentation.snapshots_table(estimates, month),
            },
            charts={"rules": presentation.rules_chart(rows, labels, design.hypothesis)},
            details={
                "month": month,
                "threshold": threshold,
                "test": test.name,
                "rules_that_keep_alpha": wording.sound_rules(rows, tail),
                "undecided": undecided,
                "failed_fits": failures,
            },
            methods=_methods(scenario, month, labels, test),
        )
        return run.finish(result)


def _truths(scenario: Scenario, values: Sequence[float] | None) -> dict[float, Scenario]:
    """The scenario at each true B. Of the usual values, impossible ones are left out."""
    own, truths = float(scenario.estimates.B), {}
    chosen = [*defaults.SWITCH_B, own] if values is None else values
    for B in sorted(set(map(float, chosen))):
        try:
            truths[B] = scenario if B == own else load_scenario(scenario, {"bias.B": B})
        except InputError as error:
            if values is not None:
                raise error.at(argument="B", source=f"--B has {B:g}") from None
    return truths


def _simulate(
    run: Run, truths: dict[float, Scenario], month: float, test: Method, reps: int
) -> _Tables:
    work = {}
    for B, scenario in truths.items():
        trial = scenario.to_trial()
        if trial.has_effect:
            work[B, True] = ("as_given", B), SwitchTask(scenario, trial, month, test), reps
        null = SwitchTask(scenario, trial.under_null(), month, test)
        work[B, False] = ("no_effect", B), null, reps
    return dict(zip(work, run.simulate_each(work.values()), strict=True))


def _rows(
    scenario: Scenario, tables: _Tables, B: float, threshold: float
) -> Iterator[dict[str, object]]:
    hypothesis, effect = scenario.design.hypothesis, (B, True) in tables
    both = tables[B, effect], tables[B, False]
    decisions = [switches(scenario, table, threshold) for table in both]
    for rule in decisions[0]:
        z, null_z = (
            np.where(decided[rule], table["revised_z_1"], table["protocol_z_1"])
            for table, decided in zip(both, decisions, strict=True)
        )
        given, null = rejection_rates(z, hypothesis), rejection_rates(null_z, hypothesis)
        measures = {
            "power": given.planned(hypothesis) if effect else given.power,
            "false_benefit": null.benefit,
            "false_harm": null.harm,
            "switched": proportion(decisions[0][rule]),
            "switched_at_H1": proportion(decisions[1][rule]),
        }
        yield {"rule": rule, "B": B} | with_errors(measures) | {"n": z.size}


def _methods(scenario: Scenario, month: float, labels: dict[str, str], test: Method) -> Methods:
    return Methods(
        aims="To compare rules for switching from the protocol definition to the revised one.",
        data_generation=(
            f"{data_generation(scenario)} B is then set to each true value in turn, with the "
            "effect and with none. Every rule is read off the same trials."
        ),
        estimands="The chances of switching, and of a finding in each direction at the close.",
        methods=(
            f"The rules see the data up to {moment(month)}, and nothing later: "
            f"{'; '.join(labels.values())}. There B is its estimate, and power is projected by the "
            "formulas of Greene et al. from the snapshot's rates and the planned hazard ratio. The "
            f"final test is {test.phrase}, {level_in_words(scenario.design.hypothesis)}, with "
            "no allowance for the choice. A failed fit counts as not rejecting."
        ),
        performance_measures=(
            "Power to find the true effect in its own direction, and false findings each way "
            "with no true effect, each with its Monte Carlo standard error (MCSE)."
        ),
    )

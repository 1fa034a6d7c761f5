"""`validate` for several arms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....simulator.audit import audit
from ...answers.arms.outlook import ArmsOutlook, against_control
from ...answers.arms.planned import planned_result, powers_table
from ...answers.rules.agreement import misses, verdict
from ...answers.rules.plan import Plan
from ...answers.words.wording import listed
from ...inputs.scenario import Scenario
from ...output.result import Result
from ...output.tables import labelled
from ...running import Run
from .inputs import inputs_rows
from .tables import inputs_shown


def validate_arms(run: Run, scenario: Scenario, plan: Plan, reps: int, null_reps: int) -> Result:
    """The fits are checked on the control and the first arm beside it."""
    outlook, pair = ArmsOutlook(scenario, plan.test), against_control(scenario, 1)
    audited = run.meanwhile(lambda: audit(pair.to_trial(), run.seed, reps))
    task = outlook.task(outlook.trial, plan.analyses, plan.frailty_every, plan.engine)
    given = null = run.simulate("The trial", task, reps)
    if outlook.trial.has_effect:
        null = run.simulate(
            "With no effect", replace(task, trial=task.trial.under_null()), null_reps
        )
    outlook = replace(outlook, given=given, null=null)
    rows, inputs = outlook.rows(), inputs_rows(_as_calibrated(scenario, pair), run.seed)
    missed = [*dict.fromkeys(rows["contrast"][misses(rows)]), *inputs["key"][misses(inputs)]]
    faults = [f"the simulator misses what is expected of {listed(missed)}"] if missed else []
    faults += [] if audited().passed else ["our fits differ from those of lifelines"]
    check = verdict(rows, faults)
    result = planned_result(
        "validate",
        f"Validation of {scenario.name}",
        outlook,
        seed=run.seed,
        alarm=check if faults else "",
        check="" if faults else check,
    )
    tables = {**result.tables, "inputs": inputs_shown(inputs)}
    if others := [method for method in plan.analyses if method != plan.test]:
        powers = pd.concat(map(outlook.powers, others), ignore_index=True)
        names = labelled("Method", "test", {method.name: method.label for method in others})
        table = powers_table(outlook, powers, names)
        tables["analyses"] = replace(table, title="Other analyses", main=False)
    return replace(result, tables=tables, details={"passed": not faults, **result.details})


def _as_calibrated(scenario: Scenario, pair: Scenario) -> Scenario:
    """Any cluster of the whole trial may be a control, and the inputs were solved for that."""
    whole = scenario.design.clusters
    clusters = replace(whole, arm=np.minimum(whole.arm, 1), allocations=None)
    return replace(pair, design=replace(pair.design, clusters=clusters))

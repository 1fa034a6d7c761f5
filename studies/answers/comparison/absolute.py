"""The planned effect in absolute terms, as a table."""

from math import isfinite, nan

import pandas as pd

from ....analytic.absolute import intention_to_treat_ratio, planned_risks
from ...inputs.scenario import Scenario
from ...output.numbers import number
from ...output.result import Table
from ...output.spans import span
from ...output.tables import Column, declared, percentage
from ..words.description import people_needed
from .outlook import Outlook
from .presentation import outcome_column

_AS_RANDOMISED = "Among all who are randomised to the arm"
_THROUGHOUT = "With one condition and its whole effect throughout, and no trend"


def departure_details(outlook: Outlook) -> dict[str, float]:
    if not outlook.design.departures or outlook.design.schedule.has_several_arms:
        return {}
    return {"intention_to_treat_ratio": intention_to_treat_ratio(outlook.trial, outlook.test.view)}


def absolute_tables(scenario: Scenario) -> dict[str, Table]:
    design, trial = scenario.design, scenario.to_trial()
    if design.schedule.has_several_arms:
        return {}
    found = {outcome: planned_risks(trial, outcome) for outcome in design.outcomes}
    rows = pd.DataFrame(
        {
            "definition": outcome,
            "at": float(risks.months),
            "risk_control": risks.control,
            "risk_intervention": risks.intervention,
            "risk_difference": risks.difference,
            "number_needed": risks.number_needed if isfinite(risks.number_needed) else nan,
        }
        for outcome, risks in found.items()
    )
    columns = (
        outcome_column(design),
        percentage("Control", "risk_control"),
        percentage("Intervention", "risk_intervention"),
        Column("Difference, points", "risk_difference", lambda value: number(100 * value, 1)),
        Column("Number needed to treat", "number_needed", people_needed),
    )
    note = (
        f"{_AS_RANDOMISED if design.schedule.is_parallel else _THROUGHOUT}"
        f"{', with death competing' if scenario.estimates.death else ''}"
        f"{', without the bias' if design.bias else ''}. The number needed to treat is for one "
        "more or one fewer to have the event."
    )
    title = f"The risk of a first event within {span(found[design.main_outcome].months)} of entry"
    return {"absolute": declared(title, rows, columns, note)}

"""`fit` for a table of several arms."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ....analytic.trial import Contrast, Design, Hypothesis, Multiplicity
from ....analytic.trial.conditions import CONTROL
from ....simulator.arm_rows import compared, rows_compared
from ....simulator.fits.follow_up import Fit, Status
from ...answers.arms.real import Analysed, contrasts_result
from ...answers.rules.analysis import Effect, person_of
from ...errors import InputError
from ...inputs.fit.data import FitData
from ...inputs.scenario.contrasts import ContrastSection, with_contrasts
from ...inputs.tables.codes import word_key
from ...output.findings import Finding
from ...output.result import Result
from .choice import FitOptions, TableFits, design_of, fit_table
from .findings import columns_in_words


def fit_arms(
    table: FitData, design: Design, asked: FitOptions, present: Callable[[TableFits], Result]
) -> Result:
    def see(contrast: Contrast) -> Effect:
        own = _table_of(table, design, contrast)
        found = fit_table(own, design.hypothesis, asked, only_deciding=True)
        fits = found.fits if found.test else dict.fromkeys(found.fits, Fit(Status.ONE_CLUSTER_ARM))
        return found.analysis.effect(own.adjusted, fits)

    def analyse(contrast: Contrast, own: Hypothesis) -> Analysed:
        found = fit_table(_table_of(table, design, contrast), own, asked)
        return Analysed(present(found), found.deaths)

    data = table.follow_up
    people = np.unique(person_of(data), return_index=True)[1]
    cluster = data.cluster[people] if table.column("cluster") else None
    result = contrasts_result(design, data.arm[people], cluster, see, analyse)
    return replace(result, said=(*result.said, Finding("detail", columns_in_words(table))))


def arms_design(
    table: FitData,
    hypothesis: Hypothesis,
    contrasts: Mapping[str, str],
    multiplicity: Multiplicity | None,
) -> Design:
    control, *arms = table.arm_labels
    if CONTROL in arms:
        raise InputError(f"An arm beside the control is labelled {CONTROL}. Check --control.")
    names = {word_key(arm): arm for arm in arms} | {word_key(control): CONTROL}
    given = {}
    for name, text in contrasts.items():
        treated, _, reference = str(text).partition("/")
        sides = (
            [names.get(word_key(arm), arm.strip()) for arm in side.split(",")]
            for side in (treated, reference or CONTROL)
        )
        given[str(name)] = ContrastSection(treated=next(sides), reference=next(sides))
    return with_contrasts(design_of(table, hypothesis), arms, given, multiplicity)


def _table_of(table: FitData, design: Design, contrast: Contrast) -> FitData:
    data, schedule = table.follow_up, design.schedule
    own = rows_compared(schedule, contrast, data)
    adjusted = own if table.adjusted is data else rows_compared(schedule, contrast, table.adjusted)
    if np.unique(adjusted.arm).size < 2:
        raise InputError(
            f"An arm of {contrast.name} has no row with all the covariates. Use fewer."
        )
    used = np.unique(data.cluster[compared(schedule, contrast, data.arm, None).kept])
    return replace(
        table,
        follow_up=own,
        adjusted=adjusted,
        cluster_labels=table.cluster_labels and tuple(table.cluster_labels[c] for c in used),
        arm_labels=tuple(" and ".join(side) for side in (contrast.reference, contrast.treated)),
    )

"""`fit` for a table of several arms."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....analytic.trial import Contrast, Design, Hypothesis, Multiplicity
from ....analytic.trial.conditions import CONTROL
from ....simulator.arm_rows import compared, rows_compared
from ....simulator.fits.follow_up import Ties
from ....simulator.fits.own import tracebacks
from ...answers.arms.real import NO_TEST, Analysed, ContrastFits, contrasts_result
from ...answers.rules.analysis import TrialAnalysis
from ...answers.rules.deciding_test import Analyses
from ...errors import InputError
from ...inputs.fit.data import FitData
from ...inputs.scenario.contrasts import ContrastSection, with_contrasts
from ...inputs.scenario.schema import HypothesisSection
from ...inputs.tables.codes import word_key
from ...output.closed import closed
from ...output.findings import Finding
from ...output.result import Result
from ...running import open_run
from .choice import choose_methods, design_of
from .findings import columns_in_words


def fit_arms(
    name: str,
    table: FitData,
    tested: HypothesisSection,
    contrasts: Mapping[str, str],
    multiplicity: Multiplicity | None,
    analyses: Analyses | None,
    ties: Ties,
    seed: int,
    out: str | Path | None,
    fit_two: Callable[[FitData, HypothesisSection], Result],
) -> Result:
    design, settings = _design(table, tested, contrasts, multiplicity), dict[str, object]()

    def see(contrast: Contrast) -> ContrastFits:
        own = _table_of(table, design, contrast)
        methods, test = choose_methods(own, plan := design_of(own, tested), analyses)
        analysis = TrialAnalysis(plan, test or methods[0], seed, ties)
        if test is None:
            return ContrastFits(analysis.test, NO_TEST, NO_TEST)
        with tracebacks():  # the contrast's own result reports them
            fits = [
                analysis.fits(own.adjusted if m.adjusted or m.digest else own.follow_up, [m])[
                    m.name
                ]
                for m in (test, analysis.estimator)
            ]
        return ContrastFits(test, *fits)

    def analyse(contrast: Contrast, own: Hypothesis) -> Analysed:
        level = tested.model_copy(update={"alpha": own.alpha})
        result = fit_two(_table_of(table, design, contrast), level)
        settings[f"contrast {contrast.name}"] = result.provenance.settings
        return Analysed(result)

    data = table.follow_up
    people = slice(None) if data.person is None else np.unique(data.person, return_index=True)[1]
    cluster = data.cluster[people] if table.column("cluster") else None
    result = contrasts_result(f"Fits to {name}", design, data.arm[people], cluster, see, analyse)
    result = replace(result, said=(*result.said, Finding("detail", columns_in_words(table))))
    settings["multiplicity"] = design.multiplicity
    with open_run("fit", settings=settings, seed=seed, out=out) as run:
        return run.finish(closed(result) if table.closed else result)


def _design(
    table: FitData,
    tested: HypothesisSection,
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
    return with_contrasts(design_of(table, tested), arms, given, multiplicity)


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

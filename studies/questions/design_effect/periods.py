"""The design effect of a trial in periods, between its clusters and within them."""

import pandas as pd

from ....analytic.large_sample.values import large_sample
from ....simulator.fits.catalogue import label_of_method
from ....simulator.performance import Fits
from ....simulator.replicate import TrialTask
from ...answers.rules.deciding_test import by_period, deciding_test, within_cluster
from ...answers.rules.plan import failure_notices, failures_by_method
from ...answers.words.description import data_generation, trials_simulated
from ...answers.words.summary import brief_page
from ...answers.words.wording import SOURCES, paragraph, stated
from ...inputs.scenario import Scenario
from ...output.findings import by_role
from ...output.numbers import number_in_words
from ...output.result import Methods, Result
from ...output.tables import Column, declared, labelled, numeric
from ...running import Run
from .findings import how_to_use

_DEFINITION = (
    "The design effect is the variance of the log ratio over 4/events, which is that of a parallel "
    "trial of single people with as many events."
)
_WAYS = {"empirical": "Simulated", "approximate": "Approximate"}


def run_in_periods(run: Run, scenario: Scenario, reps: int) -> Result:
    trial, design = scenario.to_trial(), scenario.design
    test, outcome = deciding_test(design), design.main_outcome
    methods = by_period(test), within_cluster(test)
    replicates = run.simulate("close", TrialTask(trial, methods), reps)
    forecast, found = large_sample(trial, outcome, view=test.view), []
    for method in methods:
        names: dict[str, object] = {"definition": outcome, "analysis": method.name}
        effect = float(forecast.for_test(method.formula).design_effect)
        found.append(names | {"method": "approximate", "design_effect": effect})
        if reps:
            seen = Fits(replicates, outcome, method).variance_over(1 / float(forecast.information))
            figures = {"design_effect": seen.value, "mcse": seen.mcse, "n": seen.n}
            found.append(names | {"method": "empirical"} | figures)
    rows = pd.DataFrame(found).reindex(columns=[*found[0], "mcse", "n"]).astype({"n": "Int64"})
    best = rows.drop_duplicates("analysis", keep="last")
    between, within = map(number_in_words, best["design_effect"], best["mcse"], (2, 2))
    answer = paragraph(
        stated(
            "The design effect is {between} {source}, for {test}. {use}",
            between=between,
            source=SOURCES["simulated" if reps else "approximate"],
            test=methods[0].phrase,
            use=how_to_use(f"{design.clusters.people:,}"),
        )
        or "Too few fits succeed to give the design effect. Simulate more trials, or larger ones.",
        stated(
            "It is {within} for {test}, which needs an effect that is whole from the switch.",
            within=within,
            test=methods[1].phrase,
        ),
    )
    columns = (
        Column("Analysis", "analysis", label_of_method),
        labelled("By", "method", _WAYS),
        numeric("Design effect", "design_effect", 3, "mcse"),
    )
    said, failures = by_role(answer), failures_by_method(design, replicates, methods)
    return Result(
        study="design-effect",
        title=f"Design effect of {scenario.name}",
        said=said,
        summary=brief_page(scenario, "How much precision does the trial's design cost?", said),
        notices=(*scenario.notices, *failure_notices(design, failures)),
        tables={"rows": declared("The design effect at the close", rows, columns, _DEFINITION)},
        details={"failed_fits": failures, "failed_fits_interim": None},
        methods=Methods(
            aims="To measure the design effect.",
            data_generation=data_generation(scenario, trials_simulated(reps)),
            estimands=_DEFINITION,
            methods=f"{methods[0].label}; {methods[1].label}. Failed fits are left out.",
            performance_measures="The estimate's variance across trials, with its MCSE.",
        ),
        replicates=replicates if reps else None,
    )

"""`fit`'s result: its tables, figures and notices."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan

import numpy as np
import pandas as pd

from ....analytic.trial import Design, Hypothesis
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import EVENT, Ties
from ....simulator.fits.frailty import FULL_INFORMATION_CLUSTERS, FrailtyModel
from ...answers.charts.data import forest_chart, incidence_chart
from ...answers.rules.conclusion import level_of_interval
from ...answers.words.fitted import FAILURE_CAUSES, covariate_notices
from ...answers.words.wording import paragraph
from ...inputs.fit.data import FitData
from ...output.numbers import DASH, p_value, percent
from ...output.result import Chart, Methods, Result, Table
from ...output.tables import Column, declared, labelled, low_to_high, numeric
from .findings import Rows, counts, estimator, findings, first_page

_MARKS = {True: "yes", False: "no"}
_SPARSE = (
    f"With more than {FULL_INFORMATION_CLUSTERS} clusters, the frailty models use a sparse "
    "approximation to the information matrix."
)


def present_fits(
    name: str,
    table: FitData,
    design: Design,
    ties: Ties,
    fitted: Rows,
    test: Method | None,
    leading: Sequence[Method],
    frailties: Mapping[Method, FrailtyModel],
    incidence: pd.DataFrame,
) -> Result:
    """Of all that were `fitted`, only the `leading` methods are put before the reader."""
    hypothesis, rows = design.hypothesis, {method: fitted[method] for method in leading}
    uses = [(column, " and ".join(roles) or None) for column, roles in table.uses.items()]
    tables = {
        **_fits_tables(fitted, leading, hypothesis),
        "incidence": _incidence_table(incidence, table),
        "columns_read": Table(
            "What each column was read as",
            pd.DataFrame(uses, columns=["column", "read_as"]),
            in_terminal=False,
        ),
    }
    if table.counted or table.periods:  # the times are unknown, or the arms' are not alike
        del tables["incidence"]
    if frailties:
        effects = {method.name: model.cluster_effects for method, model in frailties.items()}
        tables["cluster_effects"] = Table(
            "Each cluster's log frailty",
            pd.DataFrame({"cluster": table.cluster_labels, **effects}),
            in_terminal=False,
        )
    sparse = any(model.sparse for model in frailties.values())
    adjusted = any(method.adjusted for method in rows)
    terms = list(covariate_notices(table.adjusted, table.covariate_names, ties)) if adjusted else []
    estimands = (method.estimand for method, row in rows.items() if not isnan(row["coef"]))
    charts = dict(_charts(table, design, rows, test))
    return Result(
        study="fit",
        title=f"Fits to {name}",
        said=findings(table, design, rows, test, terms),
        notices=(
            *table.notices,
            *_failures(fitted),
            *[_SPARSE] * (sparse and any(m.frailty for m in rows)),
        ),
        tables=tables,
        charts=charts,
        summary=first_page(
            table, design, rows, test, "incidence" if "incidence" in charts else None
        ),
        details={
            "sparse_approximation": sparse,
            "test": test.name if test and not isnan(rows[test]["p"]) else None,
        },
        methods=Methods(
            aims="To estimate and test the effect of the intervention.",
            data_generation=f"Nothing is simulated. {counts(table)}",
            estimands=" ".join(dict.fromkeys(estimands)),
            methods=f"{'; '.join(method.label for method in rows)}. Ties follow {ties.title()}.",
            performance_measures="Standard errors, intervals and two-sided p-values.",
        ),
    )


def _fits_tables(
    fitted: Rows, leading: Sequence[Method], hypothesis: Hypothesis
) -> dict[str, Table]:
    rows = pd.DataFrame(list(fitted.values()))
    first = rows.iloc[[list(fitted).index(method) for method in leading]]
    others = rows.drop(first.index)

    def columns(shown: pd.DataFrame) -> tuple[Column, ...]:
        allows = shown["allows_for_design"]
        return (
            labelled("Method", "method", {method.name: method.label for method in fitted}),
            numeric("Coef", "coef", 6),
            numeric("SE", "se", 6),
            numeric("HR", "hazard_ratio", 3),
            low_to_high(level_of_interval(hypothesis), 3),
            numeric("df", "freedom", 1, when=bool(shown["freedom"].notna().any())),
            Column("p", "p", p_value),
            labelled("Allows for the design", "allows_for_design", _MARKS, when=not allows.all()),
        )

    def note(methods: Sequence[Method]) -> str:
        return paragraph(
            "A frailty model's hazard ratio is conditional on the cluster, and Cox's is marginal."
            if any(m.frailty for m in methods)
            else "",
            "Fine-Gray's is the subdistribution hazard ratio, which compares the chance of the "
            "event ever coming before death."
            if any("deaths" in m.needs for m in methods)
            else "",
            "For a model of rates, HR is the rate ratio."
            if any(m.of_rates for m in methods)
            else "",
            "Each p is two-sided." if len(hypothesis.directions) == 1 else "",
            f"The tests are of a ratio of {hypothesis.margin:g}." if hypothesis.margin else "",
        )

    more = "The report and files have other methods, and --analyses shows any here."
    said = paragraph(note(leading), more if len(others) else "")
    title = "Intervention against control"
    tables = {"rows": declared(title, rows, columns(first), said, showing=first, main=True)}
    if len(others):
        said = paragraph(
            "A method does not allow for the design if it ignores the clusters, strata or "
            "covariates, or needs more clusters than there are. Its p may then be far from right.",
            note([method for method in fitted if method not in leading]),
        )
        others = others.reset_index(drop=True)
        tables["other_methods"] = declared(
            "Other methods", others, columns(others), said, in_terminal=False
        )
    return tables


def _incidence_table(rows: pd.DataFrame, table: FitData) -> Table:
    clustered = table.column("cluster") is not None
    columns = (
        labelled("Arm", "arm", {0: "control", 1: "intervention"}),
        Column("Of", "cause"),
        Column("By time", "time", "{:g}".format),
        Column("At risk", "at_risk"),
        Column("Incidence", "estimate", percent),
        Column("SE", "se_robust" if clustered else "se", percent),
    )
    note = "The chance of the event before death, and of death before the event, by each time."
    note += " Only each person's first event counts." if table.recurrent else ""
    note += " The standard errors allow for clusters." if clustered else ""
    return declared("Cumulative incidence (Aalen-Johansen)", rows, columns, note)


def _failures(rows: Rows) -> Iterator[str]:
    for status, cause in FAILURE_CAUSES.items():
        if failed := [method.label for method, row in rows.items() if row["status"] == status]:
            yield f"No result ({DASH}), because {cause}: {'; '.join(failed)}."


def _charts(
    table: FitData, design: Design, rows: Rows, test: Method | None
) -> Iterator[tuple[str, Chart]]:
    hypothesis = design.hypothesis
    shown = [method for method, row in rows.items() if 0 < row["low"] <= row["high"] < np.inf]
    if shown:
        lead = estimator(design, rows, test)
        caption = f"The ratio by each method, with its {level_of_interval(hypothesis)}."
        caption += " The one in bold is that of the first finding." if lead in shown else ""
        caption += " None is valid, since an arm has only one cluster." if test is None else ""
        yield (
            "hazard_ratios",
            forest_chart(
                pd.DataFrame([rows[m] for m in shown])[["method", "hazard_ratio", "low", "high"]],
                [method.label for method in shown],
                caption=caption,
                ratio="hazard_ratio",
                axis_label="Hazard or rate ratio"
                if any(m.of_rates for m in shown)
                else "Hazard ratio",
                leading=shown.index(lead) if lead in shown else None,
            ),
        )
    if np.any(table.follow_up.status == EVENT) and not (table.counted or table.periods):
        yield (
            "incidence",
            incidence_chart(
                table.follow_up,
                table.column("cluster") is not None,
                of="the first event" if table.recurrent else "the event",
                time_label="Time" if (name := table.column("time")) == "time" else f"Time ({name})",
            ),
        )

"""`fit`'s result: its tables, figures and notices."""

from collections.abc import Sequence
from math import isnan, nan

import numpy as np
import pandas as pd

from ....simulator.fits.absolute import anyone_changes_arm
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import EVENT
from ....simulator.fits.frailty import FULL_INFORMATION_CLUSTERS
from ....simulator.fits.incidence import cumulative_incidence
from ...answers.charts.data import forest_charts, incidence_chart
from ...answers.rules.conclusion import conclusion_of, level_of_interval
from ...answers.rules.deciding_test import allows_for_design
from ...answers.words.absolute import absolute_effects
from ...answers.words.fitted import failures, fit_row, ratio_columns
from ...answers.words.periods import by_period_table, with_periods
from ...answers.words.wording import paragraph
from ...inputs.fit.data import FitData
from ...output.numbers import DASH, p_value, percent
from ...output.result import Chart, Methods, Result, Table
from ...output.tables import Column, declared, labelled, numeric
from .choice import TableFits
from .findings import counts, findings, first_page

_MARKS = {True: "yes", False: "no"}
_SPARSE = (
    f"With more than {FULL_INFORMATION_CLUSTERS} clusters, the frailty models use a sparse "
    "approximation to the information matrix."
)


def present_fits(found: TableFits, name: str, times: Sequence[float], times_named: bool) -> Result:
    """The absolute effects are on the screen only if their times were named."""
    table, leading, frailties = found.table, found.leading, found.frailties
    rows = pd.DataFrame(_row(found, method) for method in found.fits)
    uses = [(column, " and ".join(roles) or None) for column, roles in table.uses.items()]
    tables, charts = _fits_tables(found, rows), _forest(found, rows)
    clustered, data = table.column("cluster") is not None, table.adjusted
    has_curves = not (table.counted or table.periods)  # with known times, alike in both arms
    if has_curves:
        tables["incidence"] = _incidence_table(table, times, clustered)
    if has_curves and np.any(table.follow_up.status == EVENT):
        charts["incidence"] = incidence_chart(
            table.follow_up,
            clustered,
            of="the first event" if table.recurrent else "the event",
            time_label="Time" if (time := table.column("time")) == "time" else f"Time ({time})",
        )
    read = pd.DataFrame(uses, columns=["column", "read_as"])
    tables["columns_read"] = Table("What each column was read as", read, in_terminal=False)
    if frailties:
        effects = {method.name: model.cluster_effects for method, model in frailties.items()}
        each = pd.DataFrame({"cluster": table.cluster_labels, **effects})
        tables["cluster_effects"] = Table("Each cluster's log frailty", each, in_terminal=False)
    if has_curves and times and data.arm.min() < data.arm.max() and not anyone_changes_arm(data):
        absolute = absolute_effects([data], times, found.hypothesis, clustered, table.recurrent)
        tables |= absolute.tables(in_terminal=times_named, main=times_named)
    sparse, test = any(model.sparse for model in frailties.values()), found.test
    estimands = (method.estimand for method, fit in leading.items() if not isnan(fit.coef))
    ties = f"Ties follow {found.analysis.ties.title()}."
    result = Result(
        study="fit",
        title=f"Fits to {name}",
        said=findings(found),
        notices=(
            *table.notices,
            *failures(found.fits, f"({DASH})"),
            *[_SPARSE] * (sparse and any(m.frailty for m in leading)),
        ),
        tables=tables,
        charts=charts,
        summary=first_page(found, "incidence" if "incidence" in charts else None),
        details={
            "sparse_approximation": sparse,
            "test": test.name if test and not isnan(leading[test].p) else None,
        },
        methods=Methods(
            aims="To estimate and test the effect of the intervention.",
            data_generation=f"Nothing is simulated. {counts(table)}",
            estimands=" ".join(dict.fromkeys(estimands)),
            methods=f"{'; '.join(method.label for method in leading)}. {ties}",
            performance_measures="Standard errors, intervals and two-sided p-values.",
        ),
    )
    if not (periods := table.periods):
        return result
    by_period = by_period_table(table.follow_up, periods.of_row, periods.labels, "Time at risk")
    return with_periods(
        result,
        found.analysis,
        leading,
        data if periods.in_order else None,
        by_period,
        periods.labels,
    )


def _row(found: TableFits, method: Method) -> dict[str, object]:
    fit, frailty = found.fits[method], found.frailties.get(method)
    least, most = frailty.variance_interval if frailty else (nan, nan)
    return {
        "method": method.name,
        **fit_row(fit, found.hypothesis, "hazard_ratio"),
        "chisq": fit.z**2,
        "variance": fit.variance,
        "variance_low": least,
        "variance_high": most,
        "smallest_p": fit.smallest_p,
        "estimand": method.estimand,
        "conclusion": conclusion_of(fit, found.hypothesis),
        "decides": method == found.test,
        "allows_for_design": bool(found.test) and allows_for_design(method, found.analysis.design),
    }


def _leading_rows(found: TableFits, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.iloc[[list(found.fits).index(method) for method in found.leading]]


def _fits_tables(found: TableFits, rows: pd.DataFrame) -> dict[str, Table]:
    first, hypothesis = _leading_rows(found, rows), found.hypothesis
    others = rows.drop(first.index)

    def columns(shown: pd.DataFrame) -> tuple[Column, ...]:
        allows = shown["allows_for_design"]
        return (
            labelled("Method", "method", {method.name: method.label for method in found.fits}),
            numeric("Coef", "coef", 6),
            numeric("SE", "se", 6),
            *ratio_columns(shown, hypothesis, "HR", "hazard_ratio"),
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
    said = paragraph(note(list(found.leading)), more if len(others) else "")
    title = "Intervention against control"
    tables = {"rows": declared(title, rows, columns(first), said, showing=first, main=True)}
    if len(others):
        said = paragraph(
            "A method does not allow for the design if it ignores the clusters, strata or "
            "covariates, or needs more clusters than there are. Its p may then be far from right.",
            note([method for method in found.fits if method not in found.leading]),
        )
        others = others.reset_index(drop=True)
        tables["other_methods"] = declared(
            "Other methods", others, columns(others), said, in_terminal=False
        )
    return tables


def _incidence_table(table: FitData, times: Sequence[float], clustered: bool) -> Table:
    rows = pd.DataFrame(cumulative_incidence(table.follow_up, times))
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


def _forest(found: TableFits, rows: pd.DataFrame) -> dict[str, Chart]:
    lead, hypothesis, labels = found.estimator, found.hypothesis, (m.label for m in found.leading)
    caption = paragraph(
        f"The ratio by each method, with its {level_of_interval(hypothesis)}.",
        "The one in bold is that of the first finding." if lead else "",
        "The dotted line is the margin." if hypothesis.margin else "",
        "" if found.test else "None is valid, since an arm has only one cluster.",
    )
    measure = "Hazard or rate ratio" if any(m.of_rates for m in found.leading) else "Hazard ratio"
    shown, bold = _leading_rows(found, rows), lead.label if lead else ""
    return forest_charts("hazard_ratios", shown, labels, hypothesis, caption, measure, leading=bold)

"""`paper`: recompute the paper's numbers, and draw its figures with simulated points."""

from collections.abc import Iterator
from typing import Unpack

import pandas as pd

from ... import defaults
from ...answers.grids.cells import compare_cells
from ...answers.grids.checks import RULE, with_checks
from ...answers.grids.effort import YARDSTICK, Effort
from ...answers.grids.records import power_gap
from ...answers.words.description import data_generation
from ...inputs.arguments import checked
from ...inputs.scenario import Scenario, load_scenario
from ...output.findings import Finding, by_role
from ...output.numbers import number
from ...output.result import Methods, Result
from ...running import RunOptions, open_run
from .charts import paper_charts
from .grids import SUPPLEMENT, figure_cells, figure_table
from .printed import printed_table


@checked()
def paper(*, reps: int = defaults.GRID_REPS, **options: Unpack[RunOptions]) -> Result:
    """Set each number in the paper's results beside ours, and draw its ten figures.

    Each simulated point takes `reps` replicates; with 0, the figures have lines alone.
    `details["passed"]` is False if a number differs without a reason, or a point missed twice.
    """
    stride, effort = load_scenario("stride"), Effort(reps, analyses=YARDSTICK)
    lines, points = figure_cells()
    effort.check_total(len(points))
    with open_run("paper", scenario=stride.to_toml(), reps=reps, **options) as run:
        comparison = compare_cells(run, points, effort)
        printed, figures = printed_table(stride), figure_table(lines, comparison.powers)
        explained = "UNEXPLAINED" not in set(printed.rows["agreement"])
        result = Result(
            study="paper",
            title="The paper of Greene et al., recomputed",
            said=(*_agreement(printed.rows), *by_role(detail=_largest_gaps(figures))),
            tables={"rows": printed},
            charts=paper_charts(figures, reps > 0),
            details={"passed": comparison.passed and explained},
            methods=_methods(stride, effort.in_words(len(points) - len(comparison.impossible))),
        )
        return run.finish(with_checks(result, comparison))


def _agreement(rows: pd.DataFrame) -> tuple[Finding, ...]:
    count = rows["agreement"].value_counts().to_dict().get
    inputs = int(rows["recomputed"].isna().sum())
    sentence = (
        f"Of the {len(rows) - inputs} printed numbers that can be recomputed, "
        f"{count('rounding', 0)} agree to their last digit, and {count('within 0.2%', 0)} more "
        f"within 0.2%. The other {inputs} need STRIDE's own records."
    )
    unexplained = count("UNEXPLAINED", 0)
    alarm = f"REPLICATION FAILED: {unexplained} differ for no known reason." if unexplained else ""
    return by_role(sentence, alarm=alarm)


def _largest_gaps(figures: pd.DataFrame) -> Iterator[str]:
    protocol = figures[figures["definition"] == "protocol"]
    supplement, first = protocol["varied"].isin(list(SUPPLEMENT)), protocol["calibrate"] != "events"
    for lead, rows in (
        ("In the four STRIDE figures", protocol[~supplement]),
        ("In the six supplementary figures", protocol[supplement & ~first]),
        ("With the bias calibrated to first events, as the paper assumes", protocol[first]),
    ):
        gap = power_gap(rows, "large_sample").max()
        yield (
            f"{lead}, the paper's protocol power to find benefit, or harm, differs from the "
            f"cluster-robust Cox test's in large samples by up to {number(100 * gap, 1)} points."
        )


def _methods(stride: Scenario, simulated: str) -> Methods:
    return Methods(
        aims="To repeat the calculations of Greene et al., and set simulated trials beside them.",
        data_generation=(
            f"Figures 2 to 5 vary STRIDE: {data_generation(stride)} Figures S1 to S6 vary the "
            f"planning example, which has the paper's inputs for them. {simulated}"
        ),
        estimands="The paper's printed quantities; the marginal hazard ratio H_eff; and power.",
        methods=(
            "The paper's formulas, as published, which count one tail. The large-sample and "
            "simulated powers are those of the two-sided cluster-robust Cox test."
        ),
        performance_measures=(
            "A number agrees if it is within its rounding, or within 0.2%. Simulated points have "
            f"their Monte Carlo standard error (MCSE). {RULE}"
        ),
    )

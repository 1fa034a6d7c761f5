"""The result that `project`, `validate` and `size` share for a planned trial of several arms."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import isnan

import pandas as pd

from ....analytic.contrasts import pair_design
from ....simulator.monte_carlo import Z_95
from ....simulator.performance import Fits
from ...inputs.scenario.contrasts import ALL, ANY
from ...output import style
from ...output.figure_types import Figure
from ...output.findings import by_role
from ...output.numbers import count_of, percent, rate_in_words, with_mcse
from ...output.result import Chart, Methods, Result, Table
from ...output.tables import Column, declared, labelled, numeric, percentage
from ..comparison.formulas import LABELS
from ..rules.agreement import verdict_shown
from ..rules.deciding_test import liberal_test_warning, method_notices, why_no_valid_test
from ..rules.plan import failure_notices
from ..rules.preference import ENOUGH_POWER
from ..words.arms import ADJUSTMENTS, risks_by_arm
from ..words.description import data_generation
from ..words.protocol import Claim, protocol_excerpt, protocol_paragraph
from ..words.summary import brief_page, power_verdict
from ..words.wording import (
    INPUTS_KNOWN,
    SOURCES,
    listed,
    null_heading,
    null_in_words,
    paragraph,
    power_named,
)
from .interaction import interaction_findings, interaction_table
from .outlook import ArmsOutlook

_ROWS = {ANY: "At least one", ALL: "All"}
_QUESTION = "Is the trial large enough to give a clear answer for each comparison?"


def planned_result(
    study: str,
    title: str,
    outlook: ArmsOutlook,
    *,
    seed: int | None = None,
    lead: str = "",
    chosen: str = "",
    alarm: str = "",
    check: str = "",
) -> Result:
    """`lead` opens the answer, and `chosen` tells the protocol what the size aims at."""
    scenario, design, powers = outlook.scenario, outlook.design, outlook.powers()
    tables = {"powers": powers_table(outlook, powers), "rows": quantities_table(outlook.rows())}
    cautions = [*_unadjusted(outlook)]
    if design.is_factorial:
        tables["interaction"] = interaction_table(outlook)
        cautions += interaction_findings(tables["interaction"])
    warning = _liberal(outlook)
    text = None if warning else _paragraph(outlook, seed, chosen)
    said = by_role(
        paragraph(lead, power_in_words(outlook), "" if lead else _enough(outlook), INPUTS_KNOWN),
        alarm=(alarm, warning),
        caution=cautions,
        detail="" if cautions and design.multiplicity == "none" else _error_in_words(outlook),
        check=check,
        excerpt=protocol_excerpt(text),
    )
    weakest = outlook.aimed_at(outlook.best[0], "each").value
    page = replace(
        brief_page(scenario, _QUESTION, said, test=outlook.test),
        power="" if warning else power_verdict(weakest, given="For the weakest comparison"),
        rests_on=(risks_by_arm(outlook.trial),),
    )
    failures = failures_of(outlook)
    return Result(
        study=study,
        title=title,
        said=said,
        summary=page,
        notices=(
            *scenario.notices,
            *method_notices(pair_design(design, 1, 0), [outlook.test]),
            *failure_notices(design, failures),
        ),
        tables=tables,
        charts={"powers": _chart(powers)},
        details={
            "test": outlook.test.name,
            "multiplicity": design.multiplicity,
            "preferred_definition": design.main_outcome,
            "protocol_paragraph": text,
            "failed_fits": failures,
        },
        methods=methods_of(outlook),
        replicates=outlook.given,
    )


def failures_of(outlook: ArmsOutlook) -> dict[str, dict[str, dict[str, int]]]:
    """The deciding test's failed fits, by outcome, contrast and cause."""
    if (given := outlook.given) is None:
        return {}
    failed = {name: Fits(given, name, outlook.test).failures for name in outlook.names}
    return {outlook.design.main_outcome: failed}


def power_in_words(outlook: ArmsOutlook) -> str:
    design, powers, real = outlook.design, outlook.best[0], outlook.with_effect
    if reason := why_no_valid_test(design, outlook.test):
        return reason
    if not real:
        return "No comparison has a true effect to find."
    if isnan(powers[real[0]].value):
        return f"No formula gives the power of {outlook.test.phrase} here. Simulate the trial."
    source = SOURCES["approximate" if outlook.given is None else "simulated"]
    return paragraph(
        _each_in_words(outlook, f", {source}, for {outlook.test.phrase}"),
        _together_in_words(outlook),
        f"No effect is planned for {listed(idle)}."
        if (idle := [name for name in outlook.names if name not in real])
        else "",
    )


def _each_in_words(outlook: ArmsOutlook, source: str) -> str:
    design, powers = outlook.design, outlook.best[0]
    each = listed(f"{rate_in_words(*powers[name][:2])} for {name}" for name in outlook.with_effect)
    one_way = set(outlook.sides.tolist()) <= {0, design.hypothesis.direction}
    power = power_named(design.hypothesis) if one_way else "power to find the planned effect"
    return f"With {ADJUSTMENTS[design.multiplicity]}, the {power} is {each}{source}."


def _together_in_words(outlook: ArmsOutlook) -> str:
    some, every = (rate_in_words(*outlook.best[0][key][:2]) for key in (ANY, ALL))
    if (count := len(outlook.with_effect)) < 2:
        return ""
    return f"It is {some} for at least one, and {every} for {'both' if count == 2 else 'all'}."


def _enough(outlook: ArmsOutlook) -> str:
    powers = outlook.best[0]
    short = [name for name in outlook.with_effect if round(powers[name].value, 3) < ENOUGH_POWER]
    least = f"{percent(ENOUGH_POWER, 0)} is the least that is usually accepted"
    return f"The trial is underpowered for {listed(short)}: {least}." if short else ""


def _error_in_words(outlook: ArmsOutlook) -> str:
    error, null = outlook.best[1][ANY], null_in_words(outlook.design.hypothesis)
    if isnan(error.value):
        return ""
    source = SOURCES["simulated" if error.n else "approximate"]
    return f"In trials {null}, the chance of any rejection is {rate_in_words(*error[:2])} {source}."


def _unadjusted(outlook: ArmsOutlook) -> Iterator[str]:
    if outlook.design.multiplicity == "none" and len(outlook.names) > 1:
        yield paragraph(
            "Each comparison is tested at the whole of alpha.", _error_in_words(outlook)
        )


def _liberal(outlook: ArmsOutlook) -> str:
    """Where nothing is adjusted, it is each contrast that must keep its error."""
    design, errors = outlook.design, outlook.simulated(null=True)
    error = max(
        errors[name] for name in (outlook.names if design.multiplicity == "none" else [ANY])
    )
    return liberal_test_warning(pair_design(design, 1, 0), outlook.test, error)


def _paragraph(outlook: ArmsOutlook, seed: int | None, chosen: str) -> str | None:
    powers, errors = outlook.best
    if isnan((power := outlook.aimed_at(powers, "each")).value):
        return None
    claim = Claim(
        outcome=outlook.design.main_outcome,
        test=outlook.test,
        forecast=outlook.forecasts[0].forecast,
        model="simulated" if power.n else "approximate",
        power=power,
        null=errors[ANY],
        seed=seed,
        chosen=chosen,
        powers=paragraph(_each_in_words(outlook, ""), _together_in_words(outlook)),
    )
    return protocol_paragraph(outlook.scenario, claim)


def powers_table(outlook: ArmsOutlook, rows: pd.DataFrame, *before: Column) -> Table:
    design, simulated, null = outlook.design, rows["n"].any(), rows["n_null"].any()
    error = f"rejection_at_H1_{'simulated' if null else 'approximate'}"
    columns = (
        *before,
        labelled("Contrast", "contrast", _ROWS),
        numeric("Planned ratio", "hazard_ratio", 3),
        percentage("Power, approximate", "power_approximate"),
        percentage("Power, simulated", "power_simulated", "power_mcse", when=bool(simulated)),
        percentage(null_heading(design.hypothesis), error, "rejection_at_H1_mcse"),
    )
    note = paragraph(
        "At least one and All are of the contrasts that have an effect; for any other, the power "
        "is its chance of a false finding. In the last column no arm has an effect to find.",
        "MCSEs are in brackets." if simulated else "",
    )
    return declared("Power by contrast", rows, columns, note, main=True)


def quantities_table(rows: pd.DataFrame, *before: Column) -> Table:
    def figure(quantity: str, value: float, mcse: float | None = None) -> str:
        return with_mcse(value, mcse, 1 if quantity.startswith("events") else 3)

    labels = LABELS | {"H_eff": "Ratio shown", "events_control": "Reference events"}
    simulated = bool(rows["n"].any())
    columns = (
        *before,
        Column("Contrast", "contrast"),
        labelled("Quantity", "quantity", labels | {"events_intervention": "Treated events"}),
        Column("Large sample", ("quantity", "large_sample"), figure),
        Column("Simulated", ("quantity", "simulated", "mcse"), figure, simulated),
        Column("Agrees", "agrees", verdict_shown, simulated),
    )
    return declared("What each contrast will show", rows, columns, "Events are first events.")


def methods_of(outlook: ArmsOutlook) -> Methods:
    trials = [0 if each is None else len(each) for each in (outlook.given, outlook.null)]
    simulated = f"{count_of(trials[0], 'trial was', 'trials were')} simulated as described"
    simulated += f", and {trials[1]:,} under the null." if trials[1] else "."
    return Methods(
        aims="To find the power of each contrast, of any and of all.",
        data_generation=paragraph(
            data_generation(outlook.scenario), simulated if trials[0] else "Nothing is simulated."
        ),
        estimands="Each contrast's ratio, within its pairs of arms; its events; and the powers.",
        methods=(
            f"Each contrast is tested by {outlook.test.phrase}, on its own arms alone. The formula "
            "integrates the same rule over correlated noncentral t statistics, whose means come "
            "from the large-sample model of each pair of arms. A failed fit does not reject."
        ),
        performance_measures=(
            "Power, and the chance of any rejection under the null. A simulated figure has its "
            "Monte Carlo standard error (MCSE)."
        ),
    )


def _chart(rows: pd.DataFrame) -> Chart:
    caption = "The power of each contrast, of at least one and of all. The dotted line is 80%."
    return Chart(caption, partial(_draw, rows), (7.0, 1.3 + 0.35 * len(rows)), rows)


def _draw(rows: pd.DataFrame, figure: Figure) -> None:
    axes, places = figure.subplots(), range(len(rows))
    axes.plot(rows["power_approximate"], places, "D", fillstyle="none", label="Approximate")
    if rows["n"].any():
        errors = Z_95 * rows["power_mcse"]
        axes.errorbar(rows["power_simulated"], places, xerr=errors, fmt="o", label="Simulated")
    style.guide(axes, x=ENOUGH_POWER)
    axes.set(xlabel="Power", xlim=(0, 1.02))
    style.name_rows(axes, [_ROWS.get(name, name) for name in rows["contrast"]])
    style.percent_axis(axes.xaxis)
    figure.legend(loc="outside lower center", ncols=2)

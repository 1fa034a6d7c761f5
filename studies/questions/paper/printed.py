"""Each number in the paper's results, beside the same number from our formulas.

The printed values are from sections 2.3.2, 3 and 4.1 of Greene et al., "Estimation of
ascertainment bias and its effect on power in clinical trials with time-to-event outcomes".
"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from math import nan
from typing import NamedTuple

import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ....analytic.estimates import paper_inputs
from ....analytic.paper.events import effective_sample_size
from ....analytic.paper.projection import (
    PaperInputs,
    break_even_bias,
    project_protocol,
    project_revised,
)
from ...inputs.scenario import Scenario
from ...output.numbers import number, percent
from ...output.result import Table
from ...output.tables import Column, declared

_TOLERANCE = 0.002
_ENDS = {"": "", "_low": ", lower 95% limit", "_high": ", upper 95% limit"}
_CHIEF = "B", "P", "k", "H_eff", "power_protocol", "power_revised", "break_even_B"
_UNPUBLISHED = "It was fitted to STRIDE's own records, which are not public. We take it as given."


class Printed(NamedTuple):
    """`text` is as the paper prints it, so that its rounding is known."""

    section: str
    quantity: str
    label: str
    text: str
    recomputed: ArrayLike | None
    explanation: str | None = None


def printed_table(stride: Scenario) -> Table:
    inputs = paper_inputs(stride.design, stride.estimates)
    entries = [*_bias(stride), *_sample_sizes(inputs), *_projections(stride, inputs)]
    rows = pd.DataFrame(map(compared, entries))
    explanations = list(rows["explanation"].dropna().unique())
    marks = {why: f"see [{n}]" for n, why in enumerate(explanations, start=1)}
    shown = rows.assign(text=[entry.text for entry in entries])
    columns = (
        Column("Section", "section"),
        Column("Quantity", "description"),
        Column("Printed", "text"),
        Column("Recomputed", ("text", "recomputed"), _as_printed),
        Column("Agreement", ("explanation", "agreement"), marks.get),
    )
    note = " ".join(f"[{n}] {why}" for n, why in enumerate(explanations, start=1))
    chief = shown[rows["quantity"].isin(_CHIEF) | (rows["agreement"] == "UNEXPLAINED")]
    brief = declared("The paper's chief numbers", chief, columns)
    return declared("The paper's numbers", rows, columns, note, showing=shown, brief=brief)


def compared(entry: Printed) -> dict[str, object]:
    """Agreement is `rounding`, `within 0.2%`, `explained` or `UNEXPLAINED`."""
    decimal = Decimal(entry.text.removesuffix("%")).scaleb(-2 * entry.text.endswith("%"))
    printed, recomputed = float(decimal), float(entry.recomputed)  # type: ignore[arg-type]
    gap = abs(recomputed - printed)
    if gap <= 0.5 * 10 ** int(decimal.as_tuple().exponent):
        agreement = "rounding"
    elif gap <= _TOLERANCE * printed:
        agreement = "within 0.2%"
    else:
        agreement = "explained" if entry.explanation else "UNEXPLAINED"
    return {
        "quantity": entry.quantity,
        "printed": printed,
        "recomputed": recomputed,
        "relative_difference": recomputed / printed - 1,
        "agreement": agreement,
        "explanation": entry.explanation if agreement == "explained" else None,
        "description": entry.label,
        "section": entry.section,
    }


def _as_printed(text: str, value: float) -> str:
    """In the same units, to one more digit."""
    digits = len(text.removesuffix("%").partition(".")[2]) + 1
    return percent(value, digits) if text.endswith("%") else number(value, digits)


def _bias(stride: Scenario) -> Iterator[Printed]:
    assert stride.bias is not None
    B, P, k, rho = stride.bias.B, stride.bias.P, stride.bias.k, stride.bias.rho.value
    yield Printed("3.1", "rho_control", "ρ, control", "0.292", rho)
    yield Printed("3.1", "rho_intervention", "ρ, intervention", "0.333", rho * B.value)
    for name, estimate, texts in (
        ("B", B, ("1.141", "0.978", "1.304")),
        ("P", P, ("0.433", "0.388", "0.477")),
        ("k", k, ("1.061", "0.990", "1.132")),
    ):
        values = estimate.value, *estimate.interval()
        for (end, words), text, value in zip(_ENDS.items(), texts, values, strict=True):
            yield Printed("3.1", name + end, name + words, text, value)
    yield Printed("3.1", "category_2_inflation", "Extra category 2 events", "14.1%", B.value - 1)
    yield Printed("3.1", "outcome_inflation", "Extra outcome events", "6.1%", k.value - 1)


def _sample_sizes(inputs: PaperInputs) -> Iterator[Printed]:
    kept = effective_sample_size(1, inputs.withdrawal, inputs.duration)
    yield Printed("3.2", "W", "W, the share lost", "0.071", 1 - kept)
    for name, V, fitted, sizes in (
        ("protocol", inputs.V_protocol, ("1.0000", "1.0000", "1.0000"), ("2459.6", "2601.6")),
        ("revised", inputs.V_revised, ("1.0475", "1.0000", "1.1775"), ("2348.0", "2483.6")),
    ):
        for (end, words), text in zip(_ENDS.items(), fitted, strict=True):
            yield Printed("3.2", f"V_{name}{end}", f"V, {name}{words}", text, nan, _UNPUBLISHED)
        for arm, text in zip(("control", "intervention"), sizes, strict=True):
            size = getattr(inputs, arm) * kept / V
            yield Printed("3.2", f"N_{arm}_{name}", f"N*, {arm}, {name}", text, size)


def _projections(stride: Scenario, inputs: PaperInputs) -> Iterator[Printed]:
    protocol, revised = project_protocol(inputs), project_revised(inputs)
    yield Printed("3.3", "lambda_protocol", "λ, protocol", "0.0135", inputs.hazard)
    yield Printed("3.3", "gamma_protocol", "γ, protocol", "0.0023", inputs.death)
    yield Printed("3.3", "lambda_revised", "λ, revised", "0.0079", inputs.revised_hazard)
    yield Printed("3.3", "gamma_revised", "γ, revised", "0.0022", inputs.revised_death)

    reported = replace(inputs, A_protocol=1.0, A_revised=1.0)
    yield from _events("3.4", "reported", reported, ["789.0", "694.0", "736.3", "476.1", "412.3"])

    share, share_revised = stride.estimates.share, stride.estimates.share_revised
    for kind, name, text, value in (
        ("1", "protocol", "0.452", share[0] * (1 - inputs.P)),
        ("2a", "protocol", "0.116", share[1] * (1 - inputs.P)),
        ("2b", "protocol", "0.433", share[2] * inputs.P),
        ("1", "revised", "0.789", share_revised[0]),
        ("2a", "revised", "0.211", share_revised[1]),
    ):
        yield Printed("3.5", f"P_{kind}_{name}", f"Share of type {kind}, {name}", text, value)
    yield Printed("3.5", "A_protocol", "A, protocol", "0.847", inputs.A_protocol)
    yield Printed("3.5", "A_revised", "A, revised", "0.903", inputs.A_revised)
    yield from _events("3.5", "confirmed", inputs, ["668.5", "588.0", "623.9", "430.0", "372.4"])
    excess = protocol.events_intervention * (1 - 1 / inputs.k)
    yield Printed("3.5", "confirmed_excess", "Confirmed events due to bias", "35.9", excess)

    yield Printed("3.6", "H_eff", "H_eff", "0.858", protocol.H_eff)
    yield Printed("3.7", "z_protocol", "z of the power, protocol", "0.782", ndtri(protocol.power))
    yield Printed("3.7", "power_protocol", "Power, protocol", "78.3%", protocol.power)
    yield Printed("3.7", "z_revised", "z of the power, revised", "1.200", ndtri(revised.power))
    yield Printed("3.7", "power_revised", "Power, revised", "88.4%", revised.power)

    break_even = break_even_bias(inputs)
    yield Printed("4.1", "break_even_B", "B at which the powers are equal", "1.09", break_even)
    yield Printed("4.1", "events_given_up", "Events that revising gives up", "43%", inputs.P)
    expansion = inputs.duration * (inputs.hazard_ratio * inputs.hazard + inputs.death)
    yield Printed("2.3.2", "expansion_parameter", "T(H·λ + γ)", "0.52", expansion)


def _events(section: str, kind: str, inputs: PaperInputs, texts: list[str]) -> Iterator[Printed]:
    protocol, revised = project_protocol(inputs), project_revised(inputs)
    values = {
        "control, protocol": protocol.events_control,
        "intervention, protocol, true": protocol.events_intervention / inputs.k,
        "intervention, protocol, observed": protocol.events_intervention,
        "control, revised": revised.events_control,
        "intervention, revised": revised.events_intervention,
    }
    for (words, value), text in zip(values.items(), texts, strict=True):
        quantity = f"{kind}_{words.replace(', ', '_')}"
        yield Printed(section, quantity, f"{kind.title()} events, {words}", text, value)

"""Each number in the paper's results, beside the same number from our formulas.

The printed values are from sections 2.3.2, 3 and 4.1 of Greene et al., "Estimation of
ascertainment bias and its effect on power in clinical trials with time-to-event outcomes".
"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from math import isnan, nan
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
from ...output.numbers import DASH, number
from ...output.result import Table

_TOLERANCE = 0.002
_UNPUBLISHED = "It was fitted to STRIDE's own records, which are not public. We take it as given."


class Printed(NamedTuple):
    """`text` is as the paper prints it, so that its rounding is known."""

    quantity: str
    label: str
    text: str
    recomputed: ArrayLike
    explanation: str | None = None


def printed_table(stride: Scenario) -> Table:
    inputs = paper_inputs(stride.design, stride.estimates)
    sections = {
        "3.1": _bias(stride),
        "3.2": _sample_sizes(inputs),
        "3.3": _hazards(inputs),
        "3.4": _reported_events(inputs),
        "3.5": (*_confirmation(stride, inputs), *_confirmed_events(inputs)),
        "3.6": [Printed("H_eff", "H_eff", "0.858", project_protocol(inputs).H_eff)],
        "3.7": _powers(inputs),
        "4.1": _sensitivity(inputs),
        "2.3.2": [_expansion_parameter(inputs)],
    }
    entries = [(section, entry) for section, some in sections.items() for entry in some]
    rows = pd.DataFrame([compared(entry) | {"section": section} for section, entry in entries])
    explanations = list(rows["explanation"].dropna().unique())
    shown = {
        "Section": rows["section"],
        "Quantity": rows["description"],
        "Printed": [entry.text for _, entry in entries],
        "Recomputed": [
            _as_printed(entry.text, value)
            for (_, entry), value in zip(entries, rows["recomputed"], strict=True)
        ],
        "Agreement": [
            f"see [{explanations.index(why) + 1}]" if why else agreement
            for agreement, why in zip(rows["agreement"], rows["explanation"], strict=True)
        ],
    }
    note = " ".join(f"[{n}] {why}" for n, why in enumerate(explanations, start=1))
    return Table("The paper's numbers", rows, pd.DataFrame(shown), note)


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
    }


def _as_printed(text: str, value: float) -> str:
    """In the same units, to one more digit."""
    digits, unit = len(text.removesuffix("%").partition(".")[2]) + 1, "%" * text.endswith("%")
    return DASH if isnan(value) else number(value * (100 if unit else 1), digits) + unit


def _bias(stride: Scenario) -> Iterator[Printed]:
    bias = stride.bias
    yield Printed("rho_control", "ρ, control", "0.292", bias.rho.value)
    yield Printed("rho_intervention", "ρ, intervention", "0.333", bias.rho.value * bias.B.value)
    for name, estimate, (value, low, high) in (
        ("B", bias.B, ("1.141", "0.978", "1.304")),
        ("P", bias.P, ("0.433", "0.388", "0.477")),
        ("k", bias.k, ("1.061", "0.990", "1.132")),
    ):
        yield Printed(name, name, value, estimate.value)
        yield Printed(f"{name}_low", f"{name}, lower 95% limit", low, estimate.interval()[0])
        yield Printed(f"{name}_high", f"{name}, upper 95% limit", high, estimate.interval()[1])
    yield Printed("category_2_inflation", "Extra category 2 events", "14.1%", bias.B.value - 1)
    yield Printed("outcome_inflation", "Extra outcome events", "6.1%", bias.k.value - 1)


def _sample_sizes(inputs: PaperInputs) -> Iterator[Printed]:
    kept = effective_sample_size(1, inputs.withdrawal, inputs.duration)
    yield Printed("W", "W, the share lost", "0.071", 1 - kept)
    for definition, V, fitted, sizes in (
        ("protocol", inputs.V_protocol, ("1.0000", "1.0000", "1.0000"), ("2459.6", "2601.6")),
        ("revised", inputs.V_revised, ("1.0475", "1.0000", "1.1775"), ("2348.0", "2483.6")),
    ):
        ends = {"": "", "_low": ", lower 95% limit", "_high": ", upper 95% limit"}
        for (suffix, words), text in zip(ends.items(), fitted, strict=True):
            label = f"V, {definition}{words}"
            yield Printed(f"V_{definition}{suffix}", label, text, nan, _UNPUBLISHED)
        for arm, text in zip(("control", "intervention"), sizes, strict=True):
            size = getattr(inputs, arm) * kept / V
            yield Printed(f"N_{arm}_{definition}", f"N*, {arm}, {definition}", text, size)


def _hazards(inputs: PaperInputs) -> Iterator[Printed]:
    assert inputs.revised_hazard is not None
    assert inputs.revised_death is not None
    yield Printed("lambda_protocol", "λ, protocol", "0.0135", inputs.hazard)
    yield Printed("gamma_protocol", "γ, protocol", "0.0023", inputs.death)
    yield Printed("lambda_revised", "λ, revised", "0.0079", inputs.revised_hazard)
    yield Printed("gamma_revised", "γ, revised", "0.0022", inputs.revised_death)


def _events(inputs: PaperInputs, kind: str, texts: tuple[str, ...]) -> Iterator[Printed]:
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
        yield Printed(quantity, f"{kind.title()} events, {words}", text, value)


def _reported_events(inputs: PaperInputs) -> Iterator[Printed]:
    unadjudicated = replace(inputs, A_protocol=1.0, A_revised=1.0)
    return _events(unadjudicated, "reported", ("789.0", "694.0", "736.3", "476.1", "412.3"))


def _confirmed_events(inputs: PaperInputs) -> Iterator[Printed]:
    yield from _events(inputs, "confirmed", ("668.5", "588.0", "623.9", "430.0", "372.4"))
    excess = project_protocol(inputs).events_intervention * (1 - 1 / inputs.k)
    yield Printed("confirmed_excess", "Confirmed events due to bias", "35.9", excess)


def _confirmation(stride: Scenario, inputs: PaperInputs) -> Iterator[Printed]:
    share, revised = stride.estimates.share, stride.estimates.share_revised
    for kind, definition, text, value in (
        ("1", "protocol", "0.452", share[0] * (1 - inputs.P)),
        ("2a", "protocol", "0.116", share[1] * (1 - inputs.P)),
        ("2b", "protocol", "0.433", share[2] * inputs.P),
        ("1", "revised", "0.789", revised[0]),
        ("2a", "revised", "0.211", revised[1]),
    ):
        yield Printed(f"P_{kind}_{definition}", f"Share of type {kind}, {definition}", text, value)
    yield Printed("A_protocol", "A, protocol", "0.847", inputs.A_protocol)
    yield Printed("A_revised", "A, revised", "0.903", inputs.A_revised)


def _powers(inputs: PaperInputs) -> Iterator[Printed]:
    protocol, revised = project_protocol(inputs).power, project_revised(inputs).power
    yield Printed("z_protocol", "z of the power, protocol", "0.782", ndtri(protocol))
    yield Printed("power_protocol", "Power, protocol", "78.3%", protocol)
    yield Printed("z_revised", "z of the power, revised", "1.200", ndtri(revised))
    yield Printed("power_revised", "Power, revised", "88.4%", revised)


def _sensitivity(inputs: PaperInputs) -> Iterator[Printed]:
    yield Printed(
        "break_even_B", "B at which the powers are equal", "1.09", break_even_bias(inputs)
    )
    yield Printed("events_given_up", "Events that revising gives up", "43%", inputs.P)


def _expansion_parameter(inputs: PaperInputs) -> Printed:
    value = inputs.duration * (inputs.hazard_ratio * inputs.hazard + inputs.death)
    return Printed("expansion_parameter", "T(H·λ + γ)", "0.52", value)

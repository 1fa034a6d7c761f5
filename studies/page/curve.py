"""The values over which a curve runs, and its chart in the form's words."""

from dataclasses import dataclass, replace
from typing import cast

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..inputs.arguments import check, real
from ..inputs.scenario import Scenario
from ..output.result import Chart
from ..output.style import guide
from .controls import parsed, time_in_parts, typed
from .draft import leaves
from .fields import FIELD_OF_KEY, key_in_words

_MOST_INPUTS = 200
_STEPS = 15
_NOT_INPUTS = ("format", "name", "outcomes.", "evidence.", "looks.", "trial.sides")
_SHARES = ("risk_12_months.", "risk.e", "risk.d", "risk.w", "departures.", "bias.P", "bias.rho")
_END = real("Leave it empty for a range about the present value.", least=-1e9, below=1e9)


@dataclass(frozen=True, slots=True)
class PageCurve:
    key: str
    unit: str  # of a time that is not in months
    now: float
    low: float
    high: float
    values: str  # as --vary takes them

    @property
    def label(self) -> str:
        return key_in_words(self.key, self.unit)


def numeric_inputs(scenario: Scenario) -> dict[str, tuple[float, str]]:
    """By key, with any unit: those with a field, in the form's order, and then the others."""
    settings = scenario.settings
    given = dict(leaves(settings.as_given()))
    given = {"trial.alpha": settings.trial.alpha} | counted_bias(scenario) | given
    inputs = {}
    for key in dict.fromkeys([*(key for key in FIELD_OF_KEY if key in given), *given]):
        count, unit = time_in_parts(given[key])
        is_number = isinstance(count, int | float) and not isinstance(count, bool)
        if is_number and not key.startswith(_NOT_INPUTS):
            inputs[key] = cast(float, count), unit
    return dict([*inputs.items()][:_MOST_INPUTS])


def effect_key(scenario: Scenario) -> str:
    """With several arms, that of the first."""
    arm = next(iter(scenario.settings.arms), None)
    return f"arms.{arm}.hazard_ratio" if arm else "trial.hazard_ratio"


def counted_bias(scenario: Scenario) -> dict[str, float]:
    """Those of B, P and rho that come from the types' counts."""
    counted = (name for name in ("B", "P", "rho") if not scenario.settings.gives(name))
    return {f"bias.{name}": float(getattr(scenario.estimates, name)) for name in counted}


def curve_of(scenario: Scenario, key: str, low: str, high: str) -> PageCurve:
    """`low` and `high` are as typed. A key that the scenario has lost gives way to the effect."""
    inputs = numeric_inputs(scenario)
    key = key if key in inputs else effect_key(scenario)
    now, unit = inputs[key]
    whole = isinstance(now, int)
    usual = _usual_range(key, now, scenario.design.hypothesis.margin)
    first, last = (
        check(name, parsed(text), _END) if text.strip() else float(f"{end:.2g}")
        for name, text, end in zip(("low", "high"), (low, high), usual, strict=True)
    )
    check("high", last, real("The curve starts there.", above=first))
    ticks = MaxNLocator(_STEPS, steps=[1, 2, 2.5, 5, 10], integer=whole).tick_values(first, last)
    inner = (float(f"{tick:.10g}") for tick in ticks)
    values = [first, *(value for value in inner if first < value < last), last]
    listed = dict.fromkeys(typed(round(value) if whole else value) for value in values)
    return PageCurve(
        key, unit, now, first, last, ",".join(f"{count} {unit}".strip() for count in listed)
    )


def _usual_range(key: str, now: float, margin: float | None) -> tuple[float, float]:
    """From where the input does nothing to as far beyond its present value."""
    origin = FIELD_OF_KEY[key].origin if key in FIELD_OF_KEY else None
    if key == "trial.hazard_ratio" or (key.startswith("arms.") and key.endswith("ratio")):
        origin = margin or 1
    if key == "bias.noticed":
        origin = 0
    if origin is None:
        low, high = sorted((0.5 * now, 1.5 * now))
    else:
        low, high = sorted((origin, max(2 * now - origin, now / 2)))
    if now < 1 and key.startswith(_SHARES):
        high = min(high, (1 + now) / 2)
    elif key == "clusters.autocorrelation":
        high = 1
    if high - low > 0.1 * abs(now):
        return low, high
    return (0.7 * now, 1.3 * now) if now else (0, 0.1)


def curve_chart(chart: Chart, curve: PageCurve) -> Chart:
    def draw(figure: Figure) -> None:
        chart.draw(figure)
        for axes in figure.axes[1:]:  # the false findings, which must not look large when level
            axes.set_ylim(0, max(0.1, 1.1 * axes.get_ylim()[1]))
        for axes in figure.axes:
            if axes.get_xlabel():
                axes.set_xlabel(curve.label)
            if curve.low <= curve.now <= curve.high:
                guide(axes, x=curve.now)

    caption = f"Power against “{curve.label}”."
    if curve.low <= curve.now <= curve.high:
        caption += " The dotted line is the present design."
    return replace(chart, draw=draw, caption=caption, size=(7.0, 4.2))

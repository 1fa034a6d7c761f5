"""The paper's projections for each outcome definition, and the B at which they break even."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..trial import Floats
from .events import effective_sample_size, event_probability, probability_and_slope
from .hazard_ratio import effective_hazard_ratio

Values = float | Floats


@dataclass(frozen=True, kw_only=True)
class PaperInputs:
    """All that the paper's formulas read. Hazards are a month. Any number may be an array.

    Without `revised_hazard`, the revised definition's events are the protocol's times 1 − P.
    """

    control: Values
    intervention: Values
    duration: Values
    enrollment: Values
    hazard_ratio: Values
    hazard: Values
    death: Values
    B: Values
    P: Values
    withdrawal: Values = 0.0
    alpha: Values = 0.05
    revised_hazard: Values | None = None
    revised_death: Values | None = None
    V_protocol: Values = 1.0
    V_revised: Values = 1.0
    A_protocol: Values = 1.0
    A_revised: Values = 1.0

    @property
    def k(self) -> Floats:
        return np.asarray(1 + self.P * (self.B - 1))


@dataclass(frozen=True, slots=True)
class PaperProjection:
    """Confirmed events, and the power in the direction of `H_eff` alone, as the paper counts it."""

    H_eff: Floats
    events_control: Floats
    events_intervention: Floats
    power: Floats

    @property
    def expected_z(self) -> Floats:
        """The mean of the test statistic. Below 0, the ratio is below 1."""
        return _expected_z(self.events_control + self.events_intervention, self.H_eff)


def schoenfeld_power(events: ArrayLike, hazard_ratio: ArrayLike, alpha: ArrayLike = 0.05) -> Floats:
    """Φ(½√E·|ln H| − z). It counts one tail and assumes equal arms, so it is α/2 at H = 1."""
    return np.asarray(ndtr(np.abs(_expected_z(events, hazard_ratio)) + ndtri(np.divide(alpha, 2))))


def project_protocol(inputs: PaperInputs, k: ArrayLike | None = None) -> PaperProjection:
    """Project the protocol definition, at the inputs' own k unless another is given."""
    k = inputs.k if k is None else np.asarray(k)
    control, true = _events(
        inputs, inputs.hazard, inputs.death, inputs.V_protocol, inputs.A_protocol
    )
    diluted = effective_hazard_ratio(
        inputs.hazard_ratio, k, inputs.hazard, inputs.death, inputs.duration, inputs.enrollment
    )
    return _projection(diluted, control, k * true, inputs.alpha)


def project_revised(inputs: PaperInputs) -> PaperProjection:
    if inputs.revised_hazard is None:
        hazard, death, kept = inputs.hazard, inputs.death, inputs.A_revised * (1 - inputs.P)
    else:
        hazard, kept = inputs.revised_hazard, inputs.A_revised
        death = inputs.death if inputs.revised_death is None else inputs.revised_death
    events = _events(inputs, hazard, death, inputs.V_revised, kept)
    return _projection(np.asarray(inputs.hazard_ratio), *events, inputs.alpha)


def project_bounds(
    inputs: PaperInputs, k_low: ArrayLike, k_high: ArrayLike
) -> tuple[PaperProjection, PaperProjection]:
    """The lowest and highest value of each protocol quantity as k runs between its bounds.

    The paper maps the bounds, but power is lowest where H_eff = 1, which may lie between them.
    Where no H_eff exists at the upper bound, that of H_eff is infinite.
    """
    low, high = project_protocol(inputs, np.maximum(k_low, 0)), project_protocol(inputs, k_high)
    unbounded = np.where(np.isnan(high.H_eff) & ~np.isnan(low.H_eff), np.inf, high.H_eff)
    high = _projection(unbounded, high.events_control, high.events_intervention, inputs.alpha)
    straddles = (low.H_eff < 1) & (high.H_eff > 1)
    least = np.where(straddles, inputs.alpha / 2, np.minimum(low.power, high.power))
    most = np.maximum(low.power, high.power)
    return replace(low, power=least), replace(high, power=most)


def break_even_bias(inputs: PaperInputs) -> Floats:
    """The B at which both definitions have the same power to find the true effect.

    NaN where there is no effect, or where no B of at least 0 does it.
    """
    target = project_revised(inputs).expected_z
    timing = inputs.death, inputs.duration, inputs.enrollment
    control, true = _events(
        inputs, inputs.hazard, inputs.death, inputs.V_protocol, inputs.A_protocol
    )
    people = inputs.A_protocol * effective_sample_size(
        inputs.intervention, inputs.withdrawal, inputs.duration, inputs.V_protocol
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        log_ratio = 2 * target / np.sqrt(control + true)
        for _ in range(50):  # Newton's method on ln H_eff, from which k follows directly
            hazard = inputs.hazard * np.exp(log_ratio)
            probability, slope = probability_and_slope(hazard, *timing)
            events = control + people * probability
            excess = log_ratio - 2 * target / np.sqrt(events)
            if not np.any(np.abs(excess) > 1e-10):
                break
            log_ratio = log_ratio - excess / (1 + target * people * slope * hazard / events**1.5)
        B = 1 + (people * probability / true - 1) / inputs.P
    return np.where(np.isfinite(B) & (B >= 0) & (np.asarray(inputs.hazard_ratio) != 1), B, np.nan)


def _events(
    inputs: PaperInputs, hazard: Values, death: Values, inflation: Values, kept: Values
) -> tuple[Floats, Floats]:
    """Each arm's expected events without bias, of which the share `kept` count."""
    weight = kept * effective_sample_size(1, inputs.withdrawal, inputs.duration, inflation)
    timing = death, inputs.duration, inputs.enrollment
    return (
        weight * inputs.control * event_probability(hazard, *timing),
        weight * inputs.intervention * event_probability(inputs.hazard_ratio * hazard, *timing),
    )


def _projection(
    hazard_ratio: Floats, control: Floats, intervention: Floats, alpha: Values
) -> PaperProjection:
    power = schoenfeld_power(control + intervention, hazard_ratio, alpha)
    return PaperProjection(*np.broadcast_arrays(hazard_ratio, control, intervention, power))


def _expected_z(events: ArrayLike, hazard_ratio: ArrayLike) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):  # k = 0 gives H_eff = 0
        return np.asarray(np.sqrt(events) * np.log(hazard_ratio) / 2)

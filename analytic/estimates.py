"""A scenario's numbers, and how they become the paper's inputs and the model's rates."""

from dataclasses import dataclass, field
from math import nan
from typing import Literal, NamedTuple

import numpy as np

from .paper.projection import PaperInputs, Values, project_protocol
from .trial import Design, Floats, Rates, Trial


class Estimand(NamedTuple):
    """What a test estimates: by default Cox's marginal hazard ratio."""

    rate: bool = False
    given_cluster: bool = False
    given_stratum: bool = False
    given_covariates: bool = False


@dataclass(frozen=True, slots=True)
class Calibration:
    """From the numbers as quoted to those given the frailties. `calibration.py` finds it.

    `hazard` and `death` are factors. Hazard ratios are raised to the power `effect`, and a margin
    to the power `null`, which puts the deciding test's `estimand` at the margin. The first three
    may hold draws.
    """

    hazard: Values = 1.0
    death: Values = 1.0
    effect: Values = 1.0
    null: float = 1.0
    estimand: Estimand = field(default_factory=Estimand)


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """The numbers that a trial's data inform. Hazards are a month, in the control arm.

    To hold many draws at once, give any of the fields down to `V_revised` a leading axis.
    `share`, `share_revised` and `confirmed` end in an axis of event types; a share is that of
    the type within its category. The two mappings hold exceptions, by type and by stratum index.
    Hazards and ratios are as quoted, which is how the paper's formulas read them. With `is_null`,
    they stand for the null trial. A design with no bias has no B, P or ρ.

    Where the formula for an outcome's design effect declines, `measured` may hold the factor by
    which simulated trials correct the part that the frailties give.
    """

    hazard_ratio: Values
    hazard: Values
    death: Values
    withdrawal: Values
    B: Values = nan
    P: Values = nan
    rho: Values = nan
    share: Floats
    share_revised: Floats
    confirmed: Floats
    frailty_variance: Values = 0.0
    icc: Values | None = None  # where draws of the frailty variance were solved from it
    pair_share: Values = 0.0
    revised_hazard: Values | None = None
    revised_death: Values | None = None
    V_protocol: Values = 1.0
    V_revised: Values = 1.0
    B_control: float = 1.0
    calibrate: Literal["events", "first_events"] = "events"
    death_hazard_ratio: float = 1.0
    withdrawal_hazard_ratio: float = 1.0
    type_hazard_ratio: dict[int, float] = field(default_factory=dict)
    stratum_B: dict[int, float] = field(default_factory=dict)
    calibration: Calibration = Calibration()
    arm_ratios: tuple[float, ...] = ()  # as in `Rates`, and so calibrated already
    measured: dict[str, float] = field(default_factory=dict)
    is_null: bool = False


def paper_inputs(design: Design, estimates: Estimates) -> PaperInputs:
    clusters, first = design.clusters, design.category == 1
    intervention = float(clusters.sizes[clusters.arm == 1].sum())
    confirmed = estimates.share * estimates.confirmed
    hazard, ratio = estimates.hazard, estimates.hazard_ratio
    if design.bias is None and design.departures.people_cross:  # each arm's mean hazard
        control, treated = design.departures.mean_ratios(np.asarray(ratio, float))
        hazard, ratio = hazard * control, treated / control
    return PaperInputs(
        control=clusters.people - intervention,
        intervention=intervention,
        duration=design.duration,
        enrollment=design.enrollment.period,
        alpha=2 * design.hypothesis.tail,
        hazard_ratio=ratio,
        hazard=hazard,
        death=estimates.death,
        withdrawal=estimates.withdrawal,
        revised_hazard=estimates.revised_hazard,
        revised_death=estimates.revised_death,
        B=estimates.B,
        P=estimates.P,
        V_protocol=estimates.V_protocol,
        V_revised=estimates.V_revised,
        A_protocol=(1 - estimates.P) * confirmed[..., first].sum(-1)
        + estimates.P * confirmed[..., design.category == 2].sum(-1),
        A_revised=(estimates.share_revised * estimates.confirmed)[..., first].sum(-1),
    )


def model_bias(design: Design, estimates: Estimates) -> Floats:
    """The B that the model applies to each event.

    Calibrated to first events it is B′ = 1 + (H_eff/H − 1)/P, which is NaN without an H_eff.
    """
    if estimates.calibrate == "events":
        return np.asarray(estimates.B, float)
    diluted = project_protocol(paper_inputs(design, estimates)).H_eff
    P = np.asarray(estimates.P)
    excess = (diluted / estimates.hazard_ratio - 1) / np.where(P > 0, P, 1)
    return np.where(P > 0, 1 + excess, estimates.B)


def conversion_probability(B: Values, rho: Values) -> Floats:
    """c = (B − 1)ρ/(1 − ρ). For B < 1 it is B − 1: minus the chance of masking."""
    excess = np.asarray(B, float) - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(excess > 0, excess * rho / (1 - np.asarray(rho)), excess))


def build_trial(design: Design, estimates: Estimates) -> Trial:
    scale = estimates.calibration
    by_category, conversion = _categories(design, estimates)
    by_category = by_category * np.asarray(estimates.hazard * scale.hazard)[..., None]
    hazard_ratios = [
        estimates.type_hazard_ratio.get(index, estimates.hazard_ratio)
        for index in range(design.category.size)
    ]
    rates = Rates(
        event=by_category[..., design.category - 1] * estimates.share,
        share=estimates.share,
        hazard_ratio=_last_axis(*(ratio**scale.effect for ratio in hazard_ratios)),
        confirmed=estimates.confirmed,
        conversion=conversion,
        death=np.multiply.outer(estimates.death * scale.death, [1, estimates.death_hazard_ratio]),
        withdrawal=np.multiply.outer(estimates.withdrawal, [1, estimates.withdrawal_hazard_ratio]),
        frailty_variance=np.asarray(estimates.frailty_variance, float),
        pair_share=estimates.pair_share,
        null_ratio=design.hypothesis.null_ratio**scale.null,
        arm_ratios=estimates.arm_ratios,
        measured=estimates.measured,
    )
    trial = Trial(design, rates)
    return trial.under_null() if estimates.is_null else trial


def _categories(design: Design, estimates: Estimates) -> tuple[Floats, Floats]:
    """Each category's rate over the hazard, and the `Rates.conversion` between them."""
    if design.bias is None:
        return np.array([1.0, 0.0, 0.0]), np.zeros((2, 1))
    B, P, rho = model_bias(design, estimates), np.asarray(estimates.P), np.asarray(estimates.rho)
    strata = range(len(design.clusters.stratum_names) if estimates.stratum_B else 1)
    intervention = _last_axis(*(estimates.stratum_B.get(index, B) for index in strata))
    by_arm = np.stack([np.full_like(intervention, estimates.B_control), intervention], axis=-2)
    conversion = conversion_probability(by_arm, rho[..., None, None])
    return _last_axis(1 - P, P, P * (1 - rho) / rho), conversion


def _last_axis(*values: Values) -> Floats:
    return np.stack(np.broadcast_arrays(*values), axis=-1, dtype=float)

"""Draws of quoted numbers, each turned into the model's as the scenario's own were.

A drawn ICC needs another frailty variance, and so does the same ICC at another risk. Either changes
the hazard and the ratio that give the marginal ones. The factors are smooth, so they are solved for
at a few nodes, and interpolated.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.interpolate import make_interp_spline

from ..calibration import Quoted, implied_risk, with_marginal_ratio, with_risks_and_icc
from ..design_effect import MOST_VARIANCE
from ..estimates import Estimates
from ..trial import Design, Floats

_TAIL = 0.01  # draws further out take the factors of the last node
_LEAST_ICC = 1e-5


def recalibrated(
    design: Design,
    point: Estimates,
    drawn: Estimates,
    quoted: Mapping[str, Quoted],
    icc: Floats | None,
    *,
    marginal: bool,
) -> Estimates | None:
    """None if the model cannot give some likely draw. `icc` holds its draws, if it has any."""
    if icc is None:
        icc = np.asarray(quoted["icc"].value if "icc" in quoted else 1.0)
    hazards, by_hazard = _nodes(np.log(drawn.hazard), 4)
    roots, by_icc = _nodes(np.sqrt(np.maximum(icc, _LEAST_ICC)), 4)
    ratios, by_ratio = _nodes(np.log(drawn.hazard_ratio if marginal else 1.0), 3)
    factors = np.empty((hazards.size, roots.size, ratios.size, 4))
    for (i, hazard), (j, root) in product(enumerate(np.exp(hazards)), enumerate(roots)):
        wanted = _requoted(quoted, float(hazard), float(point.death), float(root**2))
        found = with_risks_and_icc(design, replace(point, hazard=float(hazard)), wanted)
        if np.isnan(found.frailty_variance):
            return None
        for k, ratio in enumerate(np.exp(ratios).tolist()):
            if marginal:
                at = replace(found, hazard_ratio=ratio)
                found = with_marginal_ratio(design, at, point.calibration.estimand)
            scale = found.calibration
            slope = float(found.frailty_variance) / root**2 if "icc" in quoted else 1.0
            factors[i, j, k] = scale.hazard, scale.death, scale.effect, slope
    if np.isnan(factors).any():
        return None
    logs = np.einsum("ni,nj,nk,ijkf->fn", by_hazard, by_icc, by_ratio, np.log(factors))
    hazard, death, effect, slope = (each if each.size > 1 else each[0] for each in np.exp(logs))
    if "icc" in quoted:
        drawn = replace(drawn, frailty_variance=np.minimum(slope * icc, MOST_VARIANCE), icc=icc)
    calibration = replace(point.calibration, hazard=hazard, death=death, effect=effect)
    return replace(drawn, calibration=calibration)


def _nodes(draws: Floats, count: int) -> tuple[Floats, Floats]:
    """The nodes, and each draw's weights on them. A known input is its own one node."""
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL])
    if high - low < 1e-9:
        return np.array([low]), np.ones((np.size(draws), 1))
    nodes = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    return nodes, make_interp_spline(nodes, np.eye(count), count - 1)(np.clip(draws, low, high))


def _requoted(
    quoted: Mapping[str, Quoted], hazard: float, death: float, icc: float
) -> dict[str, Quoted]:
    hazards = {"event": (hazard, death), "death": (death, hazard)}

    def requoted(name: str, given: Quoted) -> Quoted:
        if name == "icc":
            return given._replace(value=icc)
        own, rival = hazards[name]
        risk = implied_risk(own, rival if given.competing else 0.0, given.months)
        return risk._replace(competing=given.competing)

    return {name: requoted(name, given) for name, given in quoted.items()}

"""B, the debiased rate ratio, and how far its assumption may fail."""

from dataclasses import dataclass, replace
from math import log, nan

import numpy as np
import pandas as pd

from ....analytic.snapshot.bootstrap import bootstrap
from ....analytic.snapshot.counts import count
from ....analytic.snapshot.rates import crude_estimates
from ....analytic.snapshot.tables import Adjudication, SnapshotTables
from ....analytic.trial import PROTOCOL, REVISED, Outcome
from ....analytic.uncertainty.bounds import Bounds, percentile_bounds
from ....simulator.fits.follow_up import Fit, FollowUp
from ....simulator.fits.methods import fit_methods
from ....simulator.fits.rates.debiased import Debiased
from ....simulator.fits.tipping import tipping_points
from ....simulator.fits.wald import against
from ...answers.rules.analysis import first_events
from ...answers.rules.conclusion import Conclusion, conclusion_of
from ...answers.rules.snapshot_checks import checked_fit
from ...answers.words.bias_assumption import other_explanation
from ...answers.words.fitted import ratio_row
from ...errors import InputError
from .effects import Final

# The bias cannot move either count, so their ratios show whether kinds of event share one effect.
_UNMOVED = (
    replace(REVISED, name="1", label="Category 1, confirmed"),
    Outcome("2 and 3", (2, 3), adjudicated=False, label="Categories 2 and 3, as reported"),
)
_USUAL_DELTAS = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 1.75, 2.0)


@dataclass(frozen=True, slots=True)
class Debiasing:
    """`fit` is at the user's `delta`. It has no `conclusion` while any verdict is withheld.

    `tipping` holds the nearest δ below 1 and above it at which the conclusion changes, or NaN, and
    `beyond` the conclusions there.
    """

    B: float
    B_bounds: Bounds
    B_assumption: str
    w: float
    rho: float
    delta: float
    fit: Fit
    conclusion: Conclusion
    tipping: tuple[float, float]
    beyond: list[Conclusion]
    curve: pd.DataFrame
    categories: dict[Outcome, Fit]

    @property
    def tipping_point(self) -> float:
        return _nearest(self.tipping)


def can_debias(tables: SnapshotTables) -> bool:
    """Whether the control arm has events of categories 2 and 3, whose mix the method needs."""
    events = tables.events
    in_control = events.type[tables.people.arm[events.person] == 0]
    seen = tables.design.category[np.unique(in_control)]
    return PROTOCOL.name in tables.outcomes and {2, 3} <= set(seen.tolist())


def debias(final: Final, delta: float, draws: int, seed: int) -> Debiasing:
    tables, hypothesis = final.tables, final.hypothesis
    model = Debiased(_as_reported(tables))

    def fit(delta: float) -> Fit:
        return against(log(hypothesis.null_ratio), model.fit(delta))

    tipping = tipping_points(lambda delta: conclusion_of(fit(delta), hypothesis))
    deltas = _deltas_to_show([delta, _nearest(tipping), *(d for d in tipping if 0.25 < d < 4)])
    curve = pd.DataFrame({"delta": d, **ratio_row(fit(d), hypothesis)} for d in deltas)
    categories = {
        kind: fit_methods(first_events(tables, kind), [final.rate])[final.rate.name]
        for kind in _UNMOVED
    }
    beyond = [conclusion_of(fit(1.0 if np.isnan(d) else d), hypothesis) for d in tipping]
    bias = _bias(tables, draws, seed)
    withheld = any(ways.rivals for ways in final.outcomes)
    found: Conclusion = "withheld" if withheld else conclusion_of(fit(delta), hypothesis)
    return Debiasing(
        *bias, model.w, model.rho, delta, fit(delta), found, tipping, beyond, curve, categories
    )


def _nearest(tipping: tuple[float, float]) -> float:
    return min((d for d in tipping if not np.isnan(d)), key=lambda d: abs(d - 1), default=nan)


def _deltas_to_show(wanted: list[float]) -> list[float]:
    """With the usual ones, and halvings or doublings that reach just past the rest."""
    known = [delta for delta in (*_USUAL_DELTAS, *wanted) if not np.isnan(delta)]
    powers = np.arange(np.floor(np.log2(min(known))), np.ceil(np.log2(max(known))) + 1)
    return sorted({*known, *(2.0**powers).tolist()})


def _as_reported(tables: SnapshotTables) -> FollowUp:
    """Events keep their reported types, and are confirmed if they prove to be of either outcome."""
    data, events = first_events(tables, PROTOCOL), tables.events
    assert data.events is not None
    every = data.events._replace(
        type=events.type,
        confirmed=tables.counted_events(PROTOCOL),
        pending=events.adjudication == Adjudication.PENDING,
    )
    return replace(data, events=every)


def _bias(tables: SnapshotTables, draws: int, seed: int) -> tuple[float, Bounds, str]:
    """B and its interval as `interim` gives them. Thin data give no interval."""
    found = crude_estimates(count(tables, tables.people.arm, 2), tables.type_categories, 1.0)
    B, rho = float(found.B), float(found.rho)
    try:
        fit = checked_fit(tables)
    except InputError:
        return B, Bounds(), other_explanation(B, rho)
    drawn = bootstrap(fit, draws, np.random.default_rng(seed)).estimates
    bounds = percentile_bounds(np.asarray(drawn.B))
    return B, bounds, other_explanation(B, rho, (drawn.B, drawn.rho))

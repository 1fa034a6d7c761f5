"""The estimates that are ratios of counts, taking everyone in an arm to be alike."""

import numpy as np

from ..estimates import Estimates, paper_inputs
from ..paper.projection import PaperInputs
from ..trial import Floats
from .counts import Counts, count, membership
from .tables import SnapshotTables


def crude_estimates(arms: Counts, categories: tuple[int, ...], hazard_ratio: float) -> Estimates:
    """From counts by arm, with any leading axes. A ratio with no denominator is NaN.

    Each hazard is its events over the months at risk of it, so death competes and withdrawal
    censors. Death, withdrawal and confirmation are pooled over the arms.
    """
    to_category, category = membership(categories), np.array(categories)
    first, first_revised = arms.first[..., 0, :], arms.first_revised[..., 0, :]
    outcomes, reported, months = first @ to_category, arms.reported @ to_category, arms.months
    counted = np.where(category == 3, arms.reported[..., 0, :], first)
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = reported[..., 1] / (reported[..., 1] + reported[..., 2])
        if 2 not in categories:  # an ordinary trial, which has no bias
            rho = np.ones_like(rho)
        return Estimates(
            hazard_ratio=hazard_ratio,
            hazard=first.sum(-1) / arms.at_risk[..., 0],
            revised_hazard=first_revised.sum(-1) / arms.at_risk_revised[..., 0],
            death=arms.deaths.sum(-1) / months.sum(-1),
            withdrawal=arms.withdrawals.sum(-1) / months.sum(-1),
            B=rho[..., 1] / rho[..., 0],
            P=outcomes[..., 1] / first.sum(-1),
            rho=rho[..., 0],
            share=shares(counted, to_category),
            share_revised=shares(np.where(category == 1, first_revised, counted), to_category),
            confirmed=np.where(category == 3, 1.0, _confirmed(arms)),
        )


def quick_paper_inputs(tables: SnapshotTables) -> PaperInputs:
    """The paper's inputs for the planned trial, with V = 1. B or P is NaN if its counts are 0."""
    plan, arms = tables.design, count(tables, tables.people.arm, 2)
    return paper_inputs(plan, crude_estimates(arms, tables.type_categories, plan.hazard_ratio))


def shares(counts: Floats, to_category: Floats) -> Floats:
    """Each type's share of its category: by its count, or equal where the category has none."""
    same_category = to_category @ to_category.T
    counts = np.where(counts @ same_category > 0, counts, 1.0)
    return np.asarray(counts / (counts @ same_category))


def _confirmed(arms: Counts) -> Floats:
    """A type with no verdict yet takes the share of all verdicts, or 1 if there are none."""
    confirmed, verdicts = arms.confirmed.sum(-2), (arms.confirmed + arms.refuted).sum(-2)
    overall = confirmed.sum(-1, keepdims=True) / verdicts.sum(-1, keepdims=True)
    return np.asarray(np.where(verdicts > 0, confirmed / verdicts, np.nan_to_num(overall, nan=1)))

"""The recommended trial's paragraph for a protocol."""

from ....simulator.monte_carlo import Measured
from ...answers.words.advice import for_a_protocol
from ...answers.words.protocol import Claim, protocol_paragraph
from .solution import Solution

_CHOSEN = {
    "duration": "The duration is chosen to give {}.",
    "hazard_ratio": "The ratio above is not a forecast, but the nearest to the null that gives {}.",
    "cost": "The number and size of the clusters are chosen to give {} at the least cost.",
}


def sized_paragraph(solution: Solution, seed: int) -> str | None:
    """None unless there is a trial to stand behind."""
    curves, scale, outlook = solution.curves, solution.curves.scale, solution.outlook
    if not solution.sized or solution.warning:
        return None
    row, step = solution.sized
    if row.test != outlook.test.name:
        return None
    chosen = _CHOSEN.get(scale.asked, "The size is chosen to give {}.").format(solution.goal)
    if scale.asked == "cost" and (cost := scale.base.settings.cost):
        chosen += f" A cluster costs {cost.cluster:,.15g}, and a participant {cost.person:,.15g}."
    if scale.several_arms:
        return for_a_protocol(outlook, seed, chosen)
    claim = Claim(
        outcome=row.definition,
        test=outlook.test,
        forecast=curves.forecast(row.definition, "large_sample", step),
        model=row.model,
        power=Measured(row.power, row.mcse, row.n or 0),
        null=Measured(row.rejection_at_H1, row.rejection_at_H1_mcse),
        seed=seed,
        chosen=chosen,
    )
    ratio_over = scale.given.duration if row.duration != scale.given.duration else None
    return protocol_paragraph(outlook.scenario, claim, ratio_over)

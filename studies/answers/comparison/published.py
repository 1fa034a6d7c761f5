"""The paper's intervals. `coverage` simulates them, so this imports no wording."""

from ....analytic.estimates import paper_inputs
from ....analytic.paper.projection import project_bounds
from ...inputs.scenario import Scenario


def paper_intervals(scenario: Scenario) -> dict[tuple[str, str], tuple[float, float]]:
    """The paper's 95% intervals, which take all but k as known. A known input has none."""
    if (bias := scenario.bias) is None:
        return {}
    bounds = {
        name: estimate.interval()
        for name, estimate in (("B", bias.B), ("P", bias.P), ("k", bias.k))
        if estimate.variance > 0
    }
    if "k" in bounds:
        low, high = project_bounds(paper_inputs(scenario.design, scenario.estimates), *bounds["k"])
        bounds["H_eff"] = low.H_eff, high.H_eff
        bounds["events_intervention"] = low.events_intervention, high.events_intervention
        if len(scenario.design.hypothesis.directions) == 2:  # the paper has no other test
            bounds["power_logrank"] = bounds["power_robust"] = low.power, high.power
    return {("protocol", q): (float(low), float(high)) for q, (low, high) in bounds.items()}

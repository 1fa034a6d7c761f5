"""A scenario's model in words, for the methods appendix of any study."""

from ..inputs.scenario import Scenario
from .assumptions import broken_assumptions


def data_generation(scenario: Scenario) -> str:
    design, estimates, people = scenario.design, scenario.estimates, scenario.settings.participants
    clusters = design.clusters
    clustering = "individually randomised"
    if clusters.clustered:
        clustering = (
            f"in {clusters.count} clusters with {clusters.randomisation} allocation and a "
            f"{design.frailty_family} frailty of variance {estimates.frailty_variance:g}"
        )
    text = (
        f"{people.control:,} control and {people.intervention:,} intervention participants, "
        f"{clustering}, enter over {design.enrollment.period:g} months of a "
        f"{design.duration:g}-month trial. Events of each type recur as Poisson processes, with a "
        f"hazard ratio of {estimates.hazard_ratio:g}; death competes and withdrawal censors. Bias "
        f"(B = {estimates.B:.4g}) moves events between categories 3 and 2 one at a time, and each "
        "reported event is then confirmed or refuted. The outcome is the first confirmed event: "
        "of category 1 or 2 under the protocol definition, and of category 1 under the revised one."
    )
    if broken := broken_assumptions(scenario):
        text += f" The scenario, given in full below, departs from: {'; '.join(broken)}."
    return text

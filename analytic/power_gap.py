"""From the paper's protocol power to the model's, lifting one assumption at a time."""

from dataclasses import replace

import numpy as np

from .estimates import Estimates, build_trial, model_bias, paper_inputs
from .large_sample.values import large_sample
from .models import by_paper
from .paper.events import effective_sample_size, event_probability
from .paper.projection import Values
from .trial import Design


def power_steps(design: Design, estimates: Estimates) -> dict[str, float]:
    """The power after each step: paper, hazard, withdrawal, refuted, confirmation and model."""
    paper = paper_inputs(design, estimates)
    B = float(model_bias(design, estimates))
    diluted = float(paper.hazard_ratio * replace(paper, B=B).k)
    category_2_confirmed = (estimates.share * estimates.confirmed)[design.category == 2].sum()
    extra = paper.P * (B - 1) * category_2_confirmed
    by_type = float(paper.hazard_ratio * (1 + extra / paper.A_protocol if extra else 1))

    def by_schoenfeld(events: Values, ratio: float) -> float:
        hypothesis = design.hypothesis
        return float(np.max(hypothesis.chances(hypothesis.distance(ratio) * np.sqrt(events) / 2)))

    def power(ratio: float, *, stay: bool = False, refuted_at_risk: bool = False) -> float:
        counted = (1.0, paper.A_protocol) if refuted_at_risk else (paper.A_protocol, 1.0)
        leaving = paper.death + stay * paper.withdrawal
        events = sum(
            effective_sample_size(people, (not stay) * paper.withdrawal, paper.duration)
            * event_probability(counted[1] * hazard, leaving, paper.duration, paper.enrollment)
            for people, hazard in (
                (paper.control, paper.hazard),
                (paper.intervention, ratio * paper.hazard),
            )
        )
        return by_schoenfeld(counted[0] * events / paper.V_protocol, ratio)

    return {
        "paper": float(by_paper(design, paper, "protocol").power_robust),
        "hazard": power(diluted),
        "withdrawal": power(diluted, stay=True),
        "refuted": power(diluted, stay=True, refuted_at_risk=True),
        "confirmation": power(by_type, stay=True, refuted_at_risk=True),
        "model": float(large_sample(build_trial(design, estimates), "protocol").power_robust),
    }

"""The recommended trial as a scenario of its own, which every other study takes as it is."""

from ....simulator.fits.catalogue import METHODS
from ...answers.rules.deciding_test import deciding_test
from ...inputs.scenario import Scenario, load_scenario
from ...inputs.scenario.stale_evidence import stale_evidence
from .solution import Solution

_ROUNDS = 8
_DIGITS = 5
_SET = {
    "participants": ["participants"],
    "clusters": ["participants", "clusters.control"],
    "duration": ["trial.duration"],
    "hazard_ratio": ["trial.hazard_ratio"],
}


def sized_scenario(solution: Solution) -> Scenario | None:
    if not solution.sized:
        return None
    curves, test = solution.curves, solution.outlook.test
    found = curves.scale.scenario_at(solution.sized[1])
    named = test.name in METHODS and test != deciding_test(found.design)
    # A scenario is loaded anew only with an override, so the name is always given.
    changes: dict[str, object] = {"name": found.name}
    changes |= {"analysis.method": test.name} if named else {}
    stale = stale_evidence(
        found.settings.model_dump(exclude_none=True), (), _SET[curves.scale.solve]
    )
    changes |= {".".join(path): None for path in stale}
    sized = load_scenario(found, changes)
    return _requoted(sized, found) if curves.scale.solve == "duration" else sized


def _requoted(sized: Scenario, found: Scenario) -> Scenario:
    """A marginal ratio or rate holds over one duration. Find those that give the model's own."""
    for _ in range(_ROUNDS):
        ours, theirs = sized.estimates, found.estimates
        ratio = theirs.hazard_ratio ** (theirs.calibration.effect / ours.calibration.effect)
        values = {"trial.hazard_ratio": (float(ratio), float(ours.hazard_ratio))}
        for name, field in (("event", "hazard"), ("death", "death")):
            given = found.settings.incidence(name)
            if given.kind == "rate" and given.value:
                factor = getattr(theirs.calibration, field) / getattr(ours.calibration, field)
                values[given.key] = given.value * factor, sized.settings.incidence(name).value or 0
        changes = {
            key: float(f"{new:.{_DIGITS}g}")
            for key, (new, old) in values.items()
            if abs(new / old - 1) > 10 ** (1 - _DIGITS)
        }
        if not changes:
            break
        sized = load_scenario(sized, changes)
    return sized

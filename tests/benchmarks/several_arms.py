"""The formula's powers against simulation, and the chance of any false rejection.

Run with `python tests/benchmarks/several_arms.py [REPS]`.
"""

import sys

from ascertain import studies

FACTORIAL = {
    "arms.both.hazard_ratio": 0.525,
    "contrasts.calls": {"treated": ["calls", "both"], "reference": ["control", "visits"]},
    "contrasts.visits": {"treated": ["visits", "both"], "reference": ["control", "calls"]},
}
STRATA = {"north": {"clusters": 12}, "south": {"clusters": 12, "hazard_ratio": 1.3}}
STRONG = {"arms.calls.hazard_ratio": 0.65, "arms.visits.hazard_ratio": 0.6}
DESIGNS = {
    "3 arms of 16": {"clusters.control": 16},
    "3 arms of 7": STRONG | {"clusters.control": 7},
    "3 arms of 8, in strata, Holm": STRONG
    | {"clusters.control": 8, "strata": STRATA, "analysis.multiplicity": "holm"},
    "14 controls and 7 an arm, rates": {"clusters.control": 14, "arms.*.clusters": 7}
    | {"analysis.method": "rate_corrected"},
    "Factorial of 5 an arm": FACTORIAL | {"clusters.control": 5},
    "Factorial of 10, an interaction": FACTORIAL
    | {"clusters.control": 10, "arms.both.hazard_ratio": 0.65},
}

if __name__ == "__main__":
    reps = int(sys.argv[1]) if sys.argv[1:] else 10_000
    for name, changes in DESIGNS.items():
        scenario = studies.load_scenario("three_arms", changes)
        rows = studies.validate(scenario, reps=reps, jobs=1).tables["powers"].rows
        formula, rows = (own.set_index("contrast") for _, own in rows.groupby("model"))
        gaps, error = 100 * (formula["power"] - rows["power"]), rows.loc["any", "rejection_at_H1"]
        mcse = 100 * rows["power_mcse"].max(), 100 * rows["rejection_at_H1_mcse"].max()
        print(
            f"{name}: formula less simulation {gaps.round(1).tolist()} (MCSE {mcse[0]:.1f}); "
            f"any false rejection {error:.1%} ({mcse[1]:.1f})",
            flush=True,
        )

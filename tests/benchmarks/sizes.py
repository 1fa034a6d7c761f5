"""Check `size` on a fresh seed, for docs/evidence.md: python -m tests.benchmarks.sizes"""

import argparse

from ascertain.studies import load_scenario, size, validate
from ascertain.studies.output.numbers import rate

TARGET = 0.8
TRIAL = {
    "trial": {"duration": 24, "enrollment": 6, "hazard_ratio": 0.6},
    "participants": {"control": 300, "intervention": 300},
    "risk_12_months": {"event": 0.3, "death": 0.1},
    "clusters": {"control": 10, "intervention": 10, "frailty_variance": 0.05},
}
PAIRED = {
    "randomisation": {"method": "paired", "pair_share": 0.6},
    "clusters.frailty_variance": 0.2,
}
STRATA = {"strata": {"a": {"clusters": 10, "hazard_ratio": 2}, "b": {"clusters": 10}}}
DESIGNS = {
    "Equal clusters": ("clusters", {"trial.hazard_ratio": 0.4}),
    "Size CV 1": ("clusters", {"clusters.size_cv": 1}),
    "Matched pairs": ("clusters", PAIRED),
    "Two strata": ("clusters", STRATA),
    "8 clusters": (
        "participants",
        {"clusters.control": 4, "clusters.intervention": 4, "trial.hazard_ratio": 0.4},
    ),
    "20 clusters, size CV 0.6": ("participants", {"clusters.size_cv": 0.6}),
    "40 clusters": ("participants", {"clusters.control": 20, "clusters.intervention": 20}),
}


def fresh_power(scenario, solve, amount, reps, jobs):
    people = 30 * amount if solve == "clusters" else amount
    changes = {"participants.control": people, "participants.intervention": people}
    if solve == "clusters":
        changes |= {"clusters.control": amount, "clusters.intervention": amount}
        changes |= {f"strata.{name}.clusters": amount for name in scenario.settings.strata}
    sized = load_scenario(scenario, changes)
    test = size(sized, reps=0).details["test"]
    rows = validate(sized, reps=reps, analyses=[test], seed=2, jobs=jobs).tables["analyses"].rows
    return rate(rows["benefit"].item(), rows["benefit_mcse"].item())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=4000)
    parser.add_argument("--jobs", type=int)
    options = vars(parser.parse_args())
    print(
        "| Design | Solved for, an arm | Large sample | Approximate | Simulated | Power | Smaller |"
    )
    print("|---" * 7 + "|")
    for name, (solve, changes) in DESIGNS.items():
        scenario = load_scenario(TRIAL, changes)
        rows = size(scenario, power=TARGET, solve=solve, **options).table.set_index("model")
        found = rows["clusters_control" if solve == "clusters" else "control"].dropna()
        amount = int(found["simulated"])
        smaller = amount - 1 if solve == "clusters" else round(0.95 * amount)
        sizes = [found.get(model, "–") for model in ("large_sample", "approximate", "simulated")]
        powers = [fresh_power(scenario, solve, each, **options) for each in (amount, smaller)]
        print("|", " | ".join(map(str, [name, solve, *sizes, *powers])), "|", flush=True)


if __name__ == "__main__":
    main()
